"""Timings beside other toolkits: `make benchmark`."""
