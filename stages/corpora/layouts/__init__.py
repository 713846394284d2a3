"""Readers for the ways in which corpora are laid out on disk."""
