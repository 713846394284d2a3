"""Reads the text files that come with a corpus: transcripts, lexicons and LM training text."""
