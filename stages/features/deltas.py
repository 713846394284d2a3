"""Delta and delta-delta features, by linear regression."""

from dataclasses import dataclass

import numpy as np

from ..compiled import kernel
from ..declarations import uses
from ..ignored import ignored_notes
from ..validation import MAX_SIZE, Rules
from .features import Features


@dataclass(frozen=True)
class Deltas:
    """The step that appends `orders` orders of deltas, over `window` frames on either side."""

    orders: int
    window: int

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return _with_deltas(np.ascontiguousarray(frames, np.float32), self.orders, self.window)

    def streams(self, dimensions: int) -> tuple[int, ...]:
        """Divide the output into the statics and one stream for each order of deltas."""
        return (dimensions // self.widening,) * self.widening

    def validation_rules(self) -> Rules:
        yield 0 <= self.orders <= MAX_SIZE, "a usable number of orders"
        yield 0 < self.window <= MAX_SIZE, "a usable window"

    reads = "frames"

    @property
    def widening(self) -> int:
        """The factor by which it widens a frame."""
        return self.orders + 1


@kernel
def _with_deltas(static: np.ndarray, orders: int, window: int) -> np.ndarray:
    count, width = static.shape
    result = np.zeros((count, width * (orders + 1)), np.float32)
    for t in range(count):
        for d in range(width):
            result[t, d] = static[t, d]
    norm = window * (window + 1) * (2 * window + 1) / 3
    for source in range(0, orders * width, width):
        for t in range(count):
            for lag in range(1, window + 1):
                ahead, behind = min(t + lag, count - 1), max(t - lag, 0)  # the edge frames repeat
                tap = np.float32(lag / norm)
                for column in range(np.uint64(source), np.uint64(source + width)):
                    change = result[ahead, column] - result[behind, column]
                    result[t, column + np.uint64(width)] += tap * change
    return result


@uses("each", text=False)
def add_deltas(features: Features, orders: int = 2, window: int = 2) -> Features:
    """Append deltas and delta-deltas. The statics and each order form a stream of their own.

    `window` is the number of frames on either side, as in Kaldi's `--delta-window` and HTK's
    DELTAWINDOW.
    """
    if orders < 0 or window < 1:
        raise ValueError(f"orders must be at least 0 and window at least 1, not {orders}, {window}")
    if not orders:
        features = features.with_notes(
            ignored_notes(add_deltas, "as there are no deltas", window=window)
        )
    return features.transformed(Deltas(orders, window))
