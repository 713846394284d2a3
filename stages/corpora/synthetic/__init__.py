"""Synthesises the demo corpora, and concatenates recorded words into strings."""
