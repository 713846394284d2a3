"""From a command line, through Hydra, to plain settings."""
