"""Loads and generates noises, and mixes them into speech."""
