"""Decodes audio with added noise, through each recogniser's own front end."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..corpora.dataset import Speech
from ..corpora.noise.mixing import Level, noisy_copies
from ..corpora.noise.noises import Noises
from ..features.features import Features, FrontEnd, extract_features
from .decode import recognize, score_split
from .recent_words import recent_words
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
    level: Level = "rms",
    seed: int = 0,
    split: str = "test",
    subsample: int = 1,
) -> pd.DataFrame:
    """Add noise to a split at each SNR, extract each recogniser's features, and `decode` them.

    The table has a column `system`. The other parameters are `add_noise`'s. As one stage, this
    stores no audio or features. Front ends that begin with equal steps share those.
    """
    snrs = snr if isinstance(snr, Sequence) and not isinstance(snr, str) else [snr]
    copies = noisy_copies(speech, noise, snrs, noises, None, [split], level, seed, subsample)
    tables = [_decoded(group, recognizers, split) for group in _groups(copies)]
    return pd.concat(tables, ignore_index=True)


def _groups(copies: Iterator[Speech]) -> Iterator[list[Speech]]:
    """Small copies are decoded together, since a search of many utterances is quicker."""
    group: list[Speech] = []
    for copy in copies:
        group.append(copy)
        if sum(each.bounds[-1] for each in group) + copy.bounds[-1] > copy.shard_rows:
            yield group
            group = []
    if group:
        yield group


def _pooled(copies: Sequence[Features]) -> Features:
    """Join copies. Each has its own speakers, so that CMVN and adaptation treat it as if alone."""
    if len(copies) == 1:
        return copies[0]
    utterances = tuple(
        replace(utterance, speaker=f"{utterance.speaker or utterance.id}@copy={number}")
        for number, copy in enumerate(copies)
        for utterance in copy.utterances
    )
    return copies[0].with_arrays(chain(*copies), utterances=utterances)


def _decoded(
    copies: Sequence[Speech], recognizers: Mapping[str, Recognizer], split: str
) -> pd.DataFrame:
    extracted: list[tuple[FrontEnd, Features]] = []

    def features_of(front_end: FrontEnd) -> Features:
        for other, known in extracted:
            if _equal(other, front_end):
                return known
        if len(front_end.steps) > 1:
            features = features_of(replace(front_end, steps=front_end.steps[:-1]))
            features = features.transformed(front_end.steps[-1])
        else:
            features = _pooled([extract_features(copy, front_end) for copy in copies])
        extracted.append((front_end, features))
        return features

    def words_of(name: str) -> list[tuple[str, ...]]:
        front_end = front_end_of(name, recognizers[name], copies[0])
        return recognize(recognizers[name], features_of(front_end), split=split)

    recall, numbers = recent_words(copies), np.repeat(np.arange(len(copies)), [*map(len, copies)])
    found = {name: recall(each, partial(words_of, name)) for name, each in recognizers.items()}
    # All rows are scored at once, since making a table costs more than its rows do.
    utterances = tuple(chain.from_iterable(copy.utterances for copy in copies)) * len(found)
    table = score_split(
        copies[0].with_fields(utterances=utterances), [*chain(*found.values())], split
    )
    systems, numbers = [name for name in found for _ in numbers], np.tile(numbers, len(found))
    table = table.assign(condition=[copies[n].condition for n in numbers.tolist()], system=systems)
    return table.iloc[np.argsort(numbers, kind="stable")]
