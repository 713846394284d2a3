"""Paired comparisons, and the verdicts that follow from them."""
