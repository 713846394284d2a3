"""Beam search over graphs of any size, its lattices, and forced alignment."""
