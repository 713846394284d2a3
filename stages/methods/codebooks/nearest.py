"""Finding the Gaussian of a state that is nearest to a frame, in any Gaussian emission model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import lanes
from ...compiled import kernel
from ...hmm.emission import Occupancy
from ...hmm.gmm import GaussianMixtures
from ...lanes import LANES


@dataclass(frozen=True)
class GaussianPool:
    """An emission model's Gaussians as flat arrays, in which states may share Gaussians.

    State s uses `sizes[s]` rows of `means`, from `first[s]`. Gaussian g has the precisions in row
    `precision_rows[g]`, and `offsets[g]` is added to its distance. `weights` holds those of each
    state in turn.
    """

    means: np.ndarray
    precisions: np.ndarray
    precision_rows: np.ndarray
    offsets: np.ndarray
    first: np.ndarray
    sizes: np.ndarray
    weights: np.ndarray

    def distances(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return half the squared Mahalanobis distances to the Gaussians of each frame's state.

        The shape is (frames, largest size).
        """
        result = np.full((len(frames), self.sizes.max()), np.inf, np.float32)
        gaussians = _float32(self.means), _float32(self.precisions), _float32(self.offsets)
        first, sizes = self.first[states], self.sizes[states]
        _distances(result, _float32(frames), *gaussians, self.precision_rows, first, sizes)
        return result

    def nearest(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return each frame's nearest Gaussian, counted from the first of its state."""
        return self.distances(frames, states).argmin(axis=1)

    def residual_sums(
        self, frames: np.ndarray, chosen: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Sum `weights[t, k] * (frames[t] - means[chosen[t, k]])`, into the shape of `means`."""
        sums = np.zeros(self.means.shape, np.float32)
        add_residuals(sums, frames, self.means, weights, chosen)
        return sums

    def weight_starts(self, states: np.ndarray) -> np.ndarray:
        """Return the index in `weights` at which each of these states begins."""
        return (np.cumsum(self.sizes) - self.sizes)[states]


def add_residuals(
    sums: np.ndarray, frames: np.ndarray, means: np.ndarray, weights: np.ndarray, chosen: np.ndarray
) -> None:
    """Add each `weights[t, k] * (frames[t] - means[chosen[t, k]])` to that row of `sums`."""
    chosen = np.ascontiguousarray(chosen)
    _add_residuals(sums, _float32(frames), _float32(means), _float32(weights), chosen)


def _float32(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)


def _mixture_pool(gmm: GaussianMixtures) -> GaussianPool:
    """Pool a GMM's Gaussians, with offsets that make the likeliest one the nearest."""
    log_weights = np.log(np.maximum(gmm.weights, 1e-300))
    return GaussianPool(
        means=gmm.means,
        precisions=1 / gmm.variances,
        precision_rows=np.arange(len(gmm.means)),
        offsets=0.5 * np.log(gmm.variances).sum(axis=1) - log_weights,
        first=gmm.first[:-1],
        sizes=np.diff(gmm.first),
        weights=gmm.weights,
    )


def gaussian_pools(
    emission: Any, frames: np.ndarray, states: np.ndarray
) -> Iterator[tuple[GaussianPool, np.ndarray]]:
    """Yield each pool of an emission model, with the observations that it scores.

    The pools come in the order of the `means` parameters, and frame t is scored by `states[t]`. An
    emission model offers its `pool`, its inner `parts`, or the `observations` that it hands to its
    `mixtures`.
    """
    if isinstance(emission, GaussianMixtures):
        yield _mixture_pool(emission), frames
    elif hasattr(emission, "pool"):
        yield emission.pool, frames
    elif hasattr(emission, "observations"):
        observations = emission.observations(frames, Occupancy.of_path(states))
        yield _mixture_pool(emission.mixtures), observations
    elif hasattr(emission, "parts"):
        for inner, part in emission.parts(frames):
            yield from gaussian_pools(inner, part, states)
    else:
        raise ValueError(
            f"a {type(emission).__name__} emission model has no Gaussian means to move"
        )


@kernel
def _distances(
    result: np.ndarray,
    frames: np.ndarray,
    means: np.ndarray,
    precisions: np.ndarray,
    offsets: np.ndarray,
    precision_rows: np.ndarray,
    first: np.ndarray,
    sizes: np.ndarray,
) -> None:
    width = frames.shape[1]
    # The last vector of a row overlaps the one before, and `new_lanes` masks the overlap out.
    last, marks = width - LANES, np.zeros(LANES, np.float32)
    marks[-width % LANES :] = 1
    new_lanes = lanes.load(marks, 0)
    for t in range(len(frames)):
        for m in range(sizes[t]):
            gaussian = first[t] + m
            row, total = precision_rows[gaussian], np.float32(0)
            if last < 0:
                for d in range(width):
                    total += (frames[t, d] - means[gaussian, d]) ** 2 * precisions[row, d]
            else:
                frame, mean, precision = t * width, gaussian * width, row * width
                gap = lanes.load(frames, frame + last) - lanes.load(means, mean + last)
                sums = gap * gap * new_lanes * lanes.load(precisions, precision + last)
                for d in range(0, last, LANES):
                    gap = lanes.load(frames, frame + d) - lanes.load(means, mean + d)
                    sums += gap * gap * lanes.load(precisions, precision + d)
                total = lanes.reduce_sum(sums)
            result[t, m] = np.float32(0.5) * total + offsets[gaussian]


@kernel
def _add_residuals(
    sums: np.ndarray, frames: np.ndarray, means: np.ndarray, weights: np.ndarray, chosen: np.ndarray
) -> None:
    for t in range(len(frames)):
        for k in range(chosen.shape[1]):
            gaussian, weight = np.uint64(chosen[t, k]), weights[t, k]
            for d in range(frames.shape[1]):
                sums[gaussian, d] += weight * (frames[t, d] - means[gaussian, d])
