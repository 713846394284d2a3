"""Figures, in PNG and PDF."""
