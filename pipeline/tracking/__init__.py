"""Runs, curves and figures in MLflow."""
