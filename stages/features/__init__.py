"""Feature extraction: MFCC, LPC, ETSI, deltas, CMVN, splicing, speed perturbation and VAD."""
