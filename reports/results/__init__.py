"""A run's outputs, the selection of their rows, and what is measured on them."""

from ...conf.former_imports import former_members

__getattr__ = former_members(__name__)
