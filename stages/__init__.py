"""The science as a plain library: typed functions from data to data."""

from ..conf.compat.imports import serve_former_names

serve_former_names()
