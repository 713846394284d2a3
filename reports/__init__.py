"""Turns a run's result tables into tables, figures, verdicts and pages."""

from ..conf.compat.imports import serve_former_names

serve_former_names()
