"""Initial models: flat start, segmentation, k-means and monophones."""
