"""Frame splicing, and the linear projection that follows it in LDA+MLLT."""

from dataclasses import dataclass

import numpy as np

from ..declarations import uses
from ..reprs import ShortRepr
from ..validation import MAX_SIZE, Rules, is_array
from .features import Features


def splice_frames(frames: np.ndarray, splice: int) -> np.ndarray:
    """Splice each frame with `splice` frames on either side. The edge frames repeat."""
    indices = np.arange(len(frames))[:, None] + np.arange(-splice, splice + 1)
    stacked = frames[np.clip(indices, 0, len(frames) - 1)]
    return stacked.reshape(len(frames), frames.shape[1] * (2 * splice + 1))


@dataclass(frozen=True)
class Projection(ShortRepr):
    """The step that splices frames and multiplies them by a matrix, such as that of LDA+MLLT.

    `splice` frames are taken on either side. `matrix` is (new dimensions, spliced dimensions).
    """

    splice: int
    matrix: np.ndarray

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        if frames.shape[1] * (2 * self.splice + 1) != self.matrix.shape[1]:
            raise ValueError(f"the projection does not take frames of {frames.shape[1]} dimensions")
        return splice_frames(frames, self.splice) @ self.matrix.T.astype(np.float32)

    def streams(self, dimensions: int) -> tuple[int, ...]:
        """Declare the output to be one stream, since the matrix mixes those of the input."""
        return (dimensions,)

    def validation_rules(self) -> Rules:
        yield is_array(self.matrix, (None, None)), "a matrix"
        yield 0 <= self.splice <= MAX_SIZE, "a usable splice width"

    reads = "frames"


@uses("each", text=False)
def project(features: Features, projection: Projection) -> Features:
    """Splice the frames and apply a linear transform, such as that of LDA+MLLT."""
    return features.transformed(projection)
