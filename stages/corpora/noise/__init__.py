"""Noises, and mixing them into speech."""
