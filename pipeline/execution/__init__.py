"""Computes the steps that the store lacks."""
