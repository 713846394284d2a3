"""The text files that come with a corpus: transcripts and pronunciation dictionaries."""
