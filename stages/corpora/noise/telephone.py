"""The telephone channel of AURORA2, through which both its speech and its noises went."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...declarations import uses
from ..dataset import Speech
from ..media.levels import TELEPHONE_RATE, telephone_band
from .noises import GENERATED_NOISES, Noises, generate_noise


@uses("each", text=False)
def filter_speech(speech: Speech) -> Speech:
    """Resample speech to 8 kHz, and apply the G.712 telephone filter."""
    filtered = (telephone_band(samples, speech.rate) for samples in speech)
    note = f"The speech of {speech.corpus} has been through the G.712 telephone filter."
    return speech.with_arrays(filtered, rate=TELEPHONE_RATE, notes=(*speech.notes, note))


def filter_noises(noises: Noises, names: Sequence[str] = (), seed: int = 0) -> Noises:
    """Apply the G.712 telephone filter to the recordings, and to any generated noise in `names`.

    Mix the result into filtered speech with `level: filtered`. Babble needs no filter, since it is
    made from that speech.
    """
    waveforms = {n: generate_noise(n, noises.rate, seed) for n in names if n in GENERATED_NOISES}
    filtered = {
        name: telephone_band(samples, noises.rate).astype(np.float32)
        for name, samples in (waveforms | noises.waveforms).items()
    }
    return replace(noises, waveforms=filtered, rate=TELEPHONE_RATE)
