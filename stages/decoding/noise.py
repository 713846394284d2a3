"""Decodes audio with added noise, through each recogniser's own front end."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..corpora.dataset import Speech
from ..corpora.noise.mixing import add_noise
from ..corpora.noise.noises import Noises
from ..features.features import Features, FrontEnd, extract_features
from .decode import decode
from .recognizer import Recognizer


def front_end_of(name: str, recognizer: Recognizer, speech: Speech) -> FrontEnd:
    """The recogniser's front end, which must suit the speech."""
    front_end = recognizer.model.front_end
    if front_end is None or front_end.sample_rate != speech.rate:
        raise ValueError(f"{name} cannot make its features from audio at {speech.rate:g} Hz")
    return front_end


def _equal(a: Any, b: Any) -> bool:
    if type(a) is not type(b):
        return False
    if is_dataclass(a):
        return all(_equal(getattr(a, part.name), getattr(b, part.name)) for part in fields(a))
    if isinstance(a, tuple):
        return len(a) == len(b) and all(map(_equal, a, b))
    return np.array_equal(a, b)


def decode_in_noise(
    speech: Speech,
    recognizers: Mapping[str, Recognizer],
    noise: str = "",
    snr: float | Sequence[float] | None = None,
    noises: Noises | None = None,
    level: Literal["rms", "active"] = "rms",
    seed: int = 0,
    split: str = "test",
    subsample: int = 1,
) -> pd.DataFrame:
    """Add noise to a split at each SNR, extract each recogniser's features, and `decode` them.

    The table has a column `system`. The other parameters are `add_noise`'s. As one stage, this
    stores no audio or features. Equal front ends are run once.
    """
    tables: list[pd.DataFrame] = []
    for each_snr in snr if isinstance(snr, Sequence) and not isinstance(snr, str) else [snr]:
        noisy = add_noise(speech, noise, each_snr, noises, None, [split], level, seed, subsample)
        tables += _decoded(noisy, recognizers, split)
    return pd.concat(tables, ignore_index=True)


def _decoded(
    noisy: Speech, recognizers: Mapping[str, Recognizer], split: str
) -> Iterator[pd.DataFrame]:
    extracted: list[tuple[FrontEnd, Features]] = []
    for name, recognizer in recognizers.items():
        front_end = front_end_of(name, recognizer, noisy)
        features = next((known for other, known in extracted if _equal(other, front_end)), None)
        if features is None:
            features = extract_features(noisy, front_end)
            extracted.append((front_end, features))
        yield decode(recognizer, features, split=split).assign(system=name)
