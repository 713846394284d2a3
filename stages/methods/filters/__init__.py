"""Dynamic features from learned, state-dependent filters."""
