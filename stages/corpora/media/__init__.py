"""Sound and video, from files to arrays."""
