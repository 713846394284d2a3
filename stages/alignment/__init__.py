"""Word and phone times of known transcripts, and their file formats."""
