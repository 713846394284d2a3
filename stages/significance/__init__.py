"""Error counts (WER), paired significance tests and confidence intervals."""
