"""Composes, plans, runs, sweeps and reports experiments, and so joins the other packages."""
