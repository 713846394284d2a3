"""The ways through a unit: skips, steps back, and the tee that passes it by."""

import numpy as np

Skips = tuple[tuple[float, ...], ...]
"""(states + 1, states + 1) probabilities of where a path goes once it leaves.

Row 0 is the entry and row i + 1 state i. Column j is state j, and the last is the exit. How long a
state is kept is no part of this: it is the model's `stay`.
"""
HmmArcs = tuple[np.ndarray, np.ndarray]
"""(steps, 3) from, to, and the state that emits or -1; and each step's log probability.

Junction 0 is before the unit, 1 after it, and 2 + i after its state i.
"""


def as_skips(matrix: np.ndarray) -> Skips:
    """From counts or unnormalised probabilities."""
    return tuple(map(tuple, (matrix / matrix.sum(axis=1, keepdims=True)).tolist()))


def hmm_arcs(size: int, skips: Skips | None) -> HmmArcs:
    if skips is None:
        after = [*range(2, size + 1), 1]
        return np.column_stack([[0, *after[:-1]], after, range(size)]), np.zeros(size)
    rows, columns = np.nonzero(np.array(skips))
    exits = columns == size
    steps = [rows + (rows > 0), np.where(exits, 1, columns + 2), np.where(exits, -1, columns)]
    return np.column_stack(steps), np.log(np.array(skips)[rows, columns])


def min_duration(skips: Skips) -> int:
    """The fewest frames that lead through the unit."""
    possible = np.array(skips) > 0
    reached = possible[0]
    for frames in range(len(skips)):
        if reached[-1]:
            return frames
        reached = possible[1:][reached[:-1]].any(axis=0)
    raise ValueError("a unit has no way from its entry to its exit")


def bakis_skips(size: int, weight: float = 0.2) -> Skips:
    """Bakis's topology: each state but the first and the last may be passed over."""
    matrix = np.eye(size + 1)
    for row in range(1, size - 1):
        matrix[row, row : row + 2] = 1 - weight, weight
    return as_skips(matrix)


def silence_skips(size: int, weight: float = 0.2) -> Skips:
    """The first state may jump to the last, and the last back to the first."""
    matrix = np.eye(size + 1)
    if size > 1:
        matrix[1, size - 1] += weight
        matrix[size, 0] += weight
    return as_skips(matrix)
