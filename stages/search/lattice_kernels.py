"""Numba kernels that pass over a lattice's arcs."""

import math

import numpy as np

from ..compiled import inlined, kernel

SOURCE, TARGET, STATE, WORD = range(4)


@kernel
def best_path(arcs: np.ndarray, weights: np.ndarray, nodes: int) -> np.ndarray:
    """Return the arcs of the best path from the first node to the last, in order."""
    scores, backpointers = np.full(nodes, -np.inf), np.full(nodes, -1)
    scores[0] = 0.0
    for arc in range(len(arcs)):
        score = scores[arcs[arc, SOURCE]] + weights[arc]
        if score > scores[arcs[arc, TARGET]]:
            scores[arcs[arc, TARGET]], backpointers[arcs[arc, TARGET]] = score, arc
    path, count, arc = np.empty(nodes, np.int64), nodes, backpointers[nodes - 1]
    while arc >= 0:
        count -= 1
        path[count], arc = arc, backpointers[arcs[arc, SOURCE]]
    return path[count:]


@inlined
def _log_add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high + math.log1p(math.exp(low - high)) if low > high - 30 else high


@inlined
def _matched(count: int, word: int, excluded: np.ndarray, excluding: bool) -> int:
    """How many excluded words a path has matched in order; one more than all after a mismatch."""
    if word < 0 or not excluding:
        return count
    return count + 1 if count < len(excluded) and excluded[count] == word else len(excluded) + 1


@kernel
def forward_backward(
    arcs: np.ndarray, weights: np.ndarray, nodes: int, excluded: np.ndarray, excluding: bool
) -> tuple[float, np.ndarray]:
    """Return the total log score and arc posteriors, if `excluding` without one word string."""
    counts = len(excluded) + 2 if excluding else 1
    forward, posteriors = np.full((nodes, counts), -np.inf), np.zeros(len(arcs))
    forward[0, 0] = 0.0
    for arc in range(len(arcs)):
        source, target = arcs[arc, SOURCE], arcs[arc, TARGET]
        for count in range(counts):
            if forward[source, count] > -np.inf:
                after = _matched(count, arcs[arc, WORD], excluded, excluding)
                score = forward[source, count] + weights[arc]
                forward[target, after] = _log_add(forward[target, after], score)
    if excluding:
        forward[-1, len(excluded)] = -np.inf
    total, mass = -np.inf, np.zeros((nodes, counts))
    for count in range(counts):
        total = _log_add(total, forward[-1, count])
    if total == -np.inf:
        return total, posteriors
    for count in range(counts):
        mass[-1, count] = math.exp(forward[-1, count] - total)
    for arc in range(len(arcs) - 1, -1, -1):
        source, target = arcs[arc, SOURCE], arcs[arc, TARGET]
        for count in range(counts):
            if forward[source, count] > -np.inf:
                after = _matched(count, arcs[arc, WORD], excluded, excluding)
                if mass[target, after] > 0:
                    gap = forward[source, count] + weights[arc] - forward[target, after]
                    posterior = mass[target, after] * math.exp(gap)
                    mass[source, count] += posterior
                    posteriors[arc] += posterior
    return total, posteriors


@kernel
def arc_sums(
    arcs: np.ndarray, times: np.ndarray, table: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Return, for each arc, the sum of `table[frame, columns[state]]` over its frames."""
    sums = np.zeros(len(arcs))
    for arc in range(len(arcs)):
        for frame in range(times[arcs[arc, SOURCE]], times[arcs[arc, TARGET]]):
            sums[arc] += table[frame, columns[arcs[arc, STATE]]]
    return sums


@kernel
def states_by_block(arcs: np.ndarray, times: np.ndarray, size: int) -> np.ndarray:
    """Return (blocks of `size` frames, states): whether some arc has the state in the block."""
    result = np.zeros((-(-times[-1] // size), arcs[:, STATE].max() + 1), np.bool_)
    for arc in range(len(arcs)):
        if arcs[arc, STATE] >= 0:
            first, end = times[arcs[arc, SOURCE]], times[arcs[arc, TARGET]]
            for block in range(first // size, (end - 1) // size + 1):
                result[block, arcs[arc, STATE]] = True
    return result


@kernel
def covered_frames(arcs: np.ndarray, times: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Return, for each frame, whether some arc has the given state then."""
    result = np.zeros(len(states), np.bool_)
    for arc in range(len(arcs)):
        for frame in range(times[arcs[arc, SOURCE]], times[arcs[arc, TARGET]]):
            result[frame] |= states[frame] == arcs[arc, STATE]
    return result
