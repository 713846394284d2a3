"""N-best lists of isolated words, which need no search: each word's best path is traced back."""

from collections.abc import Sequence

import numpy as np

from .. import lanes
from ..compiled import kernel
from ..graph.trellis_graph import TrellisGraph
from ..lanes import LANES
from .trellis import checked_scores
from .trellis_kernels import FIRST, LAST, SOURCE, TARGET, WORD, Network

_START, _ENTER, _LOOP, _EXIT = range(4)
"""A node's log probabilities: of starting in it, arriving from the last, staying and leaving."""


def has_only_isolated_words(graph: TrellisGraph) -> bool:
    """Whether every path of the graph is one HMM instance of a word."""
    is_parallel = (graph.hmms[:, [SOURCE, TARGET]] == (0, 1)).all() and not len(graph.epsilons)
    return bool(is_parallel and graph.nonemitting_count == 2 and (graph.hmms[:, WORD] >= 0).all())


class IsolatedWordSearch:
    """Finds the `count` best words besides a transcript, with path scores in float32."""

    def __init__(self, graph: TrellisGraph, net: Network, count: int) -> None:
        if not has_only_isolated_words(graph):
            raise ValueError("the graph has paths other than single words")
        _, log_loop, log_exit, hmms, hmm_weights, *_ = net
        nodes, width = len(log_loop), max(len(log_loop), LANES)
        arcs = np.full((4, width), -np.inf, np.float32)
        arcs[_ENTER, 1:nodes], arcs[_LOOP, :nodes], arcs[_EXIT, :nodes] = (
            log_exit[:-1],
            log_loop,
            log_exit,
        )
        arcs[_START, hmms[:, FIRST]], arcs[_ENTER, hmms[:, FIRST]] = hmm_weights, -np.inf
        self._graph, self._rows, self._arcs = graph, count + 1, (arcs, hmms, graph.node_states)
        self._columns = np.resize(graph.columns, width)
        self._has_own_columns = np.array_equal(self._columns, np.arange(width))
        self._trellis, self._ends = np.zeros((1, width + 1), np.float32), np.empty(len(hmms))

    def __call__(
        self, scores: np.ndarray, lengths: Sequence[int], transcripts: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rank the words of utterances laid end to end, whose transcripts are word labels.

        It returns (utterances, count + 1) scores and (count + 1, frames) states, ordered as in
        `nbest.RankedPaths`, and each utterance's best word.
        """
        scores = checked_scores(scores, self._graph)
        if sum(lengths) != len(scores) or len(lengths) != len(transcripts):
            raise ValueError("the lengths do not fit the scores and the transcripts")
        if not self._has_own_columns:
            scores = scores.take(self._columns, axis=1)
        if max(lengths) > len(self._trellis):
            self._trellis = np.zeros((max(lengths), self._trellis.shape[1]), np.float32)
        totals, best = np.empty((len(lengths), self._rows)), np.array(transcripts, np.int64)
        paths, work = np.zeros((self._rows, len(scores)), np.int64), (self._trellis, self._ends)
        _rank(scores, np.array(lengths, np.int64), *self._arcs, *work, best, totals, paths)
        return totals, paths, best


@kernel
def _rank(
    scores: np.ndarray,
    lengths: np.ndarray,
    arcs: np.ndarray,
    hmms: np.ndarray,
    node_states: np.ndarray,
    trellis: np.ndarray,
    ends: np.ndarray,
    words: np.ndarray,
    totals: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Fill in the results. The best `words` replace the transcripts'.

    Node j is column j of `scores` and j + 1 of `trellis`, so that each has a column before it. Row
    t of both includes frame t.
    """
    start, width = 0, arcs.shape[1]
    for u in range(len(lengths)):
        length, word, top = lengths[u], words[u], -np.inf
        for t in range(length):
            for vector in range(0, width, LANES):
                j = vector if vector < width - LANES else width - LANES  # the last overlaps
                better, at = lanes.load(arcs, _START * width + j), t * (width + 1) + j
                if t:
                    staying = lanes.load(trellis, at - width) + lanes.load(arcs, _LOOP * width + j)
                    arriving = lanes.load(trellis, at - width - 1)
                    better = lanes.maximum(arriving + lanes.load(arcs, _ENTER * width + j), staying)
                lanes.store(trellis, at + 1, better + lanes.load(scores, (start + t) * width + j))
        for h in range(len(hmms)):
            j = hmms[h, LAST]
            ends[h] = trellis[length - 1, j + 1] + arcs[_EXIT, j] if length else -np.inf
        for row in range(len(paths)):
            best, score = 0, -np.inf
            for h in range(len(hmms)):
                if ends[h] > score and (row or hmms[h, WORD] == word):
                    best, score = h, ends[h]
            totals[u, row], j = score, hmms[best, LAST]
            if not -np.inf < score < np.inf:
                continue
            if score > top:
                top, words[u] = score, hmms[best, WORD]
            for h in range(len(hmms)):
                if hmms[h, WORD] == hmms[best, WORD]:
                    ends[h] = -np.inf
            for t in range(length - 1, 0, -1):
                paths[row, start + t] = node_states[j]
                j -= trellis[t - 1, j] + arcs[_ENTER, j] >= trellis[t - 1, j + 1] + arcs[_LOOP, j]
            paths[row, start] = node_states[j]
        start += length
