"""Viterbi, forward-backward, N-best and beam search, lattices, and forced alignment."""
