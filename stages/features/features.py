"""Feature frames, and the front end that made them."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..corpora.dataset import Dataset, Speech, join_arrays


class Step(Protocol):
    """A frozen dataclass that maps one utterance's samples or frames to (frames, dimensions)."""

    def __call__(self, values: np.ndarray, /) -> np.ndarray: ...


@dataclass(frozen=True)
class FrontEnd:
    """The way from samples to frames. A model keeps it, to transcribe new audio."""

    sample_rate: int
    frame_rate: float
    steps: tuple[Step, ...]

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        values = samples
        for step in self.steps:
            values = step(values)
        return np.ascontiguousarray(values, dtype=np.float32)


@dataclass(frozen=True, kw_only=True)
class Features(Dataset):
    """`values` is (frames, dimensions). `streams` are the widths of its blocks of columns.

    `front_end` is None for features that audio alone does not determine.
    """

    streams: tuple[int, ...]
    front_end: FrontEnd | None = None

    @property
    def dimensions(self) -> int:
        return int(self.values.shape[1])

    def front_end_with(self, step: Step) -> FrontEnd | None:
        if self.front_end is None:
            return None
        return replace(self.front_end, steps=(*self.front_end.steps, step))

    def transformed(self, step: Step, streams: tuple[int, ...]) -> "Features":
        """These features after one more step, applied to each utterance."""
        arrays = [step(frames) for frames in self]
        return self.with_arrays(arrays, streams=streams, front_end=self.front_end_with(step))


def analyse(speech: Speech, step: Step, frame_rate: float) -> Features:
    """The features that `step` makes from each utterance's samples."""
    values, bounds = join_arrays([step(samples) for samples in speech])
    return Features(
        corpus=speech.corpus,
        utterances=speech.utterances,
        values=values,
        bounds=bounds,
        rate=frame_rate,
        lexicon=speech.lexicon,
        condition=speech.condition,
        notes=speech.notes,
        streams=(values.shape[1],),
        front_end=FrontEnd(round(speech.rate), frame_rate, (step,)),
    )
