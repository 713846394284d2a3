"""What a corpus and a dataset are, and their splits. The folders here read and make them."""
