"""Diagonal-covariance GMMs, with any number of Gaussians in each state."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..lanes import LANES, aligned_zeros
from ..reprs import ShortRepr
from ..validation import Rules, is_array
from . import gmm_kernels, statistics_kernels
from .emission import Occupancy, Scorer, UpdateOptions, checked_frames
from .model import Model

_MAX_BLOCKS = 8
"""So many blocks of frames are scored by each part of the table, while it is in the cache."""


@dataclass(frozen=True)
class GaussianMixtures(ShortRepr):
    """A diagonal GMM for each state. State s has the Gaussians `first[s]` to `first[s + 1]`.

    `means` and `variances` are (Gaussians, dimensions), `weights` is (Gaussians,), and
    `variance_floor` is (dimensions,). For gradient training its parameters are `means`, `variances`
    and `weights`, the last two as logarithms.
    """

    means: np.ndarray
    variances: np.ndarray
    weights: np.ndarray
    first: np.ndarray
    variance_floor: np.ndarray

    framewise = True

    @cached_property
    def state_of_gaussian(self) -> np.ndarray:
        """The state that each Gaussian belongs to."""
        return np.repeat(np.arange(self.state_count), np.diff(self.first))

    @cached_property
    def _center(self) -> np.ndarray:
        """Subtracted before squaring, so that float32 is enough for features far from zero."""
        return self.means.mean(axis=0).astype(np.float32)

    @property
    def _width(self) -> int:
        return -(-(2 * self.means.shape[1] + 1) // LANES) * LANES

    @cached_property
    def _table(self) -> np.ndarray:
        """A row for each Gaussian: its coefficients of [x, x², 1], padded to whole vectors."""
        count, dimensions = self.means.shape
        means, precisions = self.means - self._center, 1 / self.variances
        linear = means * precisions
        table = aligned_zeros(count, self._width // LANES).reshape(count, self._width)
        table[:, :dimensions] = linear
        table[:, dimensions : 2 * dimensions] = -0.5 * precisions
        constants = (np.log(2 * np.pi * self.variances) + means * linear).sum(axis=1)
        table[:, 2 * dimensions] = np.log(np.maximum(self.weights, 1e-300)) - 0.5 * constants
        return table

    @cached_property
    def _max_mixture_size(self) -> int:
        return int(np.diff(self.first).max())

    def check_frames(self, frames: np.ndarray) -> np.ndarray:
        """Check the frames' dimension, and return them as contiguous float32."""
        return checked_frames(frames, self.means.shape[1])

    def _score(
        self, frames: np.ndarray, first: np.ndarray, states: np.ndarray, largest: int
    ) -> np.ndarray:
        frames, shape = self.check_frames(frames), (len(frames), len(states))
        blocks = aligned_zeros(
            min(shape[0] // LANES + 1, _MAX_BLOCKS), frames.shape[1] + LANES * largest + 3
        )
        result = np.empty((shape[0] + LANES) * shape[1] + LANES, np.float32)
        gmm_kernels.score_mixtures(frames, self._center, self._table, first, states, blocks, result)
        return result[: shape[0] * shape[1]].reshape(shape)

    def gaussian_log_likelihoods(self, frames: np.ndarray) -> np.ndarray:
        """Return (frames, Gaussians) log densities, each including its log mixture weight."""
        first = np.arange(len(self.weights) + 1)
        return self._score(frames, first, first[:-1], 1)

    def best_gaussians(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return, for each frame, the most likely Gaussian of its state."""
        entries = self._by_state(*Occupancy.of_path(states))
        gmm, work = (self._center, self._table, self.first), self._work_arrays()[:2]
        return statistics_kernels.choose_gaussians(
            self.check_frames(frames), *gmm, *entries[:2], *work
        )

    def _by_state(
        self,
        starts: np.ndarray,
        states: np.ndarray,
        weights: np.ndarray,
        durations: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        durations = np.ones(len(states), np.int64) if durations is None else durations
        starts, durations, states = (
            np.ascontiguousarray(x, np.int64) for x in (starts, durations, states)
        )
        weights = np.ascontiguousarray(weights, float)
        return statistics_kernels.sort_by_state(
            starts, durations, states, weights, self.state_count
        )

    def _work_arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`gathered`, `scratch` and `posteriors`, as `statistics_kernels` describes them."""
        chunk, vectors = statistics_kernels.CHUNK, -(-self.means.shape[1] // LANES)
        gaussians = self._max_mixture_size + 3
        a, b = chunk * vectors, (chunk + LANES) * vectors + gaussians + 8
        rows = aligned_zeros(b + gaussians * chunk // LANES)
        return rows[:a].reshape(chunk, -1), rows[a:b], rows[b:].reshape(-1, chunk)

    def kernel_args(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return what `gmm_kernels.score_block` needs: center, table, first and scratch."""
        scratch = aligned_zeros(self.means.shape[1] + self._max_mixture_size + LANES)
        return self._center, self._table, self.first, scratch

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        states = np.arange(self.state_count) if states is None else states.astype(np.int64)
        return self._score(frames, self.first, states, self._max_mixture_size)

    def new_statistics(self) -> np.ndarray:
        return np.zeros((len(self.means), self._width))

    def accumulate(self, statistics: np.ndarray, frames: np.ndarray, occupancy: Occupancy) -> None:
        self.accumulate_scored(statistics, frames, occupancy)

    def accumulate_scored(
        self,
        statistics: np.ndarray,
        frames: np.ndarray,
        occupancy: Occupancy,
        durations: np.ndarray | None = None,
    ) -> float:
        """Accumulate, and return the weighted log-likelihood. Only occupied frames are read.

        With `durations`, each entry of `occupancy` stands for a run of so many frames.
        """
        inputs = self.check_frames(frames), self._center, self._table, self.first
        entries, work = self._by_state(*occupancy, durations), self._work_arrays()
        return statistics_kernels.accumulate_frames(statistics, *inputs, *entries, *work)

    def _moments(self, statistics: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return (Gaussians, 1) counts, and the sums of the centred frames and their squares."""
        width = self.means.shape[1]
        counts = statistics[:, 2 * width, None]
        return counts, statistics[:, :width], statistics[:, width : 2 * width]

    def centered_statistics(
        self, statistics: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return (Gaussians, 1) counts, and the sums of x - mean and of its square."""
        counts, sums, squares = self._moments(statistics)
        means = self.means - self._center
        residual = sums - counts * means
        return counts, residual, squares - means * (sums + residual)

    def statistics_of(
        self, counts: np.ndarray, means: np.ndarray, scatters: np.ndarray
    ) -> np.ndarray:
        """Make the statistics of frames with these means, and sums of squares about them."""
        statistics = self.new_statistics()
        totals, sums, squares = self._moments(statistics)
        totals[:, 0] = counts
        sums[:] = totals * (means - self._center)
        squares[:] = scatters + sums * (means - self._center)
        return statistics

    def _state_totals(self, values: np.ndarray) -> np.ndarray:
        """For each Gaussian, the sum of `values` over its state."""
        return np.add.reduceat(values, self.first[:-1])[self.state_of_gaussian]

    def reestimated(self, statistics: np.ndarray, options: UpdateOptions) -> Self:
        counts, sums, squares = self._moments(statistics)
        enough = counts >= max(options.min_frames, 1e-10)
        divisor = np.where(enough, counts, 1)
        means = sums / divisor
        scatter = squares - sums * means
        pooled = (scatter * enough).sum(axis=0) / max((counts * enough).sum(), 1)
        variances = (scatter + options.variance_prior * pooled) / (divisor + options.variance_prior)
        totals = self._state_totals(counts[:, 0])
        weights = np.where(totals > 0, counts[:, 0] / np.maximum(totals, 1e-300), self.weights)
        weights = np.maximum(weights, options.weight_floor)
        means = np.where(enough, means + self._center, self.means)
        variances = np.where(enough, np.maximum(variances, self.variance_floor), self.variances)
        weights = weights / self._state_totals(weights)
        return replace(self, means=means, variances=variances, weights=weights)

    def parameters(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        result = {"means": self.means} if "means" in kinds else {}
        if "variances" in kinds:
            result["variances"] = np.log(self.variances)
        if "weights" in kinds:
            result["weights"] = np.log(np.maximum(self.weights, 1e-300))
        return result

    def with_parameters(self, parameters: Mapping[str, np.ndarray]) -> Self:
        variances, weights = self.variances, self.weights
        if "variances" in parameters:
            variances = np.maximum(np.exp(parameters["variances"]), self.variance_floor)
        if "weights" in parameters:
            peaks = np.maximum.reduceat(parameters["weights"], self.first[:-1])
            weights = np.exp(parameters["weights"] - peaks[self.state_of_gaussian])
            weights /= self._state_totals(weights)
        means = parameters.get("means", self.means)
        return replace(self, means=means, variances=variances, weights=weights)

    def gradients(
        self, frames: np.ndarray, occupancy: Occupancy, kinds: Collection[str]
    ) -> dict[str, np.ndarray]:
        if not {"means", "variances", "weights"}.intersection(kinds):
            return {}
        statistics = self.new_statistics()
        self.accumulate(statistics, frames, occupancy)
        counts, residual, scatter = self.centered_statistics(statistics)
        result = {"means": residual / self.variances} if "means" in kinds else {}
        if "variances" in kinds:
            result["variances"] = 0.5 * (scatter / self.variances - counts)
        if "weights" in kinds:
            result["weights"] = counts[:, 0] - self.weights * self._state_totals(counts[:, 0])
        return result

    def step_scales(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        return {"means": self.variances} if "means" in kinds else {}

    def marginal(self, start: int, stop: int) -> Self:
        """Return the marginal GMMs of the feature columns `start` to `stop`."""
        means, variances = self.means[:, start:stop].copy(), self.variances[:, start:stop].copy()
        floor = self.variance_floor[start:stop].copy()
        return replace(self, means=means, variances=variances, variance_floor=floor)

    def validation_rules(self) -> Rules:
        yield is_array(self.means, (None, None)), "a table of finite means"
        yield is_array(self.variances, self.means.shape), "a variance for each mean"
        yield is_array(self.weights, self.means.shape[:1]), "a weight for each Gaussian"
        yield self.variances.min() > 0 and self.weights.min() >= 0, "positive variances and weights"
        first = self.first
        yield is_array(first, (None,), integer=True), "each state's first Gaussian"
        rising = (first[1:] > first[:-1]).all()
        yield rising and (first[0], first[-1]) == (0, len(self.means)), "Gaussians in each state"

    @property
    def state_count(self) -> int:
        """The number of states."""
        return len(self.first) - 1


def single_gaussians(
    means: np.ndarray, variances: np.ndarray, floor: np.ndarray
) -> GaussianMixtures:
    """Make GMMs with one Gaussian for each row, whose variances are floored."""
    weights, first = np.ones(len(means)), np.arange(len(means) + 1)
    return GaussianMixtures(means, np.maximum(variances, floor), weights, first, floor)


def gmm_of(model: Model) -> GaussianMixtures:
    """Return the model's diagonal GMMs, or raise: for a method that works on nothing else."""
    if not isinstance(model.emission, GaussianMixtures):
        raise ValueError(f"this needs plain Gaussian mixtures, not {type(model.emission).__name__}")
    return model.emission


def kernel_gmm(emission: Scorer) -> GaussianMixtures | None:
    """Return the GMMs if a kernel may score them itself. A subclass may score otherwise."""
    return emission if type(emission) is GaussianMixtures else None
