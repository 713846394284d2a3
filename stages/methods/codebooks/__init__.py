"""Tied Gaussian codebooks, initialised by self-organising maps (SOM) and trained by LVQ."""
