"""GMMs over dynamic features that each state computes with its own filters."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from ...hmm.emission import Occupancy, UpdateOptions
from ...hmm.gmm import GaussianMixtures
from ...hmm.single_gaussians import Projections, SingleGaussians
from ...reprs import ShortRepr
from ...validation import Rules, is_array
from .kernels import (
    add_filter_gradient,
    apply_filters,
    gaussian_scores,
    max_and_sum_exp,
    posteriors_and_gradients,
)

_BLOCK_FRAMES = 128
"""Frames scored at a time, so that all states' dynamic features stay in the processor's cache."""


@cache
def cosine_basis(taps: int) -> np.ndarray:
    """Return the orthonormal (taps, taps) DCT basis, which nearly decorrelates a window."""
    basis = np.cos(np.pi * np.outer(np.arange(taps) + 0.5, np.arange(taps)) / taps)
    return basis / np.linalg.norm(basis, axis=0)


@dataclass(frozen=True)
class FilteredMixtures(ShortRepr):
    """GMMs with state-dependent filters for the dynamic features (Chengalvarayan, section 2).

    It allows any number of filters and of Gaussians. A frame holds `statics` columns that all
    states see as they are, then (orders, width, taps) windows. `mixtures` is over those columns and
    the (orders, width) outputs of the filters. `filters` is (states, orders, 1, taps) if scalar,
    (states, orders, width, taps) if vector, and (states, orders, width, width * taps) if a full
    matrix.

    Its parameters are those of `mixtures`, and `filters` in `cosine_basis`. There one step size
    suits them all, once divided by `power`: the windows' (orders, width, taps) mean squares.
    """

    mixtures: GaussianMixtures
    filters: np.ndarray
    statics: int
    power: np.ndarray

    def _check(self, frames: np.ndarray) -> None:
        if frames.shape[1] != self.statics + self.power.size:
            raise ValueError(
                f"the features have {frames.shape[1]} dimensions, the model's filters need "
                f"{self.statics + self.power.size}: give it the windows that it was made for"
            )

    def windows(self, frames: np.ndarray) -> np.ndarray:
        """Return the input of each row of filters, as (frames, orders, width or 1, inputs)."""
        self._check(frames)
        orders, inputs = len(self.power), self.filters.shape[-1]
        rows = self.power[0].size // inputs
        return frames[:, self.statics :].reshape(len(frames), orders, rows, inputs)

    def observations(self, frames: np.ndarray, occupancy: Occupancy) -> np.ndarray:
        """Return each entry's frame after its state's filters, as (entries, GMM dimensions)."""
        self._check(frames)
        taps, rows, starts, *_ = self.projections
        result = np.empty((len(occupancy.states), self.statics + len(rows)), np.float32)
        frames = np.require(frames, np.float32, ("C", "W"))
        apply_filters(frames, occupancy.frames, occupancy.states, taps, rows, starts, result)
        return result

    @cached_property
    def _taps(self) -> np.ndarray:
        return self.filters.astype(np.float32)

    @cached_property
    def _gaussians(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Means, precisions, weighted log densities at the means, and `first`, for the kernels."""
        mixtures = self.mixtures
        precisions = 1 / mixtures.variances.astype(np.float32)
        peaks = np.log(np.maximum(mixtures.weights, 1e-300))
        peaks += 0.5 * np.log(precisions / (2 * np.pi)).sum(axis=1)
        return mixtures.means.astype(np.float32), precisions, peaks, mixtures.first

    @property
    def has_single_gaussians(self) -> bool:
        """Whether each state has only one Gaussian."""
        return len(self.mixtures.means) == len(self.filters)

    @cached_property
    def projections(self) -> Projections:
        """The filters, as a linear map from the windows to each output."""
        (orders, width, taps), (rows, inputs) = self.power.shape, self.filters.shape[2:]
        outputs = np.arange(orders * width)
        return Projections(
            taps=np.array(self.filters, np.float64, order="C").reshape(
                len(self.filters), -1, inputs
            ),
            rows=outputs if rows == width else outputs // width,
            starts=(outputs if inputs == taps else outputs // width) * inputs,
            basis=cosine_basis(taps),
            power=self.power.astype(np.float64).ravel(),
        )

    @cached_property
    def _single_gaussians(self) -> SingleGaussians:
        return SingleGaussians(self.mixtures, self.projections)

    def descent(self, kinds: Collection[str]) -> "FilterDescent | None":
        """Return a working copy for GPD, if each state has only one Gaussian."""
        return FilterDescent(self) if self.has_single_gaussians else None

    def _scored_blocks(
        self, frames: np.ndarray, states: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield each block of frames, with the result of `gaussian_scores` for it."""
        frames = np.asarray(frames, np.float32)
        windows, taps = self.windows(frames), self._taps[states].transpose(1, 2, 0, 3)
        if windows.shape[2] == 1:  # a matrix's rows share their input, and so one product
            taps = taps.reshape(len(taps), 1, -1, taps.shape[-1])
        for start in range(0, len(frames), _BLOCK_FRAMES):
            block = slice(start, start + _BLOCK_FRAMES)
            static = frames[block, : self.statics].T.copy()
            dynamic = taps @ windows[block].transpose(1, 2, 3, 0).copy()
            dynamic = np.ascontiguousarray(dynamic).reshape(-1, len(states), static.shape[1])
            yield block, *gaussian_scores(static, dynamic, states, *self._gaussians)

    def gaussian_log_likelihoods(self, frames: np.ndarray) -> np.ndarray:
        """Return (frames, Gaussians) log densities, each including its log mixture weight."""
        result = np.empty((len(frames), len(self.mixtures.weights)), np.float32)
        for block, scores, _ in self._scored_blocks(frames, np.arange(len(self.filters))):
            result[block] = scores.T
        return result

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        if self.has_single_gaussians:
            self._check(frames)
            return self._single_gaussians.log_likelihoods(frames, states)
        states = np.arange(len(self.filters)) if states is None else states
        result = np.empty((len(frames), len(states)), np.float32)
        for block, scores, first in self._scored_blocks(frames, states):
            if len(scores) > len(states):
                scores, sums = max_and_sum_exp(scores, first)
                scores += np.log(sums, out=sums)
            result[block] = scores.T
        return result

    def posteriors_and_gradients(
        self, observations: np.ndarray, occupancy: Occupancy
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the Gaussian posteriors, and the log-likelihood's gradient by the observation.

        Both have a row for each entry. The posteriors are as wide as the largest mixture.
        """
        largest = int(np.diff(self.mixtures.first).max())
        return posteriors_and_gradients(observations, occupancy.states, largest, *self._gaussians)

    def new_statistics(self) -> np.ndarray:
        return self.mixtures.new_statistics()

    def accumulate(self, statistics: np.ndarray, frames: np.ndarray, occupancy: Occupancy) -> None:
        observations = self.observations(frames, occupancy)
        by_entry = occupancy._replace(frames=np.arange(len(observations)))
        self.mixtures.accumulate(statistics, observations, by_entry)

    def reestimated(self, statistics: np.ndarray, options: UpdateOptions) -> Self:
        """Update the GMMs alone. The filters need a constraint, which `train_filters` applies."""
        return replace(self, mixtures=self.mixtures.reestimated(statistics, options))

    def _in_cosine_basis(self, values: np.ndarray, inverse: bool = False) -> np.ndarray:
        basis = cosine_basis(self.power.shape[-1])
        result = values.reshape(-1, len(basis)) @ (basis.T if inverse else basis)
        return result.reshape(values.shape)

    def parameters(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        filters = {"filters": self._in_cosine_basis(self.filters)} if "filters" in kinds else {}
        return self.mixtures.parameters(kinds) | filters

    def with_parameters(self, parameters: Mapping[str, np.ndarray]) -> Self:
        filters = self.filters
        if "filters" in parameters:
            filters = self._in_cosine_basis(parameters["filters"], inverse=True)
        return replace(self, mixtures=self.mixtures.with_parameters(parameters), filters=filters)

    def gradients(
        self, frames: np.ndarray, occupancy: Occupancy, kinds: Collection[str]
    ) -> dict[str, np.ndarray]:
        """Return the gradients of Chengalvarayan, section 4, and for the filters section 3.2."""
        observations = self.observations(frames, occupancy)
        by_entry = occupancy._replace(frames=np.arange(len(observations)))
        result = self.mixtures.gradients(observations, by_entry, kinds)
        if "filters" in kinds:
            _, by_observation = self.posteriors_and_gradients(observations, occupancy)
            slopes = by_observation[:, self.statics :] * occupancy.weights[:, None]
            gradient = np.zeros(self.filters.shape)
            windows = self.windows(np.asarray(frames, np.float32)).copy()
            add_filter_gradient(gradient, slopes, windows, occupancy.frames, occupancy.states)
            result["filters"] = self._in_cosine_basis(gradient)
        return result

    def step_scales(self, kinds: Collection[str]) -> dict[str, np.ndarray]:
        """Scale the steps so that a tap moves the filter's output about as far as a mean moves."""
        result = self.mixtures.step_scales(kinds)
        if "filters" in kinds:
            mixtures, (orders, width, _) = self.mixtures, self.power.shape
            variances = mixtures.variances[:, self.statics :] * mixtures.weights[:, None]
            if len(variances) > len(self.filters):
                variances = np.add.reduceat(variances, mixtures.first[:-1])
            power = self.power.reshape(orders, -1, self.filters.shape[-1])
            scales = variances.reshape(-1, orders, width, 1) * (1 / (power * power.shape[-1]))
            if self.filters.shape[2] < width:
                scales = 1 / (1 / scales).sum(axis=2, keepdims=True)
            result["filters"] = scales
        return result

    def validation_rules(self) -> Rules:
        yield is_array(self.power, (None, None, None)), "the power of each tap"
        orders, width, taps = self.power.shape
        states = len(self.mixtures.first) - 1
        forms = [(1, taps), (width, taps), (width, width * taps)]
        fits = any(is_array(self.filters, (states, orders, *form)) for form in forms)
        yield fits, "each state's filters"
        outputs = self.mixtures.means.shape[1] - orders * width
        yield 0 <= self.statics == outputs, "a dimension for each static feature and filter"

    @property
    def state_count(self) -> int:
        """The number of states."""
        return len(self.filters)

    framewise = True


class FilterDescent(SingleGaussians):
    """The `Descent` of filters whose states have one Gaussian each."""

    def __init__(self, start: FilteredMixtures) -> None:
        super().__init__(start.mixtures, start.projections)
        self._start = start

    @property
    def emission(self) -> FilteredMixtures:
        filters = self.taps.reshape(self._start.filters.shape)
        return replace(self._start, mixtures=self.gmm, filters=filters)
