"""Neighbouring frames side by side, through a matrix."""

from dataclasses import dataclass

import numpy as np

from ..validation import MAX_SIZE, Rules, is_array
from .features import Features


def spliced(frames: np.ndarray, reach: int) -> np.ndarray:
    """Each frame with `reach` more on either side; the ends repeat."""
    places = np.arange(len(frames))[:, None] + np.arange(-reach, reach + 1)
    joined = frames[np.clip(places, 0, len(frames) - 1)]
    return joined.reshape(len(frames), frames.shape[1] * (2 * reach + 1))


@dataclass(frozen=True)
class Projection:
    """`matrix` is (new dimensions, spliced dimensions)."""

    reach: int
    matrix: np.ndarray

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        if frames.shape[1] * (2 * self.reach + 1) != self.matrix.shape[1]:
            raise ValueError(f"the projection is not one of frames with {frames.shape[1]} values")
        return spliced(frames, self.reach) @ self.matrix.T.astype(np.float32)

    def validation_rules(self) -> Rules:
        yield (
            is_array(self.matrix, (None, None)) and 0 <= self.reach <= MAX_SIZE,
            "a matrix and a reach",
        )

    reads = "frames"


def project(features: Features, projection: Projection) -> Features:
    return features.transformed(projection, (len(projection.matrix),))
