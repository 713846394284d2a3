"""Curves for reports: the stream exponent during training, and the errors at each exponent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...declarations import uses
from ...decoding.decode import score_split
from ...features.features import Features
from ...graph.grammar import Grammar, require_exact
from ...hmm.emission import Scorer
from ...hmm.model import Model
from ...refinement.denominator import Denominator
from ...reprs import ShortRepr
from ...search.trellis import best_words
from .exponents import train_exponents
from .model import WeightedStreams, streams_of, weighted_sum


@dataclass(frozen=True)
class TracedTraining(ShortRepr):
    """A trained model, and a `trace` of the first stream's `exponent` by number of `updates`."""

    model: Model
    trace: pd.DataFrame

    @property
    def notes(self) -> tuple[str, ...]:
        """The model's notes."""
        return self.model.notes


def first_exponent(model: Model) -> float:
    """Return the first stream's exponent, averaged over the states."""
    return float(streams_of(model).weights[:, 0].mean())


def trace_exponents(
    model: Model,
    features: Features,
    denominator: Denominator,
    settings: Mapping[str, Any],
    every: int = 5,
) -> TracedTraining:
    """Run `train_exponents` with these `settings`, and record the exponent as it changes.

    This is Potamianos and Graf, figure 4, with a point for `every` so many updates.
    """
    rows = [(0, first_exponent(model))]

    def observe(updates: int, emission: Scorer) -> None:
        assert isinstance(emission, WeightedStreams)
        if updates % every == 0:
            rows.append((updates, float(emission.weights[:, 0].mean())))

    trained = train_exponents(model, features, denominator, **settings, observe=observe)
    return TracedTraining(trained, pd.DataFrame(rows, columns=["updates", "exponent"]))


@uses("test")
def sweep_exponent(
    model: Model, features: Features, grammar: Grammar, exponents: Sequence[float]
) -> pd.DataFrame:
    """Decode the test set with each exponent for the first of two streams, and count the errors.

    The second stream's exponent is 1 minus the first's.
    """
    streams, graph = streams_of(model), require_exact(grammar).graph(model.topology)
    if len(streams.streams) != 2 or not exponents or not all(0 <= e <= 1 for e in exponents):
        raise ValueError("a sweep needs two streams, and exponents from 0 to 1")
    hypotheses: dict[float, list[tuple[str, ...]]] = {exponent: [] for exponent in exponents}
    stream_scores, ones = streams.stream_scorer(graph.states), np.ones(len(graph.states))
    weights = {e: np.outer([e, 1 - e], ones).astype(np.float32) for e in exponents}
    for index in features.indices("test"):
        parts, bounds = stream_scores(features[index]), np.array([0, len(features[index])])
        for exponent, decoded in hypotheses.items():
            scores = weighted_sum(parts, weights[exponent])
            decoded += best_words(scores, bounds, graph, model.log_transitions)
    tables = [
        score_split(features, decoded).assign(exponent=e) for e, decoded in hypotheses.items()
    ]
    return pd.concat(tables, ignore_index=True)
