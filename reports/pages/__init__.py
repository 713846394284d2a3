"""Whole reports: of a run, of a comparison, and for publishing."""
