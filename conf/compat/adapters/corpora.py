"""Released names of `stages.corpora` that have no successor."""

SPLIT_NOTE = "Split of "
"""The start of each note on a split. `SplitOrigin` identifies these notes."""
