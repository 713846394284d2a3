"""Tied Gaussian codebooks, initialised by SOM and trained by LVQ."""
