"""The front-end steps of HTK's qualifiers _E, _Z and _N that hmmlab's own features do not use."""

import math
from dataclasses import dataclass

import numpy as np

from ..features.cmvn import MeanSubtraction
from ..validation import Rules

DELTA_LETTERS = "DAT"


@dataclass(frozen=True)
class EnergyNormalization:
    """HTK's ENORMALISE, for frames that end with their log energy.

    The energy is floored at `floor_db` below its peak, scaled, and shifted so that its peak is 1.
    """

    scale: float
    floor_db: float

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        below_peak = frames[:, -1].max(initial=-np.inf) - frames[:, -1]
        energy = 1 - self.scale * np.minimum(below_peak, self.floor_db * math.log(10) / 10)
        return np.column_stack([frames[:, :-1], energy]).astype(np.float32)

    def validation_rules(self) -> Rules:
        yield math.isfinite(self.scale) and math.isfinite(self.floor_db), "finite settings"

    reads = "frames"


@dataclass(frozen=True)
class StaticMeanSubtraction:
    """HTK's _Z, which leaves out the log energy and the `orders` of deltas that frames have."""

    orders: int
    has_energy: bool

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        count = frames.shape[1] // (self.orders + 1) - self.has_energy
        return np.hstack([MeanSubtraction()(frames[:, :count]), frames[:, count:]])

    def validation_rules(self) -> Rules:
        yield 0 <= self.orders <= len(DELTA_LETTERS), "a usable number of orders"

    reads = "frames"


@dataclass(frozen=True)
class StaticEnergyRemoval:
    """HTK's _N: drops the static energy or C0 of frames with `orders` of deltas, but not those."""

    orders: int

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return np.delete(frames, frames.shape[1] // (self.orders + 1) - 1, axis=1)

    def streams(self, dimensions: int) -> tuple[int, ...]:
        """Divide the output into the statics and one stream for each order of deltas."""
        width = (dimensions + 1) // (self.orders + 1)
        return (width - 1, *[width] * self.orders)

    def validation_rules(self) -> Rules:
        yield 1 <= self.orders <= len(DELTA_LETTERS), "a usable number of orders"

    reads = "frames"


def delta_orders(kind: str) -> int:
    """Count the orders of deltas in a parameter kind."""
    return len(set(kind.upper().split("_")[1:]) & set(DELTA_LETTERS))
