"""Whole reports: of a run, of a comparison, and for publishing."""

from ...conf.former_imports import former_members

__getattr__ = former_members(__name__)
