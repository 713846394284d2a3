"""The HMM: topology, transitions, context tree, the emission protocols and diagonal GMMs."""
