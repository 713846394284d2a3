"""Feature frames, and the front end that made them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Protocol

import numpy as np

from ..corpora.dataset import Dataset, Shard, Speech, join_arrays
from ..corpora.media.audio import check_rate
from ..parallel import map_shards
from ..validation import MAX_SIZE, MAX_WIDTH, Rules, is_ours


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

    def of_speaker(self, utterances: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Each one's frames. A step that is marked `by_speaker` gets them all at once."""
        for step in self.steps:
            if getattr(step, "by_speaker", False):
                ends = np.cumsum([len(values) for values in utterances])
                utterances = np.split(step(np.concatenate(utterances)), ends[:-1])
            else:
                utterances = [step(values) for values in utterances]
        return [np.ascontiguousarray(values, dtype=np.float32) for values in utterances]

    @property
    def lead(self) -> float:
        """Seconds before the first frame's own time begins, since its window is longer."""
        framing = getattr(self.steps[0], "framing", None)
        return (framing.length - framing.shift) / 2 / self.sample_rate if framing else 0.0

    def validation_rules(self) -> Rules:
        check_rate(self.sample_rate)
        yield 1 <= self.frame_rate <= self.sample_rate, "a frame rate from 1 to its sample rate"
        yield self.steps, "steps"
        first = self.steps[0]
        yield (
            not is_ours(first) or getattr(first, "reads", "") == "samples",
            "an analysis as its first step",
        )
        # A user's first step may only filter the samples, before one of our analyses.
        yield from frame_step_rules(self.steps[1:], allow_analysis=not is_ours(first))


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
        arrays = (step(frames) for frames in self)
        return self.with_arrays(arrays, streams=streams, front_end=self.front_end_with(step))


def _each(step: Step, shard: Shard) -> list[np.ndarray]:
    return [step(values) for values in shard]


def analyse(speech: Speech, step: Step, frame_rate: float) -> Features:
    """The features that `step` makes from each utterance's samples."""
    parts = map_shards(_each, (step,), speech.shards(range(len(speech))))
    values, bounds = join_arrays(chain.from_iterable(parts))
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


def frame_step_rules(steps: Sequence[Step], allow_analysis: bool = False) -> Rules:
    """The validation rules for steps that transform frames."""
    allowed = ("frames", "samples") if allow_analysis else ("frames",)
    ours = [step for step in steps if is_ours(step)]
    yield len(steps) < MAX_SIZE, f"fewer than {MAX_SIZE} steps"
    yield all(getattr(step, "reads", "") in allowed for step in ours), "later steps on frames"
    width = math.prod(getattr(step, "widening", 1) for step in ours)
    yield width <= MAX_WIDTH, "frames of a usable width"
