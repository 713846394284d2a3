"""Discriminative training: denominator lattices, MCE by GPD, and boosted MMI."""
