"""The Gaussians of a state that lie nearest to a frame, for any density built of them."""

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
    """State s draws on `sizes[s]` rows of `means`, from `first[s]`, which others may share.

    Gaussian g has the precisions in row `precision_rows[g]`, and `offsets[g]` is added to its
    distance. `weights` holds those of each state in turn.
    """

    means: np.ndarray
    precisions: np.ndarray
    precision_rows: np.ndarray
    offsets: np.ndarray
    first: np.ndarray
    sizes: np.ndarray
    weights: np.ndarray

    def distances(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        """(frames, largest size) half squared Mahalanobis distances within each frame's state."""
        result = np.full((len(frames), self.sizes.max()), np.inf, np.float32)
        _distances(
            result,
            _single(frames),
            _single(self.means),
            _single(self.precisions),
            _single(self.offsets),
            self.precision_rows,
            self.first[states],
            self.sizes[states],
        )
        return result

    def nearest(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        """(frames,) each frame's best-matching Gaussian, counted from its state's first."""
        return self.distances(frames, states).argmin(axis=1)

    def residual_sums(
        self, frames: np.ndarray, chosen: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Shaped as `means`: the sums of `weights[t, k] * (frames[t] - means[chosen[t, k]])`."""
        sums = np.zeros(self.means.shape, np.float32)
        chosen = np.ascontiguousarray(chosen)
        _add_residuals(sums, _single(frames), _single(self.means), _single(weights), chosen)
        return sums

    def weight_starts(self, states: np.ndarray) -> np.ndarray:
        """Where the weights of each of these states begin."""
        return (np.cumsum(self.sizes) - self.sizes)[states]


def _single(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)


def _mixture_pool(density: GaussianMixtures) -> GaussianPool:
    """Its Gaussians differ in width and belong to one state, so the likeliest is the nearest."""
    log_weights = np.log(np.maximum(density.weights, 1e-300))
    return GaussianPool(
        means=density.means,
        precisions=1 / density.variances,
        precision_rows=np.arange(len(density.means)),
        offsets=0.5 * np.log(density.variances).sum(axis=1) - log_weights,
        first=density.first[:-1],
        sizes=np.diff(density.first),
        weights=density.weights,
    )


def gaussian_pools(
    emission: Any, frames: np.ndarray, states: np.ndarray
) -> Iterator[tuple[GaussianPool, np.ndarray]]:
    """Each pool within a density, in the order of its `means` parameters, with what it scores.

    Frame t is scored by `states[t]`. A density offers its `pool`, its inner `parts`, or the
    `observations` that it hands to its `mixtures`.
    """
    if isinstance(emission, GaussianMixtures):
        yield _mixture_pool(emission), frames
    elif hasattr(emission, "pool"):
        yield emission.pool, frames
    elif hasattr(emission, "observations"):
        seen = emission.observations(frames, Occupancy.of_path(states))
        yield _mixture_pool(emission.mixtures), seen
    elif hasattr(emission, "parts"):
        for inner, part in emission.parts(frames):
            yield from gaussian_pools(inner, part, states)
    else:
        raise ValueError(f"a {type(emission).__name__} density has no Gaussian means to move")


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
    # The last vector of a row overlaps the one before, and `unseen` marks its new lanes.
    last, marks = width - LANES, np.zeros(LANES, np.float32)
    marks[-width % LANES :] = 1
    unseen = lanes.load(marks, 0)
    for t in range(len(frames)):
        for m in range(sizes[t]):
            gaussian = first[t] + m
            row, total = precision_rows[gaussian], np.float32(0)
            if last < 0:
                for d in range(width):
                    total += (frames[t, d] - means[gaussian, d]) ** 2 * precisions[row, d]
            else:
                frame, mean, own = t * width, gaussian * width, row * width
                gap = lanes.load(frames, frame + last) - lanes.load(means, mean + last)
                sums = gap * gap * unseen * lanes.load(precisions, own + last)
                for d in range(0, last, LANES):
                    gap = lanes.load(frames, frame + d) - lanes.load(means, mean + d)
                    sums += gap * gap * lanes.load(precisions, own + d)
                total = lanes.total(sums)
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
