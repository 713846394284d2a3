"""The weighted second moments that every linear transform is estimated from."""

import numpy as np

from ..compiled import kernel

_BLOCK = 256


@kernel
def _products(rows: np.ndarray) -> np.ndarray:
    """Each row's products of two of its values, as `np.triu_indices` orders them."""
    count, width = rows.shape
    result = np.empty((count, width * (width + 1) // 2), np.float32)
    for t in range(count):
        place = np.uint64(0)
        for i in range(width):
            for j in range(np.uint64(width - i)):
                result[t, place + j] = rows[t, i] * rows[t, np.uint64(i) + j]
            place += np.uint64(width - i)
    return result


def weighted_outers(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(k, d, d): for each column of (n, k) weights, the weighted sum of (n, d) rows' squares."""
    upper, lower = np.triu_indices(rows.shape[1])
    packed = np.zeros((weights.shape[1], len(upper)))
    for start in range(0, len(rows), _BLOCK):
        block = np.ascontiguousarray(rows[start : start + _BLOCK], np.float32)
        packed += weights[start : start + _BLOCK].astype(np.float32).T @ _products(block)
    result = np.empty((len(packed), rows.shape[1], rows.shape[1]))
    result[:, upper, lower] = result[:, lower, upper] = packed
    return result


@kernel
def add_rows(sums: np.ndarray, owners: np.ndarray, rows: np.ndarray) -> None:
    """`np.add.at(sums, owners, rows)`, but fast."""
    for t in range(len(rows)):
        own = sums[owners[t]]
        for k in range(rows.shape[1]):
            own[k] += rows[t, k]


def with_ones(rows: np.ndarray) -> np.ndarray:
    return np.column_stack([rows, np.ones(len(rows), rows.dtype)])


def optimize_rows(
    squares: np.ndarray, linear: np.ndarray, count: float, sweeps: int = 20
) -> np.ndarray:
    """The (d, d or d + 1) matrix W, from the identity, that maximises row by row

        count * log |det W[:, :d]| + sum over i of (w_i . linear[i] - w_i . squares[i] w_i / 2).

    Gales (1998), "Maximum likelihood linear transformations for HMM-based speech recognition".
    """
    size = len(squares)
    inverses = np.linalg.inv(squares)
    plain = (inverses @ linear[:, :, None])[:, :, 0]
    matrix = np.eye(*linear.shape)
    for _ in range(sweeps):
        inverse = np.linalg.inv(matrix[:, :size])
        for i in range(size):
            cofactors = inverse[:, i].copy()
            direction = inverses[i, :, :size] @ cofactors
            a, b = cofactors @ direction[:size], cofactors @ plain[i, :size]
            # The root that keeps the determinant's sign.
            row = plain[i] + direction * (np.sqrt(b * b + 4 * a * count) - b) / (2 * a)
            change = (row - matrix[i])[:size] @ inverse
            inverse -= np.outer(cofactors, change / (1 + change[i]))
            matrix[i] = row
    return matrix
