"""Weighted feature streams: ML stream weights, and stream exponents trained by GPD."""
