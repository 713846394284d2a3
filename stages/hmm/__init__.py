"""The model, its emission densities, search graphs and trellis kernels."""
