"""Grammars, training graphs and HCLG decoding graphs."""
