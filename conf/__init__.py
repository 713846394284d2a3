"""Hydra configuration: experiments, corpora and shared graph fragments."""
