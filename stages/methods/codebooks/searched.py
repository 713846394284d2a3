"""Tied codebooks whose nearest Gaussians are found one distance at a time, as in Kurimo's work."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...compiled import kernel
from ...hmm.emission import checked_frames
from .kernels import weighted_sums
from .model import TiedCodebooks

_BLOCK_FRAMES = 512


@dataclass(frozen=True)
class SearchedCodebooks(TiedCodebooks):
    """Tied codebooks that score frames from what a subclass's `search` finds."""

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        frames = checked_frames(frames, self.means.shape[2])
        wanted = slice(None) if states is None else states
        used, columns = np.unique(self.codebooks[wanted], return_inverse=True)
        result = np.empty((len(frames), len(columns)), np.float32)
        weights, peaks = self.weights[wanted].astype(np.float32), self._tables.peaks
        for start in range(0, len(frames), _BLOCK_FRAMES):
            block = slice(start, start + _BLOCK_FRAMES)
            chosen, distances, _ = self.search(frames[block], used)
            # Stopping at -60 keeps clear of subnormal numbers, which are slow.
            densities = np.exp(np.maximum(distances[:, :1] - distances, np.float32(-60)))
            sums = weighted_sums(weights, columns, chosen, densities)
            result[block] = (np.log(sums) + (peaks[used, None] - distances[:, 0])[columns]).T
        return result


@dataclass(frozen=True)
class PartialDistanceCodebooks(SearchedCodebooks):
    """Tied codebooks that give up a distance once it exceeds the K-th lowest (Kurimo, section 4.6).

    The previous frame's nearest Gaussians are tried first. The search is exact.
    """

    @cached_property
    def _scales(self) -> np.ndarray:
        return np.sqrt(0.5 * self._precisions)

    def search(self, frames: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """Find the K nearest Gaussians. The terms summed are counted as whole distances."""
        shape = (len(used), self._kept, len(frames))
        chosen, distances = np.empty(shape, np.int32), np.empty(shape, np.float32)
        scales = self._scales[used]
        inputs = np.array(frames, np.float32), self.means[used] * scales[:, None], scales
        terms = _partial_distance_search(*inputs, chosen, distances)
        return chosen, distances, round(terms / frames.shape[1])

    framewise = True


@kernel
def _partial_distance_search(
    frames: np.ndarray,
    means: np.ndarray,
    scales: np.ndarray,
    chosen: np.ndarray,
    distances: np.ndarray,
) -> int:
    """Fill `chosen` and `distances`, and return the number of squared differences summed."""
    terms, kept, size, width = 0, chosen.shape[1], means.shape[1], frames.shape[1]
    order, point = np.empty(size, np.int64), np.empty(width, np.float32)
    nearest, least = np.empty(kept, np.int64), np.empty(kept, np.float32)
    for book in range(len(means)):
        for m in range(size):
            order[m] = m
        for t in range(len(frames)):
            for d in range(width):
                point[d] = frames[t, d] * scales[book, d]
            for k in range(kept):
                nearest[k], least[k] = k, np.inf
            for place in range(size):
                mean, limit, total, d = means[book, order[place]], least[kept - 1], np.float32(0), 0
                while d < width and total < limit:
                    total, d = total + (point[d] - mean[d]) ** 2, d + 1
                terms += d
                if total < limit:
                    k = min(place, kept - 1)
                    while k and total < least[k - 1]:
                        nearest[k], least[k], k = nearest[k - 1], least[k - 1], k - 1
                    nearest[k], least[k] = place, total
            for k in range(kept):
                chosen[book, k, t], distances[book, k, t] = order[nearest[k]], least[k]
            for k in range(kept):  # the winners move to the front, in their order
                place = k
                while place < size - 1 and order[place] != chosen[book, k, t]:
                    place += 1
                order[k], order[place] = order[place], order[k]
    return terms
