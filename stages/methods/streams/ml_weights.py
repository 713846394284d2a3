"""State-dependent stream weights by constrained maximum likelihood (ML)."""

from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...hmm.emission import Occupancy, UpdateOptions
from ...hmm.gmm import GaussianMixtures
from ...hmm.model import Model
from ...monitor import track_progress
from ...search.align import Alignment
from ...training.e_step import training_shards
from ...training.em import em_update
from .lockstep import Moments
from .model import WeightedStreams, streams_of

WeightConstraint = Literal["norm", "exponential"]


def norm_weights(totals: np.ndarray, power: float, constant: float) -> np.ndarray:
    """Maximise weights · totals subject to sum(weights ** power) = constant (Hernando, eq. 10).

    `totals` are the paper's Q: each state's expected log-likelihood by stream. No weight may be
    negative, so a stream whose total is not positive gets 0. One total must be positive.
    """
    powers = np.maximum(totals / totals.max(axis=1, keepdims=True), 0) ** (1 / (power - 1))
    return powers * (constant / (powers**power).sum(axis=1, keepdims=True)) ** (1 / power)


def exponential_weights(totals: np.ndarray, base: float, constant: float) -> np.ndarray:
    """Maximise weights · totals subject to sum(base ** weights) = constant (Hernando, eq. 13)."""
    return np.log(constant * totals / totals.sum(axis=1, keepdims=True)) / np.log(base)


def bounded_exponential_weights(totals: np.ndarray, base: float, constant: float) -> np.ndarray:
    """Solve eq. 13 without negative weights: those are 0, and the others share the rest.

    One total must be positive, and `constant` must exceed the number of streams.
    """
    free = totals > 0
    for _ in range(totals.shape[1]):
        share = totals * free / (totals * free).sum(axis=1, keepdims=True)
        powers = share * (constant - (~free).sum(axis=1, keepdims=True))
        free &= powers >= 1
    return np.log(np.maximum(powers, 1)) / np.log(base)


_FORMULAS = {"norm": norm_weights, "exponential": bounded_exponential_weights}


@uses("train_dev")
def train_stream_weights(
    model: Model,
    features: Features,
    constraint: WeightConstraint = "norm",
    power: float = 2.0,
    constant: float = 2.0,
    epochs: int = 4,
    alignment: Alignment | None = None,
    variance_prior: float = 0.0,
) -> Model:
    """Train the streams and their state-dependent weights by Baum-Welch.

    `power` and `constant` are Hernando's m and K. The formulas need a positive expected
    log-likelihood, which depends on the features' units. A state that has one in no stream takes
    the equal weights that meet the constraint, and a note says so. An `alignment` is held fixed.
    """
    if power <= 1 or constant <= 0:
        raise ValueError(f"power must be above 1 and constant above 0, not {power} and {constant}")
    count = len(streams_of(model).streams)
    if constraint == "exponential" and constant <= count:
        raise ValueError(f"constant must exceed the {count} streams, or no weight is positive")
    shards = training_shards(model.topology, features, alignment=alignment)
    options = UpdateOptions(variance_prior=variance_prior)
    usable = np.ones(model.topology.states, dtype=bool)
    for _ in track_progress(range(epochs), "pass"):
        accumulators = [_StreamTotals(streams_of(model))]
        model, measures, (totals,) = em_update(model, shards, "baum_welch", options, accumulators)
        usable[:] = (totals > 0).any(axis=1)
        weights = _FORMULAS[constraint](np.where(usable[:, None], totals, 1), power, constant)
        measures["states_with_equal_weights"] = (~usable).sum()
        measures["states_with_a_zero_weight"] = (weights == 0).any(axis=1).sum()
        for stream, weight in enumerate(weights.mean(axis=0), start=1):
            measures[f"stream_{stream}_weight"] = weight
        model = _with_weights(model, weights).after_epoch("stream_weights", measures)
    if usable.all():
        return model
    return model.with_notes(
        f"Under the {constraint} constraint, some states of a {features.corpus} model have equal "
        "stream weights, because no stream's expected log-likelihood was positive. "
        "The history counts them as states_with_equal_weights."
    )


@dataclass(frozen=True)
class _StreamTotals:
    """Accumulates each state's expected log-likelihood by stream (Hernando, eq. 8)."""

    streams: WeightedStreams

    def new_statistics(self) -> np.ndarray:
        return np.zeros(self.streams.weights.shape)

    def accumulate(self, statistics: np.ndarray, frames: np.ndarray, occupancy: Occupancy) -> None:
        statistics += self.streams.stream_totals(frames, occupancy)

    def add_moments(self, statistics: np.ndarray, moments: Moments) -> None:
        for index, gmm in enumerate(self.streams.streams):
            part = moments.of_columns(*self.streams.columns[index])
            statistics[:, index] += part.log_likelihoods(cast(GaussianMixtures, gmm))


def _with_weights(model: Model, weights: np.ndarray) -> Model:
    return replace(model, emission=replace(streams_of(model), weights=weights))


def reset_stream_weights(model: Model) -> Model:
    """Set every stream weight to 1."""
    return _with_weights(model, np.ones_like(streams_of(model).weights))


def tie_stream_weights(model: Model) -> Model:
    """Give every state the mean of the states' stream weights."""
    weights = streams_of(model).weights
    return _with_weights(model, np.tile(weights.mean(axis=0), (len(weights), 1)))
