"""Speech that is made on the spot: the demo corpora, and strings of recorded words."""
