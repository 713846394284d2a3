"""The science as a plain library: typed functions from data to data."""
