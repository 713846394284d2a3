"""From the YAML of an experiment to checked steps with keys."""
