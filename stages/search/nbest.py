"""Exact N-best search: the best distinct word strings, each with its best state path."""

from typing import NamedTuple, cast

import numpy as np

from ..graph.trellis_graph import TrellisGraph
from .nbest_kernels import search, work_arrays
from .trellis import Hypothesis, checked_scores, network
from .trellis_kernels import Network, forward
from .wide_trellis import viterbi_trellis

_RESOLUTIONS = {False: 1e-8, True: 2e-4}
"""The rounding errors of a trellis in float64, and of one in float32."""
_MAX_BEAM = 1e300
_ROOM_PER_FRAME = 16
_NO_TRANSCRIPT = np.array([-1])


class RankedPaths(NamedTuple):
    """The best paths of a transcript, in row 0, and of the best other word strings, in order.

    A row that was not found has the score -inf.
    """

    scores: np.ndarray
    nodes: np.ndarray
    """(rows, frames) each frame's emitting node."""
    starts: np.ndarray
    """(rows, frames) whether an HMM instance starts at the frame."""
    best_words: np.ndarray
    """The word labels of the best string of all."""


def n_best(
    scores: np.ndarray,
    graph: TrellisGraph,
    log_transitions: np.ndarray,
    count: int,
    margin: float = np.inf,
) -> list[Hypothesis]:
    """Return up to `count` word strings, best first, that score within `margin` of the best.

    After a Viterbi pass, an A* search runs backwards with that trellis as its exact heuristic.
    """
    return n_best_in(network(graph, log_transitions), scores, graph, count, margin)


def n_best_in(
    net: Network, scores: np.ndarray, graph: TrellisGraph, count: int, margin: float
) -> list[Hypothesis]:
    """Search as `n_best` does, with a `network` that many utterances can share."""
    ranked = NBestSearch(graph, count)(net, scores, margin)
    paths = zip(ranked.nodes, ranked.starts, ranked.scores, strict=True)
    return [Hypothesis.of_path(graph, *path) for path in paths if path[-1] > -np.inf]


class NBestSearch:
    """Finds `count` strings besides a transcript, and the transcript too if it beats one of them.

    The beam grows from nothing until it holds them. It cuts off no better path, since the heuristic
    is exact. `in_float32` is faster, and gives scores to about 1e-3.
    """

    def __init__(self, graph: TrellisGraph, count: int, in_float32: bool = False) -> None:
        if count < 1:
            raise ValueError(f"count must be at least 1, not {count}")
        self._graph, self._rows, self._in_float32 = graph, count + 1, in_float32
        self._room, self._work = 0, cast(tuple[np.ndarray, ...], ())

    def __call__(
        self,
        net: Network,
        scores: np.ndarray,
        margin: float,
        transcript: np.ndarray = _NO_TRANSCRIPT,
    ) -> RankedPaths:
        """Search within `margin` of the best score. `transcript` has int64 word labels."""
        scores = checked_scores(scores, self._graph)
        if self._in_float32:
            nodes, nonemitting, best = viterbi_trellis(scores, net, min_nodes=0)
        else:
            nodes, nonemitting = forward(scores, net, False)
            best = nonemitting[-1, -1]
        trellis = nodes, nonemitting, _RESOLUTIONS[self._in_float32]
        shape, margin = (self._rows, len(scores)), min(max(float(margin), 0.0), _MAX_BEAM)
        losses, words = np.empty(self._rows), np.empty(len(scores), np.int64)
        beam, room = min(trellis[-1], margin), _ROOM_PER_FRAME * (len(scores) + 16)
        while True:
            losses.fill(np.inf)
            paths = np.zeros(shape, np.int64), np.zeros(shape, bool)
            if not best > -np.inf:
                return RankedPaths(-losses, *paths, words[:0])
            if room > self._room:
                self._room, self._work = room, work_arrays(net, room, self._rows)
            length, wider = search(
                trellis, net, transcript, beam, self._work, losses, *paths, words
            )
            if length < 0:
                room = 4 * self._room
            elif losses[-1] < np.inf or beam >= margin:
                return RankedPaths(best - losses, *paths, words[:length])
            else:
                beam = min(max(wider, 2 * beam), margin)
