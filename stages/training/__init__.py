"""Maximum-likelihood training: EM, mixing up, tree building, triphones, LDA+MLLT and SAT."""
