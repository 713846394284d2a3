"""Fast Gaussian selection that follows the topology of a codebook's self-organising map."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ... import lanes
from ...compiled import kernel
from ...hmm.model import Model
from ...lanes import LANES, aligned_zeros
from ...validation import MAX_SIZE, Rules
from .model import TiedCodebooks, tied_codebooks
from .searched import PartialDistanceCodebooks, SearchedCodebooks
from .som_grid import grid_neighbors


@dataclass(frozen=True)
class SomSearchedCodebooks(SearchedCodebooks):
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

    def _padded(self, values: np.ndarray) -> np.ndarray:
        """Pad the dimensions, which are the last axis, with zeros to pairs of vectors."""
        *shape, width = values.shape
        vectors = -(-width // (2 * LANES)) * 2
        padded = aligned_zeros(*shape, vectors).reshape(*shape, vectors * LANES)
        padded[..., :width] = values
        return padded

    @cached_property
    def _gaussians(self) -> tuple[np.ndarray, np.ndarray]:
        """The scaled means, and the scales, under which a distance is a plain sum of squares."""
        scales = np.sqrt(0.5 * self._precisions)
        return self._padded(self.means * scales[:, None]), self._padded(scales)

    def search(self, frames: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """Find the K nearest Gaussians by hill climbing; the result is as the base class's."""
        shape = (len(used), self._kept, len(frames))
        chosen, distances = np.empty(shape, np.int32), np.empty(shape, np.float32)
        spread = np.arange(self.probes) * self.size // max(self.probes, 1)
        probes = (np.arange(self.size)[:, None] + spread) % self.size
        moves = np.ascontiguousarray(self._neighbors), probes, self.complete_every or 0
        inputs = self._padded(frames), *self._gaussians, np.array(used, np.int64), *moves
        count = _hill_climb(*inputs, chosen, distances)
        return chosen, distances, count

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        scorer = TiedCodebooks if self._kept == self.size else SearchedCodebooks
        return scorer.log_likelihoods(self, frames, states)

    def validation_rules(self) -> Rules:
        yield from super().validation_rules()
        yield self.probes <= MAX_SIZE, f"at most {MAX_SIZE} probes"

    framewise = False  # the search starts from the previous frame's winner


def with_search(
    model: Model,
    nearest: int | None,
    probes: int | None = None,
    complete_every: int | None = None,
    partial_distances: bool = False,
) -> Model:
    """Make a model score with only its `nearest` Gaussians (Kurimo, section 4.5).

    They are found exactly, or by a search along the SOM if a number of `probes` is given. The
    exact search takes sixteen frames at once, or with `partial_distances` one term at a time.
    """
    if partial_distances and probes is not None:
        raise ValueError("partial_distances is an exact search, and takes no probes")
    codebooks = tied_codebooks(model)
    parts = {field.name: getattr(codebooks, field.name) for field in fields(TiedCodebooks)}
    parts["nearest"] = nearest
    emission = (PartialDistanceCodebooks if partial_distances else TiedCodebooks)(**parts)
    if probes is not None:
        emission = SomSearchedCodebooks(**parts, probes=probes, complete_every=complete_every)
    if probes is None or (nearest or 0) >= emission.size:
        reason = "in an exact search: one without probes, or of a whole codebook"
        settings = {"probes": probes, "complete_every": complete_every}
        model = model.noting_ignored(with_search, reason, **settings)
    return replace(model, emission=emission, checkpoints=())


def shuffle_codebooks(model: Model, seed: int = 0) -> Model:
    """Put each codebook's Gaussians in a random order: the same model, without its map."""
    codebooks = tied_codebooks(model)
    places = np.tile(np.arange(codebooks.size), (len(codebooks.means), 1))
    order = np.random.default_rng(seed).permuted(places, axis=1)
    means = np.take_along_axis(codebooks.means, order[:, :, None], axis=1)
    weights = np.take_along_axis(codebooks.weights, order[codebooks.codebooks], axis=1)
    return replace(model, emission=replace(codebooks, means=means, weights=weights), checkpoints=())


@kernel
def _hill_climb(
    frames: np.ndarray,
    means: np.ndarray,
    scales: np.ndarray,
    used: np.ndarray,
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
    computed, kept, size, width = 0, chosen.shape[1], means.shape[1], frames.shape[1]
    pending = np.empty(size + probes.shape[1] + kept + neighbors.shape[1], np.int64)
    scored_at, nearest = np.empty(size, np.int64), np.empty(kept, np.int64)
    least, totals = np.empty(kept, np.float32), np.empty(len(pending), np.float32)
    for u in range(len(used)):
        book, center = used[u], 0
        for m in range(size):
            scored_at[m] = -1
        for t in range(len(frames)):
            is_complete = period > 0 and t % max(period, 1) == 0
            count = size if is_complete else probes.shape[1]
            for n in range(count):
                pending[n] = n if is_complete else probes[t % size, n]
            for k in range(kept):
                pending[count] = nearest[k]
                count += period > 0 and not is_complete
                nearest[k], least[k] = 0, np.inf
            while True:
                for n in range(neighbors.shape[1]):
                    pending[count + n] = neighbors[center, n]
                new = 0
                for n in range(count + neighbors.shape[1]):
                    pending[np.uint64(new)] = m = pending[n]
                    new += scored_at[np.uint64(m)] != t
                    scored_at[np.uint64(m)] = t
                for n in range(new):
                    totals[n] = 0
                for d in range(0, width, 2 * LANES):
                    frame, scale = t * width + d, book * width + d
                    x = lanes.load(frames, frame) * lanes.load(scales, scale)
                    y = lanes.load(frames, frame + LANES) * lanes.load(scales, scale + LANES)
                    for n in range(new):
                        mean = (book * size + pending[n]) * width + d
                        a, b = x - lanes.load(means, mean), y - lanes.load(means, mean + LANES)
                        totals[n] += lanes.reduce_sum(a * a + b * b)
                for n in range(new):
                    m, total = pending[n], totals[n]
                    if not total < least[np.uint64(kept - 1)]:
                        continue
                    for k in range(kept):
                        is_nearer, other, distance = totals[n] < least[k], nearest[k], least[k]
                        nearest[k], m = (m if is_nearer else other), (other if is_nearer else m)
                        least[k], total = min(total, distance), max(total, distance)
                computed += new
                if nearest[0] == center:
                    break
                center, count = nearest[0], 0
            for k in range(kept):
                chosen[u, k, t], distances[u, k, t] = nearest[k], least[k]
    return computed
