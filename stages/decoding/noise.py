"""Testing whole recognisers, from the sound on, in a noise."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..corpora.dataset import Speech
from ..corpora.noise.mixing import add_noise
from ..corpora.noise.noises import Noises
from ..features.features import Features, FrontEnd, analyse
from .decode import decode_with
from .recognizer import Recognizer


def front_end_of(name: str, recognizer: Recognizer, speech: Speech) -> FrontEnd:
    """The recogniser's front end, which must suit the speech."""
    front_end = recognizer.model.front_end
    if front_end is None or front_end.sample_rate != speech.rate:
        raise ValueError(f"{name} cannot make its features from audio at {speech.rate:g} Hz")
    return front_end


def _alike(a: Any, b: Any) -> bool:
    if type(a) is not type(b):
        return False
    if is_dataclass(a):
        return all(_alike(getattr(a, part.name), getattr(b, part.name)) for part in fields(a))
    if isinstance(a, tuple):
        return len(a) == len(b) and all(map(_alike, a, b))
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
    one_in: int = 1,
) -> pd.DataFrame:
    """Each recogniser's errors, with a column `system`, in `add_noise`'s mix at each `snr`.

    As one stage this stores no audio or features. Equal front ends are run once.
    """
    tables: list[pd.DataFrame] = []
    for each in snr if isinstance(snr, Sequence) and not isinstance(snr, str) else [snr]:
        heard = add_noise(speech, noise, each, noises, None, [split], level, seed, one_in)
        tables += _decoded(heard, recognizers, split)
    return pd.concat(tables, ignore_index=True)


def _decoded(
    heard: Speech, recognizers: Mapping[str, Recognizer], split: str
) -> Iterator[pd.DataFrame]:
    made: list[tuple[FrontEnd, Features]] = []
    for name, recognizer in recognizers.items():
        front_end = front_end_of(name, recognizer, heard)
        features = next((known for other, known in made if _alike(other, front_end)), None)
        if features is None:
            features = analyse(heard, front_end, front_end.frame_rate)
            made.append((front_end, features))
        yield decode_with(recognizer, features, split).assign(system=name)
