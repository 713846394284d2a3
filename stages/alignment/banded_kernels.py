"""The Numba kernel for forward-backward in a left-to-right graph whose nodes have time bands."""

import math

import numpy as np

from ..compiled import inlined, kernel

OUTSIDE = -1
"""The source of an arc that starts a path, and the target of one that ends it."""
IMPOSSIBLE = -1e30


@inlined
def _log_add(a: float, b: float) -> float:
    high, gap = max(a, b), abs(a - b)
    return high + math.log1p(math.exp(-gap)) if gap < 15 and high > IMPOSSIBLE else high


@kernel
def arrivals(
    scores: np.ndarray,
    states: np.ndarray,
    bands: np.ndarray,
    log_loops: np.ndarray,
    arcs: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Return the log probability of reaching each node at each frame of its band, before it emits.

    `scores` is (frames, states). Node n emits from `states[n]` in the frames `range(*bands[n])`,
    and the result holds those of all nodes end to end. `arcs` is (arcs, 2), sorted by target, and
    each leads to a later node. Reversing the graph and the frames gives the backward pass.
    """
    offsets = np.zeros(len(states) + 1, np.int64)
    for node in range(len(states)):
        offsets[node + 1] = offsets[node] + bands[node, 1] - bands[node, 0]
    result, arc = np.full(offsets[-1], IMPOSSIBLE), 0
    for node in range(len(states)):
        first, end = bands[node, 0], bands[node, 1]
        own = offsets[node] - first
        while arc < len(arcs) and arcs[arc, 1] <= node:
            source = arcs[arc, 0]
            if arcs[arc, 1] == node and source == OUTSIDE and first == 0 and end > 0:
                result[own] = weights[arc]
            elif arcs[arc, 1] == node and source != OUTSIDE:
                other = offsets[source] - bands[source, 0]
                for t in range(max(first, bands[source, 0] + 1), min(end, bands[source, 1] + 1)):
                    leaving = result[other + t - 1] + scores[t - 1, states[source]] + weights[arc]
                    result[own + t] = _log_add(result[own + t], leaving)
            arc += 1
        for t in range(first + 1, end):
            staying = result[own + t - 1] + scores[t - 1, states[node]] + log_loops[node]
            result[own + t] = _log_add(result[own + t], staying)
    return result
