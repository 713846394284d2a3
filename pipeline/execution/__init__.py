"""Computing the steps that the store lacks."""
