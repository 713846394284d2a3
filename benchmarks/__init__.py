"""Benchmarks against other toolkits, and the manual's measured figures: `make benchmark`."""
