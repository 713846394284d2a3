"""Error counts, paired tests and intervals."""
