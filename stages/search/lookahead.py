"""Acoustic look-ahead: how well a token's state can go on to match the frames that are to come.

A backward Viterbi pass runs over the tied states alone, where a state may be followed by any state
that follows it somewhere in the graph. The beam search adds the result to each token's score before
it prunes. So it drops a wrong phone as it begins, and keeps a path that is about to catch up.
"""

import numpy as np

from .. import lanes
from ..compiled import kernel
from ..graph.search_graph import SearchGraph
from ..lanes import LANES

ANY, EXIT = range(2)
"""The look-ahead of a token that may stay in its state or leave it, and of one that leaves."""
HORIZON = 16
"""The frames beyond a block that its look-ahead takes into account."""
_DISCOUNT = np.float32(0.9)
"""Each frame counts this much of the one before: the further ahead, the more the words matter."""
_MAX_SUCCESSORS = 256
"""A state with more, such as a whole word's last, counts as followed by the best of all states."""
_NO_SUCCESSOR = np.float32(-1e6)


class Lookahead:
    """The look-ahead in one graph, for a model with `states` tied states. It reuses its result."""

    def __init__(self, graph: SearchGraph, states: int) -> None:
        pairs = graph.successors
        is_broad = np.bincount(pairs[:, 0], minlength=states) > _MAX_SUCCESSORS
        to_best = np.column_stack([np.flatnonzero(is_broad), np.full(is_broad.sum(), states)])
        pairs = np.unique(np.vstack([pairs[~is_broad[pairs[:, 0]]], to_best]), axis=0)
        counts = np.bincount(pairs[:, 0], minlength=states)
        # Round k takes the kth successor of each state that has one, which vectorises.
        self._places = np.argsort(np.argsort(-counts, kind="stable")).astype(np.uint32)
        rounds = np.arange(len(pairs)) - (np.cumsum(counts) - counts)[pairs[:, 0]]
        order = np.lexsort((self._places[pairs[:, 0]], rounds))
        self._successors, self._sizes = pairs[order, 1].astype(np.uint32), np.bincount(rounds)
        self._result = np.empty((0, 2, states), np.float32)

    def __call__(self, scores: np.ndarray, following: np.ndarray) -> np.ndarray:
        """Return (frames + 1, 2, states): the look-ahead before each row of `scores`, and after.

        `following` has the scores of the next frames, if there are any. The best of a row is 0.
        """
        following = following[:HORIZON]
        if len(self._result) < (rows := len(scores) + len(following) + 1):
            self._result = np.empty((rows, *self._result.shape[1:]), np.float32)
        self._result[rows - 1] = 0
        network = self._successors, self._sizes, self._places
        _backward(following, *network, self._result[len(scores) :])
        _backward(scores, *network, self._result)
        return self._result[: len(scores) + 1]


@kernel
def _backward(
    scores: np.ndarray,
    successors: np.ndarray,
    sizes: np.ndarray,
    places: np.ndarray,
    result: np.ndarray,
) -> None:
    """Fill in a row of `result` for each row of `scores`, going back from the row after them.

    Round k has `sizes[k]` of `successors`, for the states in the order of their `places`. The
    successor after the last state stands for the best state.
    """
    states = np.uint64(len(places))
    entering = np.full(len(places) + LANES, -np.inf, np.float32)
    leaving = np.empty(len(places), np.float32)
    for t in range(len(scores) - 1, -1, -1):
        for s in range(states):
            entering[s], leaving[s] = scores[t, s] + _DISCOUNT * result[t + 1, ANY, s], -np.inf
        peaks, entering[states] = lanes.broadcast(-np.inf), -np.inf
        for offset in range(0, len(places), LANES):
            peaks = lanes.maximum(peaks, lanes.load(entering, offset))
        best = entering[states] = lanes.reduce_max(peaks)
        start = np.uint64(0)
        for size in sizes:
            for place in range(np.uint64(size)):
                value = entering[successors[start + place]]
                leaving[place] = value if value > leaving[place] else leaving[place]
            start += np.uint64(size)
        for s in range(states):
            result[t, EXIT, s] = max(leaving[places[s]] - best, _NO_SUCCESSOR)
        for s in range(states):
            result[t, ANY, s] = max(result[t, EXIT, s], entering[s] - best)
