"""Linear transforms of features and models: LDA, MLLT, fMLLR and MLLR."""
