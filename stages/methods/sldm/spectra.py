"""Cepstra as pictures."""

import numpy as np

from ...features.features import Features


def smoothed_spectra(features: Features) -> np.ndarray:
    """The first utterance's (frames, mel channels) levels in dB, from static cepstra with c0."""
    analysis = features.front_end.steps[0] if features.front_end else None
    cosines = getattr(analysis, "cosines", np.empty((0, 0)))
    if getattr(analysis, "energy", None) != "c0" or cosines.shape[1] != features.dimensions:
        raise ValueError("spectra need static cepstra from mfcc or etsi, with energy=c0")
    decibels = (10 if getattr(analysis, "power", False) else 20) / np.log(10)
    return decibels * features[0] @ np.linalg.pinv(cosines)
