"""Context vectors: features that hold averages of neighbouring frames (Kurimo, table III)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...ignored import ignored_notes
from ...validation import MAX_SIZE, MAX_WIDTH, Rules


@dataclass(frozen=True)
class ContextVectors:
    """A feature transform that stacks window averages of some columns and differences of others.

    `columns` are averaged over each of the adjoining `windows`, of which the middle one is centred
    on the frame. The `differenced` columns follow, as differences between frames `span` apart.
    """

    columns: tuple[int, ...]
    windows: tuple[int, ...]
    differenced: tuple[int, ...]
    span: int

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        if not all(0 <= column < frames.shape[1] for column in (*self.columns, *self.differenced)):
            raise ValueError(f"the context needs other columns than the frames' {frames.shape[1]}")
        middle, ahead, length = len(self.windows) // 2, self.span // 2, len(frames)
        start = -sum(self.windows[:middle]) - self.windows[middle] // 2
        margin = max(sum(self.windows), self.span)
        # The first and last frames repeat.
        padded = (
            frames.take(np.arange(-margin, length + margin), 0, mode="clip") if length else frames
        )
        static, dynamic = padded.take(self.columns, axis=1), padded[:, list(self.differenced)]

        def shifted(values: np.ndarray, offset: int) -> np.ndarray:
            return values[margin + offset : margin + offset + length]

        parts = []
        for width in self.windows:
            parts.append(reduce(np.add, (shifted(static, start + i) for i in range(width))) / width)
            start += width
        return np.hstack([*parts, shifted(dynamic, ahead) - shifted(dynamic, ahead - self.span)])

    def streams(self, dimensions: int) -> tuple[int, ...]:
        """Divide the output into the averages and, if there are any, the differences."""
        differences = len(self.differenced)
        return tuple(width for width in (dimensions - differences, differences) if width)

    def validation_rules(self) -> Rules:
        yield min(self.windows, default=0) > 0 and sum(self.windows) <= MAX_SIZE, "usable windows"
        width = len(self.columns) * len(self.windows) + len(self.differenced)
        yield width <= MAX_WIDTH and 0 < self.span <= MAX_SIZE, "a usable width and span"

    reads = "frames"


@uses("each", text=False)
def add_context(
    features: Features,
    cepstra: int = 20,
    windows: Sequence[int] = (1,),
    delta_cepstra: int = 0,
    delta_energy: bool = False,
    delta_span: int = 5,
) -> Features:
    """Make context vectors from the first `cepstra` and the energy, which is the last column."""
    energy = features.dimensions - 1
    if not (0 <= cepstra <= energy and 0 <= delta_cepstra <= energy):
        raise ValueError(f"cepstra and delta_cepstra must be from 0 to the features' {energy}")
    if min(windows, default=0) < 1 or delta_span < 1:
        raise ValueError("windows and delta_span must each be at least 1 frame")
    differenced = (*range(delta_cepstra), *[energy] * delta_energy)
    step = ContextVectors((*range(cepstra), energy), tuple(windows), differenced, delta_span)
    if not differenced:
        notes = ignored_notes(add_context, "without deltas", delta_span=delta_span)
        features = replace(features, notes=(*features.notes, *notes))
    return features.transformed(step)
