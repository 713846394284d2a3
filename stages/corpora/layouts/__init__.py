"""Reads corpora in the directory layouts of Kaldi, HTK, Sphinx, MFA and others."""
