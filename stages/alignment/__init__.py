"""Word and phone times of known transcripts, and their file formats.

The forced alignment itself, which training shares, is `search.align.Aligner`.
"""
