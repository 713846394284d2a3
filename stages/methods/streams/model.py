"""The multi-stream emission model: a product of streams, each raised to a state's weight."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from ...compiled import kernel
from ...corpora.dataset import Shard
from ...hmm.emission import (
    Emission,
    Occupancy,
    UpdateOptions,
    is_framewise,
    occupied_log_likelihoods,
)
from ...hmm.gmm import GaussianMixtures
from ...hmm.model import Model
from ...hmm.scoring import Score, stream_scorer
from ...lanes import LANES
from ...prefetch import prefetch
from ...reprs import ShortRepr
from ...validation import Rules, has_states, is_array
from .lockstep import Moments, are_single_gaussians, lockstep_e_step

ROWS_AHEAD = 2
"""How far ahead a kernel prefetches a table of scores."""


@dataclass(frozen=True)
class WeightedStreams(ShortRepr):
    """A weighted product of emission models (Hernando, eq. 3; Potamianos and Graf, eq. 3).

    Stream i reads the columns in range(*columns[i]). `weights` is (states, streams). `groups` is
    (states,): states with the same number share their weights in gradient training.

    Its own parameter is `exponents`, the (groups, streams) logarithms of the weights. A state's
    weights keep their sum when these change (Potamianos and Graf, eqs. 14 and 15).
    """

    streams: tuple[Emission, ...]
    columns: tuple[tuple[int, int], ...]
    weights: np.ndarray
    groups: np.ndarray

    def parts(self, frames: np.ndarray) -> Iterator[tuple[Emission, np.ndarray]]:
        """Yield each stream with its columns of `frames`."""
        for stream, (start, stop) in zip(self.streams, self.columns, strict=True):
            yield stream, frames[:, start:stop]

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        scores = [stream.log_likelihoods(part, states) for stream, part in self.parts(frames)]
        return weighted_sum(scores, self.weights_by_stream(states))

    def cached_scorer(self, states: np.ndarray | None) -> Score:
        """Return `log_likelihoods` for these states, reading the streams' scores from a cache."""
        if type(self).log_likelihoods is not WeightedStreams.log_likelihoods:
            return lambda frames: self.log_likelihoods(frames, states)
        stream_scores, weights = self.stream_scorer(states), self.weights_by_stream(states)
        return lambda frames: weighted_sum(stream_scores(frames), weights)

    def stream_scorer(self, states: np.ndarray | None) -> Callable[[np.ndarray], list[np.ndarray]]:
        """Return a function from frames to each stream's unweighted scores, which are cached."""
        scorers = [stream_scorer(stream, states) for stream in self.streams]
        pairs = [*zip(scorers, self.columns, strict=True)]
        return lambda frames: [score(frames[:, start:stop]) for score, (start, stop) in pairs]

    def weights_by_stream(self, states: np.ndarray | None) -> np.ndarray:
        """Return the (streams, states) float32 weights that `weighted_sum` takes."""
        weights = self.weights if states is None else self.weights[states]
        return np.ascontiguousarray(weights.T, np.float32)

    def stream_totals(self, frames: np.ndarray, occupancy: Occupancy) -> np.ndarray:
        """Return (states, streams) sums of occupancy times the unweighted log-likelihood."""
        totals = np.empty(self.weights.shape)
        for index, (stream, part) in enumerate(self.parts(frames)):
            scores = occupancy.weights * occupied_log_likelihoods(stream, part, occupancy)
            totals[:, index] = np.bincount(occupancy.states, scores, minlength=len(totals))
        return totals

    def new_statistics(self) -> list[Any]:
        return [stream.new_statistics() for stream in self.streams]

    def accumulate(self, statistics: list[Any], frames: np.ndarray, occupancy: Occupancy) -> None:
        # A state's weight scales all of its statistics alike, so it cancels in the update.
        for totals, (stream, part) in zip(statistics, self.parts(frames), strict=True):
            stream.accumulate(totals, part, occupancy)

    def accumulate_shard(
        self,
        accumulators: Sequence[Any],
        statistics: Sequence[Any],
        model: Model,
        shard: Shard,
        cache: dict[Any, Any],
    ) -> list[np.ndarray] | None:
        """Run a shard's Baum-Welch E-step for `TrainingShard`, or return None to decline.

        This serves single Gaussians, and accumulators that need only their moments.
        """
        if type(self) is not WeightedStreams or not are_single_gaussians(self.streams):
            return None
        if not all(hasattr(accumulator, "add_moments") for accumulator in accumulators):
            return None
        if not (result := lockstep_e_step(model, shard, cache)):
            return None
        moments, exits, log_likelihood = result
        for accumulator, totals in zip(accumulators, statistics, strict=True):
            accumulator.add_moments(totals, moments)
        return [moments.counts, exits, np.array(log_likelihood)]

    def add_moments(self, statistics: list[Any], moments: Moments) -> None:
        """Accumulate frames with these moments, if the streams are single Gaussians."""
        for totals, gmm, span in zip(statistics, self.streams, self.columns, strict=True):
            totals += cast(GaussianMixtures, gmm).statistics_of(*moments.of_columns(*span))

    def reestimated(self, statistics: list[Any], options: UpdateOptions) -> Self:
        pairs = zip(self.streams, statistics, strict=True)
        return replace(self, streams=tuple(s.reestimated(totals, options) for s, totals in pairs))

    def parameters(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        result = _nested([stream.parameters(kinds) for stream in self.streams])
        if "exponents" in kinds:
            result["exponents"] = np.zeros((self.groups.max() + 1, len(self.streams)))
            result["exponents"][self.groups] = np.log(np.maximum(self.weights, 1e-300))
        return result

    def with_parameters(self, parameters: Mapping[str, np.ndarray]) -> Self:
        streams = []
        for index, stream in enumerate(self.streams):
            prefix = f"{index}."
            new = {k.removeprefix(prefix): v for k, v in parameters.items() if k.startswith(prefix)}
            streams.append(stream.with_parameters(new) if new else stream)
        weights = self.weights
        if "exponents" in parameters:
            logs = parameters["exponents"][self.groups]
            shares = np.exp(logs - logs.max(axis=1, keepdims=True))
            weights = shares * (weights.sum(axis=1) / shares.sum(axis=1))[:, None]
        return replace(self, streams=tuple(streams), weights=weights)

    def gradients(
        self, frames: np.ndarray, occupancy: Occupancy, kinds: Collection[str]
    ) -> dict[str, np.ndarray]:
        inner = []
        for index, (stream, part) in enumerate(self.parts(frames)):
            weights = occupancy.weights * self.weights[occupancy.states, index]
            inner.append(stream.gradients(part, occupancy._replace(weights=weights), kinds))
        result = _nested(inner)
        if "exponents" in kinds:  # Potamianos and Graf, eq. 18
            totals = self.stream_totals(frames, occupancy)
            average = (self.weights * totals).sum(axis=1) / self.weights.sum(axis=1)
            result["exponents"] = np.zeros((self.groups.max() + 1, len(self.streams)))
            np.add.at(result["exponents"], self.groups, self.weights * (totals - average[:, None]))
        return result

    def step_scales(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        return _nested([stream.step_scales(kinds) for stream in self.streams])

    def validation_rules(self) -> Rules:
        yield 0 < len(self.streams) == len(self.columns), "columns for each stream"
        yield is_array(self.weights, (None, len(self.streams))), "a weight for each stream"
        states = len(self.weights)
        yield all(has_states(s, states) for s in self.streams), "the same states in each stream"

    @property
    def state_count(self) -> int:
        """The number of states."""
        return len(self.weights)

    @property
    def framewise(self) -> bool:
        """Whether every stream scores each frame on its own."""
        return all(map(is_framewise, self.streams))

    def with_streams(self, streams: Iterable[Emission]) -> Self:
        """A copy with these emission models as its streams."""
        return replace(self, streams=tuple(streams))


def streams_of(model: Model) -> WeightedStreams:
    """Return the model's weighted streams, or raise an error if it has none."""
    if not isinstance(model.emission, WeightedStreams):
        raise ValueError("the model has one stream: pass it through separate_streams first")
    return model.emission


def _nested(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {f"{i}.{name}": value for i, part in enumerate(parts) for name, value in part.items()}


def weighted_sum(scores: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Sum the streams' (frames, states) scores, with (streams, states) float32 weights."""
    tables = [np.require(table, np.float32, ("C", "W")) for table in scores]
    if any(table.shape != (len(tables[0]), weights.shape[1]) for table in tables):
        raise ValueError("each stream must give a score for each frame and state")
    if len(tables) == 1:
        return tables[0] * weights[0]
    total = np.empty(tables[0].shape, np.float32)
    _weighted_pair(tables[0], weights[0], tables[1], weights[1], total)
    for table, weight in zip(tables[2:], weights[2:], strict=True):
        so_far, total = total, np.empty_like(total)
        _weighted_pair(so_far, np.ones_like(weight), table, weight, total)
    return total


@kernel
def _weighted_pair(
    first: np.ndarray,
    first_weights: np.ndarray,
    second: np.ndarray,
    second_weights: np.ndarray,
    total: np.ndarray,
) -> None:
    width = total.shape[1]
    for t in range(len(total)):
        for s in range(0, width, LANES):  # cached scores come from main memory
            prefetch(first, (t + ROWS_AHEAD) * width + s)
            prefetch(second, (t + ROWS_AHEAD) * width + s)
        for s in range(width):
            total[t, s] = first[t, s] * first_weights[s] + second[t, s] * second_weights[s]
