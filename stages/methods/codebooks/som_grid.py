"""The hexagonal grid of a self-organising map."""

import math

import numpy as np


def grid_shape(units: int) -> tuple[int, int]:
    """Return the (columns, rows) nearest to a square: 70 units are 10 by 7."""
    rows = max(r for r in range(1, math.isqrt(units) + 1) if units % r == 0)
    return units // rows, rows


def grid_positions(units: int) -> np.ndarray:
    """Return the (units, 2) coordinates, row by row. Neighbours are 1 apart."""
    row, column = np.divmod(np.arange(units), grid_shape(units)[0])
    return np.column_stack([column + row % 2 / 2, row * math.sqrt(3) / 2])


def grid_distances(units: int) -> np.ndarray:
    """Return (units, units) distances, rounded so that a radius of 1 holds every neighbour."""
    positions = grid_positions(units)
    return np.linalg.norm(positions[:, None] - positions, axis=2).round(9)


def grid_neighbors(units: int, radius: float) -> np.ndarray:
    """Return a row for each unit: the units within `radius` of it, padded with itself."""
    distances = grid_distances(units)
    order = np.argsort(distances, axis=1, kind="stable")[:, : (distances <= radius).sum(1).max()]
    return np.where(np.take_along_axis(distances, order, 1) <= radius, order, order[:, :1])
