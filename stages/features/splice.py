"""Frame splicing, and the linear projection that follows it in LDA+MLLT."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..declarations import uses
from ..reprs import ShortRepr
from ..validation import MAX_SIZE, Rules, is_array
from .features import Features


def splice_frames(frames: np.ndarray, splice: int) -> np.ndarray:
    """Splice each frame with `splice` frames on either side. The edge frames repeat."""
    count, width = frames.shape
    if not count:
        return np.empty((0, width * (2 * splice + 1)), frames.dtype)
    padded = np.concatenate([*[frames[:1]] * splice, frames, *[frames[-1:]] * splice])
    # In the padded frames, each spliced frame is one run of memory.
    runs = sliding_window_view(padded.reshape(-1), width * (2 * splice + 1))
    return runs[::width].copy()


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
