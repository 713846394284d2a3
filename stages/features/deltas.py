"""Dynamic features by regression."""

from dataclasses import dataclass

import numpy as np

from ..compiled import kernel
from ..validation import MAX_SIZE, Rules
from .features import Features


@dataclass(frozen=True)
class Deltas:
    """Appends `orders` derivatives, each a regression over `reach` frames on either side."""

    orders: int
    reach: int

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return _with_deltas(np.ascontiguousarray(frames, np.float32), self.orders, self.reach)

    def validation_rules(self) -> Rules:
        yield 0 <= self.orders <= MAX_SIZE and 0 < self.reach <= MAX_SIZE, "usable orders and reach"

    reads = "frames"

    @property
    def widening(self) -> int:
        """The factor by which it widens a frame."""
        return self.orders + 1


@kernel
def _with_deltas(static: np.ndarray, orders: int, reach: int) -> np.ndarray:
    count, width = static.shape
    result = np.zeros((count, width * (orders + 1)), np.float32)
    for t in range(count):
        for d in range(width):
            result[t, d] = static[t, d]
    norm = reach * (reach + 1) * (2 * reach + 1) / 3
    for source in range(0, orders * width, width):
        for t in range(count):
            for lag in range(1, reach + 1):
                ahead, behind = min(t + lag, count - 1), max(t - lag, 0)  # the ends repeat
                tap = np.float32(lag / norm)
                for column in range(np.uint64(source), np.uint64(source + width)):
                    change = result[ahead, column] - result[behind, column]
                    result[t, column + np.uint64(width)] += tap * change
    return result


def add_deltas(features: Features, orders: int = 2, reach: int = 2) -> Features:
    """Static features, then each derivative as a stream of its own."""
    if orders < 0 or reach < 1:
        raise ValueError(f"orders must be at least 0 and reach at least 1, not {orders}, {reach}")
    return features.transformed(Deltas(orders, reach), (features.dimensions,) * (orders + 1))
