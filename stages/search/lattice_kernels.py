"""Compiled passes over a lattice's steps."""

import math

import numpy as np

from ..compiled import inlined, kernel

SOURCE, TARGET, STATE, WORD = range(4)


@kernel
def best_steps(steps: np.ndarray, weights: np.ndarray, nodes: int) -> np.ndarray:
    scores, came_by = np.full(nodes, -np.inf), np.full(nodes, -1)
    scores[0] = 0.0
    for step in range(len(steps)):
        score = scores[steps[step, SOURCE]] + weights[step]
        if score > scores[steps[step, TARGET]]:
            scores[steps[step, TARGET]], came_by[steps[step, TARGET]] = score, step
    path, count, step = np.empty(nodes, np.int64), nodes, came_by[nodes - 1]
    while step >= 0:
        count -= 1
        path[count], step = step, came_by[steps[step, SOURCE]]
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
def posteriors(
    steps: np.ndarray, weights: np.ndarray, nodes: int, avoided: np.ndarray, avoiding: bool
) -> tuple[float, np.ndarray]:
    counts = len(avoided) + 2 if avoiding else 1
    forward, shares = np.full((nodes, counts), -np.inf), np.zeros(len(steps))
    forward[0, 0] = 0.0
    for step in range(len(steps)):
        source, target = steps[step, SOURCE], steps[step, TARGET]
        for count in range(counts):
            if forward[source, count] > -np.inf:
                after = _matched(count, steps[step, WORD], avoided, avoiding)
                score = forward[source, count] + weights[step]
                forward[target, after] = _log_add(forward[target, after], score)
    if avoiding:
        forward[-1, len(avoided)] = -np.inf
    total, mass = -np.inf, np.zeros((nodes, counts))
    for count in range(counts):
        total = _log_add(total, forward[-1, count])
    if total == -np.inf:
        return total, shares
    for count in range(counts):
        mass[-1, count] = math.exp(forward[-1, count] - total)
    for step in range(len(steps) - 1, -1, -1):
        source, target = steps[step, SOURCE], steps[step, TARGET]
        for count in range(counts):
            if forward[source, count] > -np.inf:
                after = _matched(count, steps[step, WORD], avoided, avoiding)
                if mass[target, after] > 0:
                    lead = forward[source, count] + weights[step] - forward[target, after]
                    share = mass[target, after] * math.exp(lead)
                    mass[source, count] += share
                    shares[step] += share
    return total, shares


@kernel
def summed(
    steps: np.ndarray, times: np.ndarray, table: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    sums = np.zeros(len(steps))
    for step in range(len(steps)):
        for frame in range(times[steps[step, SOURCE]], times[steps[step, TARGET]]):
            sums[step] += table[frame, columns[steps[step, STATE]]]
    return sums


@kernel
def present(steps: np.ndarray, times: np.ndarray, size: int) -> np.ndarray:
    """(blocks of `size` frames, states) whether some step has the state in the block."""
    result = np.zeros((-(-times[-1] // size), steps[:, STATE].max() + 1), np.bool_)
    for step in range(len(steps)):
        if steps[step, STATE] >= 0:
            first, end = times[steps[step, SOURCE]], times[steps[step, TARGET]]
            for block in range(first // size, (end - 1) // size + 1):
                result[block, steps[step, STATE]] = True
    return result


@kernel
def covers(steps: np.ndarray, times: np.ndarray, states: np.ndarray) -> np.ndarray:
    """(frames,) whether some step has each frame's given state."""
    result = np.zeros(len(states), np.bool_)
    for step in range(len(steps)):
        for frame in range(times[steps[step, SOURCE]], times[steps[step, TARGET]]):
            result[frame] |= states[frame] == steps[step, STATE]
    return result
