"""Grid search over settings, which widens the grid where the best lies on its edge."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np

GridPoint = tuple[float, ...]

_MAX_WIDENINGS = 8


def _smoothed(errors: np.ndarray) -> np.ndarray:
    """Each point averaged with its neighbours, since a small dev set makes the grid jagged."""
    for axis in range(errors.ndim):
        last = errors.shape[axis] - 1
        before = errors.take(np.maximum(np.arange(last + 1) - 1, 0), axis)
        after = errors.take(np.minimum(np.arange(last + 1) + 1, last), axis)
        errors = (before + 4 * errors + after) / 6
    return errors


def _beyond(edge: float, neighbour: float, by_factor: bool) -> float:
    return float(f"{edge * edge / neighbour:.3g}") if by_factor else 2 * edge - neighbour


def search_grid(
    axes: Sequence[Sequence[float]],
    measure: Callable[[list[GridPoint]], Sequence[float]],
    widen: bool = False,
    by_factor: Sequence[bool] = (),
    smooth: bool = True,
) -> tuple[GridPoint, list[int]]:
    """The point with the fewest errors, and the axes at whose end it lies. Each axis is in order.

    Of equals the first wins. With `widen` the one nearest the middle does, and an axis grows by its
    last step while the best lies at its end. Those marked `by_factor` repeat the step's ratio.
    """
    values = [list(dict.fromkeys(axis)) for axis in axes]
    errors: dict[GridPoint, float] = {}
    for _ in range(_MAX_WIDENINGS + 1):
        points, shape = list(product(*values)), tuple(map(len, values))
        new = [point for point in points if point not in errors]
        errors.update(zip(new, measure(new), strict=True))
        grid = np.array([errors[point] for point in points], float).reshape(shape)
        grid = (_smoothed(grid) if smooth else grid).round(9)
        tied = np.argwhere(grid == grid.min())
        off_centre = np.abs(2 * tied + 1 - shape).sum(axis=1)
        places = tied[off_centre.argmin() if widen else 0].tolist()
        best = tuple(axis[place] for axis, place in zip(values, places, strict=True))
        edges = [n for n, size in enumerate(shape) if size > 1 and places[n] in (0, size - 1)]
        if not (widen and edges):
            break
        for n in edges:
            neighbour = values[n][-2 if places[n] else 1]
            scaling = bool(by_factor and by_factor[n] and best[n] * neighbour > 0)
            values[n].insert(places[n] and shape[n], _beyond(best[n], neighbour, scaling))
    return best, edges


def weighted_center(errors: Mapping[GridPoint, float]) -> GridPoint:
    """Average a grid's points, each weighted by how nearly its count of errors is the lowest.

    The weight falls by a factor of e for each square root of that count, which is about the count's
    own sampling error. One more error then moves the choice a little, and not by a whole step.
    """
    counts = np.array([*errors.values()], float)
    weights = np.exp((counts.min() - counts) / np.sqrt(counts.min() + 1))
    return tuple((weights @ np.array([*errors]) / weights.sum()).round(1).tolist())
