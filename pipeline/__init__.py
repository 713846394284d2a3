"""Plans a graph of functions, runs it, stores its results and tracks them."""

from ..conf.former_imports import serve_former_modules

serve_former_modules()
