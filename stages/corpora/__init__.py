"""Defines corpora, datasets and their splits. The subpackages read or synthesise corpora."""
