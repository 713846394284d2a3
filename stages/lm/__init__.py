"""Language models and lexicons: n-grams, ARPA files, G2P and pronunciation probabilities."""
