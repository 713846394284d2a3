"""Hydra configuration: experiments, corpora and shared graph fragments."""

from .compat.imports import serve_former_names

serve_former_names()
