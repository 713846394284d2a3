"""Decodes audio and video files to arrays."""
