"""Grammars, training graphs and HCLG."""
