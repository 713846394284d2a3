"""What reports show of stream exponents: their course in training, and the errors at each value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...decoding.decode import score_split, words_of
from ...features.features import Features
from ...graph.grammar import Grammar
from ...hmm.emission import Emission
from ...hmm.model import Model
from ...search.trellis import best_path
from .exponents import train_exponents
from .ml_weights import streams_of
from .model import WeightedStreams


@dataclass(frozen=True)
class TracedTraining:
    """`trace` has the first stream's `exponent` after so many `updates`."""

    model: Model
    trace: pd.DataFrame

    @property
    def notes(self) -> tuple[str, ...]:
        return self.model.notes


def first_exponent(model: Model) -> float:
    """The first stream's, as a mean over the states."""
    return float(streams_of(model).weights[:, 0].mean())


def trace_exponents(
    model: Model,
    features: Features,
    denominator: Grammar,
    settings: Mapping[str, Any],
    every: int = 5,
) -> TracedTraining:
    """`train_exponents` with these `settings`, watched as in Potamianos and Graf, figure 4."""
    rows = [(0, first_exponent(model))]

    def observe(updates: int, emission: Emission) -> None:
        assert isinstance(emission, WeightedStreams)
        if updates % every == 0:
            rows.append((updates, float(emission.weights[:, 0].mean())))

    trained = train_exponents(model, features, denominator, **settings, observe=observe)
    return TracedTraining(trained, pd.DataFrame(rows, columns=["updates", "exponent"]))


def sweep_exponent(
    model: Model, features: Features, grammar: Grammar, exponents: Sequence[float]
) -> pd.DataFrame:
    """Test errors with each `exponent` for the first of two streams, and the rest for the other."""
    streams, graph = streams_of(model), grammar.graph(model.topology)
    if len(streams.streams) != 2 or not exponents or not all(0 <= e <= 1 for e in exponents):
        raise ValueError("a sweep needs two streams, and exponents from 0 to 1")
    found: dict[float, list[tuple[str, ...]]] = {exponent: [] for exponent in exponents}
    for index in features.indices("test"):
        parts = streams.parts(features[index])
        first, second = (stream.log_likelihoods(part, graph.states) for stream, part in parts)
        for exponent, strings in found.items():
            scores = second + np.float32(exponent) * (first - second)
            strings.append(words_of(best_path(scores, graph, model.log_transitions)))
    tables = [score_split(features, strings).assign(exponent=e) for e, strings in found.items()]
    return pd.concat(tables, ignore_index=True)
