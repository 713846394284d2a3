"""Weighted second moments, and the row-by-row update that fMLLR and MLLT share."""

import numpy as np

from .. import lanes
from ..compiled import kernel
from ..lanes import LANES, aligned_zeros

_BLOCK, _TILE = 128, 4
"""So many rows are summed in float32, under so many columns of weights at a time."""


@kernel
def _add_outers(
    packed: np.ndarray, rows: np.ndarray, weights: np.ndarray, products: np.ndarray
) -> None:
    """Add to `packed[k]` the rows' products of two values, as `np.triu_indices` orders them.

    `weights` has a multiple of `_TILE` columns. `products` is `_BLOCK` rows as wide as `packed`,
    which is pairs of vectors and a spare one.
    """
    width, stride = rows.shape[1], packed.shape[1]
    row = np.zeros(width + LANES, np.float32)
    for start in range(0, len(rows), _BLOCK):
        count = min(_BLOCK, len(rows) - start)
        for t in range(count):
            for i in range(width):
                row[i] = rows[start + t, i]
            at = t * stride
            for i in range(width):
                for j in range(i, width, LANES):  # what spills over is overwritten next
                    lanes.store(products, at + j - i, lanes.load(row, j) * row[i])
                at += width - i
        for pair in range(0, stride - LANES, 2 * LANES):
            for k in range(0, len(packed), _TILE):
                a = b = c = d = e = f = g = h = lanes.broadcast(0.0)
                for t in range(count):
                    at, w = t * stride + pair, weights[np.uint64(start + t)]
                    x, y = lanes.load(products, at), lanes.load(products, at + LANES)
                    a, b, c, d = a + x * w[k], b + x * w[k + 1], c + x * w[k + 2], d + x * w[k + 3]
                    e, f, g, h = e + y * w[k], f + y * w[k + 1], g + y * w[k + 2], h + y * w[k + 3]
                for i, (left, right) in enumerate(((a, e), (b, f), (c, g), (d, h))):
                    lanes.add_to(packed, (k + i) * stride + pair, left)
                    lanes.add_to(packed, (k + i) * stride + pair + LANES, right)


def weighted_outers(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sum the outer products of (n, d) rows under each column of (n, k) weights: (k, d, d)."""
    (upper, lower), columns = np.triu_indices(rows.shape[1]), weights.shape[1]
    products = aligned_zeros(_BLOCK, 2 * -(-len(upper) // (2 * LANES)) + 1).reshape(_BLOCK, -1)
    if columns % _TILE:
        weights = np.pad(weights, [(0, 0), (0, -columns % _TILE)])
    packed = np.zeros((weights.shape[1], products.shape[1]))
    rows, weights = (np.ascontiguousarray(x, np.float32) for x in (rows, weights))
    _add_outers(packed, rows, weights, products)
    result = np.empty((columns, rows.shape[1], rows.shape[1]))
    result[:, upper, lower] = result[:, lower, upper] = packed[:columns, : len(upper)]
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
    inverses = np.ascontiguousarray(np.linalg.inv(squares), float)
    least_squares = np.ascontiguousarray((inverses @ linear[:, :, None])[:, :, 0], float)
    matrix = np.eye(*linear.shape)
    for _ in range(sweeps):
        inverse = np.linalg.inv(matrix[:, :size])
        _update_rows(matrix, inverse, inverses, least_squares, float(count))
    return matrix


@kernel
def _update_rows(
    matrix: np.ndarray,
    inverse: np.ndarray,
    inverses: np.ndarray,
    least_squares: np.ndarray,
    count: float,
) -> None:
    """Run one sweep of `optimize_rows`, and keep `inverse` that of the matrix's square part."""
    size, width = matrix.shape
    cofactors, direction, change = np.empty(size), np.empty(width), np.empty(size)
    for i in range(size):
        a = b = 0.0
        for j in range(size):
            cofactors[j], change[j] = inverse[j, i], 0.0
        for j in range(width):
            total = 0.0
            for k in range(size):
                total += inverses[i, j, k] * cofactors[k]
            direction[j] = total
        for j in range(size):
            a, b = a + cofactors[j] * direction[j], b + cofactors[j] * least_squares[i, j]
        # The root that keeps the determinant's sign.
        root = (np.sqrt(b * b + 4 * a * count) - b) / (2 * a)
        for j in range(width):
            value = least_squares[i, j] + direction[j] * root
            step, matrix[i, j] = value - matrix[i, j], value
            for k in range(size if j < size else 0):
                change[k] += step * inverse[j, k]
        for j in range(size):  # Sherman-Morrison
            factor = cofactors[j] / (1 + change[i])
            for k in range(size):
                inverse[j, k] -= factor * change[k]
