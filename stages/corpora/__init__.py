"""Corpus readers, splits, noise mixing and synthetic speech."""
