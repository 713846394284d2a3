"""Finding a codebook's nearest Gaussians by the order of its self-organising map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...compiled import kernel
from .kernels import weighted_sums
from .model import TiedCodebooks
from .som_grid import grid_neighbors

_BLOCK_FRAMES = 512


@dataclass(frozen=True)
class SomSearchedCodebooks(TiedCodebooks):
    """Kurimo, section 4.5: from the last frame's winner, climb until no neighbour is nearer.

    A climb can stay on a false summit for many frames. So it may also start from `probes` other
    Gaussians, which take turns. The author's own remedy, from his 1997 thesis, is to rank the last
    frame's nearest Gaussians first, and to search them all in one frame of `complete_every`. The
    result is approximate and depends on the frames before, so it is for recognition alone.
    """

    probes: int = 0
    complete_every: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.probes < 0 or self.nearest is None:
            raise ValueError(
                "a search along the map needs a number as nearest, and probes of 0 or more"
            )
        if self.complete_every is not None and self.complete_every < 1:
            raise ValueError(f"complete_every must be at least 1, not {self.complete_every}")

    @cached_property
    def _around(self) -> np.ndarray:
        return grid_neighbors(self.size, radius=1)

    def search(self, frames: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        shape = (len(used), self._kept, len(frames))
        chosen, distances = np.empty(shape, np.int32), np.empty(shape, np.float32)
        means, precisions = self.means[used], self._precisions[used]
        spread = np.arange(self.probes) * self.size // max(self.probes, 1)
        probes = (np.arange(self.size)[:, None] + spread) % self.size
        period = self.complete_every or 0
        computed = _climb(
            frames, means, precisions, self._around, probes, period, chosen, distances
        )
        return chosen, distances, computed

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        if self._kept == self.size:
            return super().log_likelihoods(frames, states)
        frames, wanted = self._checked(frames), slice(None) if states is None else states
        used, places = np.unique(self.codebooks[wanted], return_inverse=True)
        result = np.empty((len(frames), len(places)), np.float32)
        for start in range(0, len(frames), _BLOCK_FRAMES):
            block = slice(start, start + _BLOCK_FRAMES)
            chosen, distances, _ = self.search(frames[block], used)
            # Stopping at -60 keeps clear of subnormal numbers, which are slow.
            densities = np.exp(np.maximum(distances[:, :1] - distances, np.float32(-60)))
            sums = weighted_sums(self._weights[wanted], places, chosen, densities)
            result[block] = (np.log(sums) + (self._peaks[used, None] - distances[:, 0])[places]).T
        return result

    framewise = False  # the search starts from the previous frame's winner


@kernel
def _climb(
    frames: np.ndarray,
    means: np.ndarray,
    precisions: np.ndarray,
    neighbours: np.ndarray,
    probes: np.ndarray,
    period: int,
    chosen: np.ndarray,
    distances: np.ndarray,
) -> int:
    """Fills `chosen` and `distances`, and returns how many distances it computed.

    `neighbours` is (Gaussians, width), with each Gaussian itself among its own. The rows of
    `probes` take turns. A `period` of 0 means no complete search, and no ranking of the last best.
    """
    computed, kept, size = 0, chosen.shape[1], means.shape[1]
    starts = np.empty(size + probes.shape[1] + kept, np.int64)
    for c in range(len(means)):
        seen_at, centre = np.full(size, -1), 0
        for t in range(len(frames)):
            for k in range(kept):
                chosen[c, k, t], distances[c, k, t] = 0, np.inf
            extra = probes.shape[1]
            starts[:extra] = probes[t % size]
            if period and t % period == 0:
                starts[:size], extra = np.arange(size), size
            elif period:
                starts[extra : extra + kept], extra = chosen[c, :, t - 1], extra + kept
            while True:
                for n in range(-extra, neighbours.shape[1]):
                    m = neighbours[centre, n] if n >= 0 else starts[extra + n]
                    if seen_at[m] == t:
                        continue
                    seen_at[m], total = t, np.float32(0)
                    computed += 1
                    for d in range(frames.shape[1]):
                        gap = frames[t, d] - means[c, m, d]
                        total += gap * gap * precisions[c, d]
                    total *= np.float32(0.5)
                    k = kept - 1
                    if total < distances[c, k, t]:
                        while k > 0 and total < distances[c, k - 1, t]:
                            distances[c, k, t] = distances[c, k - 1, t]
                            chosen[c, k, t] = chosen[c, k - 1, t]
                            k -= 1
                        distances[c, k, t], chosen[c, k, t] = total, m
                if chosen[c, 0, t] == centre:
                    break
                centre, extra = chosen[c, 0, t], 0
    return computed
