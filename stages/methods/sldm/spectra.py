"""Smoothed mel spectrograms from cepstra, for figures."""

import numpy as np

from ...features.features import Features


def smoothed_spectra(features: Features) -> np.ndarray:
    """Convert the first utterance's cepstra to a (frames, mel channels) spectrogram in dB.

    The features must be static cepstra with c0.
    """
    first_step = features.front_end.steps[0] if features.front_end else None
    cosines = getattr(first_step, "cosines", np.empty((0, 0)))
    if getattr(first_step, "energy", None) != "c0" or cosines.shape[1] != features.dimensions:
        raise ValueError("spectra need static cepstra from mfcc or etsi, with energy=c0")
    decibels = (10 if getattr(first_step, "power", False) else 20) / np.log(10)
    return decibels * features[0] @ np.linalg.pinv(cosines)
