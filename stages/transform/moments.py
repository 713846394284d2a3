"""Weighted second moments, and the row-by-row update that fMLLR and MLLT share."""

import numpy as np

from ..compiled import kernel

_BLOCK = 256


@kernel
def _products(rows: np.ndarray) -> np.ndarray:
    """Each row's products of two of its values, as `np.triu_indices` orders them."""
    count, width = rows.shape
    result = np.empty((count, width * (width + 1) // 2), np.float32)
    for t in range(count):
        offset = np.uint64(0)
        for i in range(width):
            for j in range(np.uint64(width - i)):
                result[t, offset + j] = rows[t, i] * rows[t, np.uint64(i) + j]
            offset += np.uint64(width - i)
    return result


def weighted_outers(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sum the outer products of (n, d) rows under each column of (n, k) weights: (k, d, d)."""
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
    """Add each row to `sums[owners[row]]`, as `np.add.at` does, but faster."""
    for t in range(len(rows)):
        total = sums[owners[t]]
        for k in range(rows.shape[1]):
            total[k] += rows[t, k]


def with_ones(rows: np.ndarray) -> np.ndarray:
    """Append a column of ones, for an affine transform's offset."""
    return np.column_stack([rows, np.ones(len(rows), rows.dtype)])


def optimize_rows(
    squares: np.ndarray, linear: np.ndarray, count: float, sweeps: int = 20
) -> np.ndarray:
    """Find a transform W row by row, starting from the identity.

    W is (d, d) or (d, d + 1), and maximises

        count * log |det W[:, :d]| + sum over i of (w_i . linear[i] - w_i . squares[i] w_i / 2).

    Gales (1998), "Maximum likelihood linear transformations for HMM-based speech recognition".
    """
    size = len(squares)
    inverses = np.linalg.inv(squares)
    least_squares = (inverses @ linear[:, :, None])[:, :, 0]
    matrix = np.eye(*linear.shape)
    for _ in range(sweeps):
        inverse = np.linalg.inv(matrix[:, :size])
        for i in range(size):
            cofactors = inverse[:, i].copy()
            direction = inverses[i, :, :size] @ cofactors
            a, b = cofactors @ direction[:size], cofactors @ least_squares[i, :size]
            # The root that keeps the determinant's sign.
            row = least_squares[i] + direction * (np.sqrt(b * b + 4 * a * count) - b) / (2 * a)
            change = (row - matrix[i])[:size] @ inverse
            inverse -= np.outer(cofactors, change / (1 + change[i]))
            matrix[i] = row
    return matrix
