"""The transitions within a unit's HMM: skips, backward transitions and the tee."""

import numpy as np

Skips = tuple[tuple[float, ...], ...]
"""(states + 1, states + 1) transition probabilities, given that the self-loop is not taken.

Row 0 is the entry and row i + 1 state i. Column j is state j, and the last is the exit. The
self-loops are the model's `self_loop_prob`.
"""
HmmArcs = tuple[np.ndarray, np.ndarray]
"""(arcs, 3) source, target, and the emitting state or -1; and each arc's log probability.

Non-emitting node 0 is before the unit, 1 after it, and 2 + i after its state i.
"""


def as_skips(matrix: np.ndarray) -> Skips:
    """Normalise a matrix of counts or weights to `Skips`."""
    return tuple(map(tuple, (matrix / matrix.sum(axis=1, keepdims=True)).tolist()))


def hmm_arcs(size: int, skips: Skips | None) -> HmmArcs:
    """Return the arcs of a unit with `size` states. Without `skips` it is left-to-right."""
    if skips is None:
        targets = [*range(2, size + 1), 1]
        return np.column_stack([[0, *targets[:-1]], targets, range(size)]), np.zeros(size)
    rows, columns = np.nonzero(np.array(skips))
    exits = columns == size
    arcs = [rows + (rows > 0), np.where(exits, 1, columns + 2), np.where(exits, -1, columns)]
    return np.column_stack(arcs), np.log(np.array(skips)[rows, columns])


def min_duration(skips: Skips) -> int:
    """Return the fewest frames on a path through the unit."""
    possible = np.array(skips) > 0
    reached = possible[0]
    for frames in range(len(skips)):
        if reached[-1]:
            return frames
        reached = possible[1:][reached[:-1]].any(axis=0)
    raise ValueError("a unit has no path from its entry to its exit")


def bakis_skips(size: int, weight: float = 0.2) -> Skips:
    """Make a Bakis topology: an inner state is skipped with probability `weight`."""
    matrix = np.eye(size + 1)
    for row in range(1, size - 1):
        matrix[row, row : row + 2] = 1 - weight, weight
    return as_skips(matrix)


def silence_skips(size: int, weight: float = 0.2) -> Skips:
    """Make HTK's silence topology: the first and last states may jump to each other.

    Each such jump has `weight`, against 1 for the usual transition.
    """
    matrix = np.eye(size + 1)
    if size > 1:
        matrix[1, size - 1] += weight
        matrix[size, 0] += weight
    return as_skips(matrix)
