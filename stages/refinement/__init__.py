"""Discriminative training."""
