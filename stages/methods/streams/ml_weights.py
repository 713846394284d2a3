"""State-dependent stream weights by constrained maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from ...features.features import Features
from ...hmm.emission import Occupancy, UpdateOptions
from ...hmm.gmm import GaussianMixtures
from ...hmm.model import Model
from ...monitor import counted
from ...search.align import Alignment
from ...training.e_step import course_of
from ...training.em import one_pass
from .model import WeightedStreams

WeightConstraint = Literal["norm", "exponential"]


def streams_of(model: Model) -> WeightedStreams:
    if not isinstance(model.emission, WeightedStreams):
        raise ValueError("the model has one stream: pass it through separate_streams first")
    return model.emission


def separate_streams(model: Model, features: Features) -> Model:
    """Give each of the features' streams its own mixtures, with weights of 1 (Hernando, eq. 1).

    Single Gaussians score as before. Mixtures become their marginals, and need more training.
    """
    emission = model.emission
    if not isinstance(emission, GaussianMixtures):
        raise ValueError(f"a {type(emission).__name__} density cannot be separated into streams")
    columns = tuple(pairwise(np.cumsum((0, *features.streams)).tolist()))
    streams = WeightedStreams(
        streams=tuple(emission.marginal(*span) for span in columns),
        columns=columns,
        weights=np.ones((model.topology.states, len(columns))),
        groups=np.arange(model.topology.states),
    )
    return replace(model, emission=streams, checkpoints=())


def norm_weights(totals: np.ndarray, power: float, constant: float) -> np.ndarray:
    """Hernando, eq. 10: maximise weights · totals subject to sum(weights ** power) = constant.

    No weight may be negative, so a stream whose total is not positive gets 0. One total must be.
    """
    raised = np.maximum(totals / totals.max(axis=1, keepdims=True), 0) ** (1 / (power - 1))
    return raised * (constant / (raised**power).sum(axis=1, keepdims=True)) ** (1 / power)


def exponential_weights(totals: np.ndarray, base: float, constant: float) -> np.ndarray:
    """Hernando, eq. 13: maximise weights · totals subject to sum(base ** weights) = constant."""
    return np.log(constant * totals / totals.sum(axis=1, keepdims=True)) / np.log(base)


def bounded_exponential_weights(totals: np.ndarray, base: float, constant: float) -> np.ndarray:
    """Eq. 13 where no weight may be negative: such a one is 0, and the others share the rest.

    One total must be positive, and `constant` must exceed the number of streams.
    """
    free = totals > 0
    for _ in range(totals.shape[1]):
        share = totals * free / (totals * free).sum(axis=1, keepdims=True)
        raised = share * (constant - (~free).sum(axis=1, keepdims=True))
        free &= raised >= 1
    return np.log(np.maximum(raised, 1)) / np.log(base)


_FORMULAS = {"norm": norm_weights, "exponential": bounded_exponential_weights}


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
    """Baum-Welch with the stream weights. `power` and `constant` are Hernando's m and K.

    The formulas need a positive expected log-likelihood, which depends on the features' units.
    A state that has one in no stream takes the equal weights that meet the constraint, and a note
    says so. With an `alignment`, the frames keep their states.
    """
    if power <= 1 or constant <= 0:
        raise ValueError(f"power must exceed 1 and constant 0, not {power} and {constant}")
    count = len(streams_of(model).streams)
    if constraint == "exponential" and constant <= count:
        raise ValueError(f"constant must exceed the {count} streams, or no weight is positive")
    course = course_of(model.topology, features, alignment=alignment)
    options = UpdateOptions(variance_prior=variance_prior)
    usable = np.ones(model.topology.states, dtype=bool)
    for _ in counted(range(epochs), "pass"):
        totalled = [_StreamTotals(streams_of(model))]
        model, (totals,) = one_pass(model, course, "baum_welch", options, totalled)
        usable[:] = (totals > 0).any(axis=1)
        weights = _FORMULAS[constraint](np.where(usable[:, None], totals, 1), power, constant)
        emission = replace(streams_of(model), weights=weights)
        measures = {**model.epochs[-1].measures, "states_with_equal_weights": (~usable).sum()}
        measures["states_with_a_zero_weight"] = (emission.weights == 0).any(axis=1).sum()
        model = replace(model, epochs=model.epochs[:-1])
        model = model.after_epoch("stream_weights", measures, emission=emission)
    if usable.all():
        return model
    return model.with_notes(
        f"Under the {constraint} constraint, some states of a {features.corpus} model have equal "
        "stream weights, because no stream's expected log-likelihood was positive. "
        "The history counts them as states_with_equal_weights."
    )


@dataclass(frozen=True)
class _StreamTotals:
    """Each state's expected log-likelihood by stream (Hernando, eq. 8)."""

    streams: WeightedStreams

    def new_statistics(self) -> np.ndarray:
        return np.zeros(self.streams.weights.shape)

    def accumulate(self, statistics: np.ndarray, frames: np.ndarray, occupancy: Occupancy) -> None:
        statistics += self.streams.stream_totals(frames, occupancy)


def reset_stream_weights(model: Model) -> Model:
    """The same densities with every weight set to 1."""
    streams = streams_of(model)
    return replace(model, emission=replace(streams, weights=np.ones_like(streams.weights)))


def tie_stream_weights(model: Model) -> Model:
    """The same densities, with the mean of the states' weights in every state."""
    streams = streams_of(model)
    weights = np.tile(streams.weights.mean(axis=0), (len(streams.weights), 1))
    return replace(model, emission=replace(streams, weights=weights))


def stream_weight_table(model: Model, names: Sequence[str]) -> pd.DataFrame:
    """Columns `unit`, `state` (from 1 within the unit), `stream` and `weight`."""
    weights = streams_of(model).weights
    if len(names) != weights.shape[1]:
        raise ValueError(f"{len(names)} names for {weights.shape[1]} streams")
    rows = [
        {"unit": unit, "state": position, "stream": name, "weight": weights[state, index]}
        for unit, states in model.topology.unit_states.items()
        for position, state in enumerate(states, start=1)
        for index, name in enumerate(names)
    ]
    return pd.DataFrame(rows)
