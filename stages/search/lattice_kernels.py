"""Compiled passes over a lattice's steps."""

import math

import numpy as np

from ..compiled import inlined, kernel

SOURCE, TARGET, STATE, WORD = range(4)


@kernel
def best_path(arcs: np.ndarray, weights: np.ndarray, nodes: int) -> np.ndarray:
    scores, came_by = np.full(nodes, -np.inf), np.full(nodes, -1)
    scores[0] = 0.0
    for arc in range(len(arcs)):
        score = scores[arcs[arc, SOURCE]] + weights[arc]
        if score > scores[arcs[arc, TARGET]]:
            scores[arcs[arc, TARGET]], came_by[arcs[arc, TARGET]] = score, arc
    path, count, arc = np.empty(nodes, np.int64), nodes, came_by[nodes - 1]
    while arc >= 0:
        count -= 1
        path[count], arc = arc, came_by[arcs[arc, SOURCE]]
    return path[count:]


@inlined
def _log_add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high + math.log1p(math.exp(low - high)) if low > high - 30 else high


@inlined
def _matched(count: int, word: int, avoided: np.ndarray, avoiding: bool) -> int:
    """How many of the avoided words a path has said in order; one more than all, if it strayed."""
    if word < 0 or not avoiding:
        return count
    return count + 1 if count < len(avoided) and avoided[count] == word else len(avoided) + 1


@kernel
def forward_backward(
    arcs: np.ndarray, weights: np.ndarray, nodes: int, avoided: np.ndarray, avoiding: bool
) -> tuple[float, np.ndarray]:
    counts = len(avoided) + 2 if avoiding else 1
    forward, posteriors = np.full((nodes, counts), -np.inf), np.zeros(len(arcs))
    forward[0, 0] = 0.0
    for arc in range(len(arcs)):
        source, target = arcs[arc, SOURCE], arcs[arc, TARGET]
        for count in range(counts):
            if forward[source, count] > -np.inf:
                after = _matched(count, arcs[arc, WORD], avoided, avoiding)
                score = forward[source, count] + weights[arc]
                forward[target, after] = _log_add(forward[target, after], score)
    if avoiding:
        forward[-1, len(avoided)] = -np.inf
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
                after = _matched(count, arcs[arc, WORD], avoided, avoiding)
                if mass[target, after] > 0:
                    lead = forward[source, count] + weights[arc] - forward[target, after]
                    share = mass[target, after] * math.exp(lead)
                    mass[source, count] += share
                    posteriors[arc] += share
    return total, posteriors


@kernel
def arc_sums(
    arcs: np.ndarray, times: np.ndarray, table: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    sums = np.zeros(len(arcs))
    for arc in range(len(arcs)):
        for frame in range(times[arcs[arc, SOURCE]], times[arcs[arc, TARGET]]):
            sums[arc] += table[frame, columns[arcs[arc, STATE]]]
    return sums


@kernel
def states_by_block(arcs: np.ndarray, times: np.ndarray, size: int) -> np.ndarray:
    """(blocks of `size` frames, states) whether some step has the state in the block."""
    result = np.zeros((-(-times[-1] // size), arcs[:, STATE].max() + 1), np.bool_)
    for arc in range(len(arcs)):
        if arcs[arc, STATE] >= 0:
            first, end = times[arcs[arc, SOURCE]], times[arcs[arc, TARGET]]
            for block in range(first // size, (end - 1) // size + 1):
                result[block, arcs[arc, STATE]] = True
    return result


@kernel
def covered_frames(arcs: np.ndarray, times: np.ndarray, states: np.ndarray) -> np.ndarray:
    """(frames,) whether some step has each frame's given state."""
    result = np.zeros(len(states), np.bool_)
    for arc in range(len(arcs)):
        for frame in range(times[arcs[arc, SOURCE]], times[arcs[arc, TARGET]]):
            result[frame] |= states[frame] == arcs[arc, STATE]
    return result
