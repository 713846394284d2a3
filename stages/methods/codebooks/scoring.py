"""The tables from which the kernels score tied codebooks, and find their nearest Gaussians."""

import threading
from functools import lru_cache

import numpy as np

from ...hmm.emission import checked_frames
from ...lanes import LANES, aligned_zeros
from . import kernels
from .selection import MAX_SAMPLES
from .window_kernels import COUNT, INT16_NORM, OFFSET, RANKED, UNROLL

_HEADROOM = 1.05
"""Means may grow this much in training before all are quantised anew."""


def read_only(array: np.ndarray) -> np.ndarray:
    """View an array as read-only, as stored ones are, so that a kernel compiles only once."""
    view = array.view()
    view.flags.writeable = False
    return view


def _weight_places(codebooks: np.ndarray, tags: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each state's offset and stride in the kernels' weights, of so many `tags`."""
    sizes, ranks = np.bincount(codebooks), codebooks.argsort(kind="stable").argsort()
    firsts = (sizes.cumsum() - sizes)[codebooks]
    return firsts * tags + ranks - firsts, sizes[codebooks]


@lru_cache(4096)
def _runs(codebooks: bytes, tags: int, states: bytes) -> np.ndarray:
    """Divide states into the kernels' `runs`. Both arrays are int64."""
    books, wanted = np.frombuffer(codebooks, np.int64), np.frombuffer(states, np.int64)
    books, offsets, strides = (part[wanted] for part in (books, *_weight_places(books, tags)))
    runs: list[list[int]] = []
    for column, (book, offset) in enumerate(zip(books.tolist(), offsets.tolist(), strict=True)):
        last = runs[-1] if runs else None
        if last and last[COUNT] < LANES and last[OFFSET] + last[COUNT] == offset:
            last[COUNT] += 1
        else:
            runs.append([book, column, 1, offset, strides[column]])
    return np.array(runs, np.int64).reshape(-1, 5)


@lru_cache(16)
def _work_arrays(_thread: int, dimensions: int, rows: int, states: int) -> tuple:
    """Allocate the kernels' `work` for one thread. They write each part before they use it."""
    width, ranked = kernels.CHUNK + MAX_SAMPLES, aligned_zeros(kernels.RANKED_WINDOWS, rows)
    columns = aligned_zeros(dimensions + 3, width // LANES).reshape(-1, width)
    frame_rows, bounds = np.zeros(width, np.int64), np.zeros(MAX_SAMPLES, np.int64)
    windows = np.zeros((states * (kernels.CHUNK // LANES + 1), 2), np.int64)
    sampled = np.zeros((states + 1, MAX_SAMPLES), np.float32)
    found, estimates = np.zeros(width, np.float32), np.zeros(states + LANES, np.float32)
    ranking = ranked, ranked.view(np.int32), aligned_zeros(len(ranked), rows + 20)
    return columns, frame_rows, windows, *ranking, sampled, bounds, found, estimates


class CodebookTables:
    """The parameters of `TiedCodebooks` in the kernels' layout."""

    def __init__(
        self,
        means: np.ndarray,
        variances: np.ndarray,
        weights: np.ndarray,
        codebooks: np.ndarray,
        quantized: bool,
    ) -> None:
        count, self.size, width = means.shape
        self.codebooks = codebooks.astype(np.int64)
        self._precisions = (1 / variances).astype(np.float32)
        self.peaks = (-0.5 * np.log(2 * np.pi * variances).sum(axis=1)).astype(np.float32)
        # Centring makes float32 enough for features far from zero.
        self._center = means[:, 0].mean(axis=0).astype(np.float32)
        self._is_quantized = bool(quantized and (variances == variances[0]).all())
        self._scales = np.sqrt(self._precisions[0]) ** np.float32(self._is_quantized)
        self._step, groups = 0.0, -(-self.size // UNROLL)
        factors = -(-width // 2) if self._is_quantized else width
        self._table = np.zeros((count, groups, factors + 1, UNROLL), np.float32)
        self._table[:, :, -1] = 1e30  # so that the padding is never nearest
        self._tags = np.arange(1 << (groups * UNROLL - 1).bit_length(), dtype=np.int32)
        self._weights = np.ones(len(self._tags) * len(weights) + LANES, np.float32)
        offsets, strides = _weight_places(self.codebooks, len(self._tags))
        self._weight_slots = offsets[:, None] + strides[:, None] * np.arange(self.size)
        self._pending = np.zeros((count, 2 + LANES), np.int64)
        self._pending[:, 0] = np.arange(count)
        self._key = self.codebooks.tobytes()
        self.means = means.reshape(-1, width).astype(np.float32, order="C")
        """A copy of all codebooks' means in turn, which `shift_means` changes."""
        self._tabulate_all()
        self.set_weights(weights)

    def _tabulate_all(self) -> None:
        if self._is_quantized:
            squares = np.square(self.means - self._center) @ self._precisions[0]
            self._step = _HEADROOM * float(squares.max(initial=1)) ** 0.5 / INT16_NORM
        self._tabulate(np.zeros_like(self.means), np.arange(len(self.means)))

    def _tabulate(self, shifts: np.ndarray, changed: np.ndarray) -> float:
        shorts = self._table.view(np.int16)
        return kernels.tabulate(self.means, shifts, changed, self._gaussians, shorts)

    def shift_means(self, shifts: np.ndarray, changed: np.ndarray) -> None:
        """Add the `changed` rows of `shifts` to the means, and clear them."""
        longest = (2 * self._tabulate(shifts, changed)) ** 0.5
        if self._is_quantized and longest > self._step * INT16_NORM:
            self._tabulate_all()

    def set_weights(self, weights: np.ndarray) -> None:
        """Replace the (states, size) mixture weights."""
        self._weights[self._weight_slots] = weights.astype(np.float32)

    @property
    def _gaussians(self) -> tuple:
        return self._center, self._scales, self._step, self._table, self._precisions, self._tags

    def _work(self, rows: int, columns: int) -> tuple:
        states = max(columns, len(self.codebooks))
        return _work_arrays(threading.get_ident(), len(self._center), rows, states)

    def score(
        self, frames: np.ndarray, states: np.ndarray | None, kept: int, beam: float | None
    ) -> tuple[np.ndarray, int]:
        """Return (frames, states) log-likelihoods, and the number of distances computed."""
        frames = read_only(checked_frames(frames, len(self._center)))
        states = np.arange(len(self.codebooks)) if states is None else np.asarray(states, np.int64)
        runs = _runs(self._key, len(self._tags), states.tobytes())
        result = np.empty((len(frames), len(states)), np.float32)
        rows = self._table.shape[1] * UNROLL if kept > RANKED else RANKED
        ranks = rows if kept == self.size > RANKED else kept  # all need no ranking
        model = self._gaussians, self.peaks, self._weights, kept, ranks, float(beam or np.inf)
        windows = kernels.score_frames(result, frames, runs, *model, self._work(rows, len(states)))
        return result, windows * LANES * self.size

    def nearest(
        self, frames: np.ndarray, states: np.ndarray, count: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find each frame's `count` nearest Gaussians in its state's codebook, at most three.

        It returns their indices in the codebook and their distances, each (frames, count).
        """
        frames, books = read_only(checked_frames(frames, len(self._center))), self.codebooks[states]
        found = np.empty((len(frames), count), np.int64), np.empty((len(frames), count), np.float32)
        columns, _, windows, ranked, bits, *_ = self._work(RANKED, 0)
        work = self._pending.copy(), (columns, windows, ranked, bits)
        kernels.find_nearest(*found, frames, books, self.size, self._gaussians, *work)
        return found
