"""Fixed streams as a table of their scores, on which only the exponents are trained."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...compiled import kernel
from ...features.features import Features
from ...hmm.emission import Emission, Occupancy
from ...hmm.scoring import utterance_batches
from ...lanes import LANES
from ...prefetch import prefetch
from .model import ROWS_AHEAD, WeightedStreams


def tabulate(streams: WeightedStreams, features: Features) -> tuple[WeightedStreams, Features]:
    """Return streams and features that give the same scores for any exponents, far faster.

    The streams must be framewise, and the states of a group must have equal weights.
    """
    states, count = streams.weights.shape
    columns = tuple((index * states, (index + 1) * states) for index in range(count))
    table, start = np.empty((len(features.values), states * count), np.float32), 0
    stream_scores = streams.stream_scorer(None)
    for batch in utterance_batches(features, states):
        frames = np.concatenate(batch)
        np.concatenate(stream_scores(frames), axis=1, out=table[start : start + len(frames)])
        start += len(frames)
    tabulated = (cast(Emission, _TabulatedStream()),) * count
    emission = _TabulatedStreams(tabulated, columns, streams.weights, streams.groups)
    return emission, replace(features, values=table, streams=(states,) * count)


@dataclass(frozen=True)
class _TabulatedStream:
    """Replaces a fixed stream. Its frames are already its log-likelihoods, by state."""

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        return frames if states is None or len(states) == frames.shape[1] else frames[:, states]

    def parameters(self, *_: object) -> dict[str, np.ndarray]:
        return {}

    gradients = step_scales = parameters
    framewise = True


class _TabulatedStreams(WeightedStreams):
    def descent(self, kinds: Collection[str]) -> "_ExponentDescent":
        return _ExponentDescent(self)


class _ExponentDescent:
    """Takes the steps that `WeightedStreams.gradients` and `with_parameters` would."""

    framewise = True

    def __init__(self, streams: _TabulatedStreams) -> None:
        self._streams, self._groups = streams, streams.groups.astype(np.int64)
        self._by_group = np.ones((self._groups.max() + 1, len(streams.streams)))
        self._by_group[self._groups] = streams.weights
        self._by_stream = np.ascontiguousarray(streams.weights.T, np.float32)

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        scores = np.empty((len(frames), len(self._groups)), np.float32)
        _weighted_columns(frames, self._by_stream, scores)
        return scores if states is None or len(states) == scores.shape[1] else scores[:, states]

    def step(self, frames: np.ndarray, occupancy: Occupancy, rates: Mapping[str, float]) -> None:
        weights = self._groups, self._by_group, self._by_stream
        _step(frames, *occupancy, float(rates["exponents"]), *weights, np.zeros_like(weights[1]))

    @property
    def emission(self) -> WeightedStreams:
        first, weights = self._streams, self._by_group.take(self._groups, axis=0)
        return _TabulatedStreams(first.streams, first.columns, weights, first.groups)


@kernel
def _weighted_columns(table: np.ndarray, weights: np.ndarray, total: np.ndarray) -> None:
    """Sum each row's blocks of columns, with (blocks, columns) weights."""
    width = np.uint64(weights.shape[1])
    for t in range(len(table)):
        for column in range(0, table.shape[1], LANES):  # the whole table far exceeds the cache
            prefetch(table, (t + ROWS_AHEAD) * table.shape[1] + column)
        for s in range(width):
            total[t, s] = table[t, s] * weights[0, s]
        for block in range(1, len(weights)):
            for s in range(width):
                total[t, s] += table[t, np.uint64(block) * width + s] * weights[block, s]


@kernel
def _step(
    table: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    occupancies: np.ndarray,
    rate: float,
    groups: np.ndarray,
    by_group: np.ndarray,
    by_stream: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Update the weights in both layouts (Potamianos and Graf, eqs. 13 to 15 and 18)."""
    count, width = by_stream.shape
    for i in range(len(frames)):
        for k in range(count):
            totals[groups[states[i]], k] += occupancies[i] * table[frames[i], k * width + states[i]]
    for group in range(len(totals)):
        weight_sum, average, peak, share_sum, moves = 0.0, 0.0, -np.inf, 0.0, False
        for k in range(count):
            weight_sum += by_group[group, k]
            average += by_group[group, k] * totals[group, k]
            moves |= totals[group, k] != 0
        if not moves:
            continue
        for k in range(count):  # from here on, `totals` holds the new logarithms
            gradient = by_group[group, k] * (totals[group, k] - average / weight_sum)
            totals[group, k] = np.log(max(by_group[group, k], 1e-300)) - rate * gradient
            peak = max(peak, totals[group, k])
        for k in range(count):
            by_group[group, k] = np.exp(totals[group, k] - peak)
            share_sum += by_group[group, k]
        for k in range(count):
            by_group[group, k] *= weight_sum / share_sum
    for k in range(count):
        for state in range(width):
            by_stream[k, state] = by_group[groups[state], k]
