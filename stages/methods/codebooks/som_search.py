"""Fast Gaussian selection that follows the topology of a codebook's self-organising map."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ...compiled import kernel
from ...hmm.emission import checked_frames
from ...hmm.model import Model
from ...validation import MAX_SIZE, Rules
from .kernels import weighted_sums
from .model import TiedCodebooks, tied_codebooks
from .som_grid import grid_neighbors

_BLOCK_FRAMES = 512


@dataclass(frozen=True)
class SomSearchedCodebooks(TiedCodebooks):
    """Tied codebooks that find the nearest Gaussians by hill climbing on the SOM's grid.

    From the previous frame's winner, the search moves until no neighbour is nearer (Kurimo, section
    4.5). It can stay in a local optimum for many frames. So it may also start from `probes` other
    Gaussians, which take turns. The author's own remedy, from his 1997 thesis, is to rank the
    previous frame's nearest Gaussians first, and to search them all in one frame of
    `complete_every`. The result is approximate and depends on earlier frames, so it is for decoding
    alone.
    """

    probes: int = 0
    complete_every: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.probes < 0 or self.nearest is None:
            raise ValueError("a SOM search needs a number as nearest, and probes of 0 or more")
        if self.complete_every is not None and self.complete_every < 1:
            raise ValueError(f"complete_every must be at least 1, not {self.complete_every}")

    @cached_property
    def _neighbors(self) -> np.ndarray:
        return grid_neighbors(self.size, radius=1)

    def search(self, frames: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """Find the K nearest Gaussians by hill climbing; the result is as the base class's."""
        shape = (len(used), self._kept, len(frames))
        chosen, distances = np.empty(shape, np.int32), np.empty(shape, np.float32)
        means, precisions = self.means[used], self._precisions[used]
        spread = np.arange(self.probes) * self.size // max(self.probes, 1)
        probes = (np.arange(self.size)[:, None] + spread) % self.size
        neighbors, period = self._neighbors, self.complete_every or 0
        count = _hill_climb(frames, means, precisions, neighbors, probes, period, chosen, distances)
        return chosen, distances, count

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        if self._kept == self.size:
            return super().log_likelihoods(frames, states)
        frames = checked_frames(frames, self.means.shape[2])
        wanted = slice(None) if states is None else states
        used, columns = np.unique(self.codebooks[wanted], return_inverse=True)
        result = np.empty((len(frames), len(columns)), np.float32)
        for start in range(0, len(frames), _BLOCK_FRAMES):
            block = slice(start, start + _BLOCK_FRAMES)
            chosen, distances, _ = self.search(frames[block], used)
            # Stopping at -60 keeps clear of subnormal numbers, which are slow.
            densities = np.exp(np.maximum(distances[:, :1] - distances, np.float32(-60)))
            sums = weighted_sums(self._weights[wanted], columns, chosen, densities)
            result[block] = (np.log(sums) + (self._peaks[used, None] - distances[:, 0])[columns]).T
        return result

    def validation_rules(self) -> Rules:
        yield from super().validation_rules()
        yield self.probes <= MAX_SIZE, f"at most {MAX_SIZE} probes"

    framewise = False  # the search starts from the previous frame's winner


def with_search(
    model: Model, nearest: int | None, probes: int | None = None, complete_every: int | None = None
) -> Model:
    """Make a model score with only its `nearest` Gaussians (Kurimo, section 4.5).

    They are found exactly, or by a search along the SOM if a number of `probes` is given.
    """
    codebooks = tied_codebooks(model)
    parts = {field.name: getattr(codebooks, field.name) for field in fields(TiedCodebooks)}
    parts["nearest"] = nearest
    emission = TiedCodebooks(**parts)
    if probes is not None:
        emission = SomSearchedCodebooks(**parts, probes=probes, complete_every=complete_every)
    if probes is None or (nearest or 0) >= emission.size:
        reason = "in an exact search: one without probes, or of a whole codebook"
        settings = {"probes": probes, "complete_every": complete_every}
        model = model.noting_ignored(with_search, reason, **settings)
    return replace(model, emission=emission, checkpoints=())


@kernel
def _hill_climb(
    frames: np.ndarray,
    means: np.ndarray,
    precisions: np.ndarray,
    neighbors: np.ndarray,
    probes: np.ndarray,
    period: int,
    chosen: np.ndarray,
    distances: np.ndarray,
) -> int:
    """Fill `chosen` and `distances`, and return the number of distances computed.

    `neighbors` is (Gaussians, width), with each Gaussian itself among its own. The rows of `probes`
    take turns. A `period` of 0 means no complete search, and no ranking of the last best.
    """
    computed, kept, size = 0, chosen.shape[1], means.shape[1]
    starts = np.empty(size + probes.shape[1] + kept, np.int64)
    for c in range(len(means)):
        scored_at, center = np.full(size, -1), 0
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
                for n in range(-extra, neighbors.shape[1]):
                    m = neighbors[center, n] if n >= 0 else starts[extra + n]
                    if scored_at[m] == t:
                        continue
                    scored_at[m], total = t, np.float32(0)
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
                if chosen[c, 0, t] == center:
                    break
                center, extra = chosen[c, 0, t], 0
    return computed
