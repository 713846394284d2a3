"""Turns the YAML of an experiment into checked steps with cache keys."""
