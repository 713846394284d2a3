"""Tables, in Markdown, LaTeX and CSV."""

from ...conf.former_imports import former_members

__getattr__ = former_members(__name__)
