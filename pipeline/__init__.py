"""Plans a graph of functions, runs it, stores its results and tracks them."""
