"""Paired comparisons, and the verdicts that follow from them."""

from ...conf.former_imports import former_members

__getattr__ = former_members(__name__)
