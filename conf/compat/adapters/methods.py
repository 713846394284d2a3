"""Released parts of the discriminative trainers, the learned filters and the tied codebooks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....stages.methods.filters.training import WindowAccumulator
from ....stages.refinement.denominator import denominator_search
from ....stages.refinement.gpd import gpd_step


def descend(emission: Any, frames: np.ndarray, occupancy: Any, rates: Mapping[str, float]) -> Any:
    """Take one GPD step."""
    return gpd_step(emission, [(frames, occupancy)], rates)


def training_paths(topology: Any, features: Any, grammar: Any) -> tuple:
    """Return the utterances to train on, notes on the others, and what finds their paths."""
    indices, notes, _, path_pairs = denominator_search(topology, features, grammar)[:4]
    return indices, notes, lambda model: path_pairs(model, indices)


class WindowMoments:
    """A `WindowAccumulator` that holds its own statistics, `sums`."""

    def __init__(self, density: Any, sums: np.ndarray | None = None) -> None:
        self.density, self._accumulator = density, WindowAccumulator(density, slice(None))
        self.sums = self._accumulator.new_statistics() if sums is None else sums

    def add(self, frames: np.ndarray, occupancy: Any) -> None:
        """Accumulate these frames."""
        self._accumulator.accumulate(self.sums, frames, occupancy)


def select_nearest(
    scores: np.ndarray, index_mask: int, chosen: np.ndarray, distances: np.ndarray
) -> None:
    """Fill in the least of the (codebooks, Gaussians, frames) distances, and their Gaussians."""
    chosen[:] = np.argsort(scores, axis=1, kind="stable")[:, : chosen.shape[1]]
    distances[:] = np.take_along_axis(scores, chosen, axis=1)
