"""The science as a plain library: typed functions from data to data."""

from ..conf.former_imports import serve_former_modules

serve_former_modules()
