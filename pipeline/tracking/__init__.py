"""Logs runs, curves and figures to MLflow."""
