"""Stream exponents: an initial estimate from the streams' likelihoods, and MCE training by GPD."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from ...corpora.splits import keep_splits
from ...declarations import uses
from ...features.features import Features
from ...hmm.emission import Scorer
from ...hmm.model import Model
from ...hmm.topology import Topology
from ...refinement.denominator import Denominator
from ...refinement.denominator_lattices import DenominatorLattices
from ...refinement.gpd import train_gpd
from ...training.batches import alignable, make_batches
from ...training.e_step import exact_posteriors
from .model import WeightedStreams, streams_of, weighted_sum
from .score_tables import tabulate

Tying = Literal["global", "unit", "state"]

_MAX_CACHED_SCORES = 1 << 27
"""Up to this many stream log-likelihoods (512 MB) are computed once, not in every epoch."""


def _groups(topology: Topology, tying: Tying) -> np.ndarray:
    groups = {
        "global": np.zeros(topology.states, np.int64),
        "unit": topology.unit_of_state,
        "state": np.arange(topology.states),
    }
    if tying not in groups:
        raise ValueError(f"tying must be global, unit or state, not {tying!r}")
    return groups[tying]


def _group_sums(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each state, the sum of the (states, streams) values over its group."""
    sums = np.zeros((groups.max() + 1, values.shape[1]))
    np.add.at(sums, groups, values)
    return sums[groups]


def _with_exponents(model: Model, weights: np.ndarray, groups: np.ndarray) -> Model:
    emission = replace(streams_of(model), weights=weights, groups=groups)
    return replace(model, emission=emission, checkpoints=())


def set_exponents(model: Model, exponents: Sequence[float]) -> Model:
    """Give every state the same stream exponents, one for each stream."""
    count = len(streams_of(model).streams)
    if len(exponents) != count or not all(0 <= e < np.inf for e in exponents) or not any(exponents):
        raise ValueError(f"need {count} exponents of 0 or more, not all 0; got {list(exponents)}")
    weights = np.tile(np.array(exponents, np.float64), (model.topology.states, 1))
    return _with_exponents(model, weights, _groups(model.topology, "global"))


class _RecordedStreams:
    """Scores as the streams do, and keeps each one's unweighted scores from the last call."""

    def __init__(self, streams: WeightedStreams) -> None:
        self._streams, self.framewise = streams, streams.framewise
        self.last_scores: list[np.ndarray] = []

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        parts = self._streams.parts(frames)
        self.last_scores = [stream.log_likelihoods(part, states) for stream, part in parts]
        return weighted_sum(self.last_scores, self._streams.weights_by_stream(states))


@uses("split")
def balance_exponents(
    model: Model, features: Features, tying: Tying = "global", split: str = "train"
) -> Model:
    """Set exponents by which all streams add equally to the aligned log-likelihood.

    This is Potamianos and Graf, eq. 7. It needs totals of one sign, which depends on the features'
    units. Where the signs differ, the exponents are equal and a note says so.
    """
    streams, groups = streams_of(model), _groups(model.topology, tying)
    indices, notes = alignable(model.topology, features, split)
    batches = make_batches(model.topology, features, indices, join=streams.framewise)
    totals = np.zeros(streams.weights.shape)
    scorer = _RecordedStreams(streams)
    paths = exact_posteriors(replace(model, emission=scorer), features, batches, "viterbi")
    for batch, (_, posteriors) in zip(batches, paths, strict=True):  # eqs. 5 and 6
        frames, states, _ = posteriors.occupancy
        columns = np.searchsorted(batch.graph.states, states)
        for index, scores in enumerate(scorer.last_scores):
            totals[:, index] += np.bincount(states, scores[frames, columns], len(totals))
    totals = _group_sums(totals, groups)
    usable = np.abs(np.sign(totals).sum(axis=1)) == len(streams.streams)
    inverse = 1 / np.where(usable[:, None], totals, 1)
    model = _with_exponents(model, inverse / inverse.sum(axis=1, keepdims=True), groups)
    note = (
        f"{(~usable).sum()} of {len(usable)} states of a {features.corpus} model start with equal "
        "exponents: they have no frames, or their streams' log-likelihoods differ in sign."
    )
    return model.with_notes(*notes, *(() if usable.all() else (note,)))


@uses("split")
def train_exponents(
    model: Model,
    features: Features,
    denominator: Denominator,
    tying: Tying = "global",
    rate: float = 10.0,
    epochs: int = 2,
    competitors: int = 3,
    sharpness: float = 1.0,
    slope: float = 1.0,
    decay_every: int | None = 100,
    split: str = "train",
    seed: int | Sequence[int] = 0,
    observe: Callable[[int, Scorer], None] | None = None,
    batch: int = 1,
    rate_scale: float = 1.0,
) -> Model:
    """Train the stream exponents by MCE with GPD, and leave the streams themselves fixed.

    This is Potamianos and Graf, section 4, with their settings as defaults; `train_gpd` explains
    them. Tied states start from the mean of their exponents. A state's exponents keep their sum: 1
    after `balance_exponents`, the number of streams after `separate_streams`.
    """
    groups = _groups(model.topology, tying)
    weights = _group_sums(streams_of(model).weights, groups) / np.bincount(groups)[groups, None]
    if weights.min() <= 0:
        raise ValueError("an exponent of 0 has no gradient: start every exponent above 0")
    model = _with_exponents(model, weights, groups)
    streams = streams_of(model)
    if isinstance(denominator, DenominatorLattices):  # it scores too few states to cache them
        model = model.noting_ignored(train_exponents, "on lattices", competitors=competitors)
        competitors = 1  # the default of train_gpd, which would otherwise add a note of its own
    else:
        features = keep_splits(features, [split])
        if streams.framewise and len(features.values) * weights.size <= _MAX_CACHED_SCORES:
            tabulated, features = tabulate(streams, features)
            model = replace(model, emission=tabulated)
    rates = {"exponents": rate * rate_scale}
    train = partial(train_gpd, decay_every=decay_every, seed=seed, batch=batch, split=split)
    model = train(
        model, features, denominator, rates, epochs, competitors, sharpness, slope, observe=observe
    )
    return replace(model, emission=replace(streams, weights=streams_of(model).weights))
