"""Figures, in PNG and PDF."""

from ...conf.former_imports import former_members

__getattr__ = former_members(__name__)
