"""Reads the published corpora that are known by name, and downloads the open ones."""
