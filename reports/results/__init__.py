"""A run's outputs, the selection of their rows, and what is measured on them."""
