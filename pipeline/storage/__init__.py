"""Keeps values, the store of cached results, and the records of runs on disk."""
