"""Feature frames, the front end that made them, and the two helpers that build a front end.

`extract_features` makes frames from samples, and `Features.transformed` makes frames from frames.
Both record their step in the features' `FrontEnd`, so a model trained on them can decode new audio.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import takewhile
from typing import Any, Protocol, TypeVar

import numpy as np

from ..corpora.dataset import Dataset, Speech
from ..corpora.grouping import group_by
from ..corpora.media.audio import check_rate
from ..reprs import ShortRepr
from ..validation import MAX_SIZE, MAX_WIDTH, Rules, is_built_in

_AnyDataset = TypeVar("_AnyDataset", bound=Dataset)


class FeatureTransform(Protocol):
    """One step of a front end: it maps an utterance's samples or frames to (frames, dimensions).

    It must be a frozen dataclass, so that a model can store it, and must not write to its input.
    Its output is cast to float32. It may also have:

    - `by_speaker = True`, to be given all of a speaker's utterances within a split, end to end.
      It must then return one row for each row that it is given.
    - A method `streams(dimensions)`, which divides an output of that width into streams.
    """

    def __call__(self, values: np.ndarray, /) -> np.ndarray: ...


@dataclass(frozen=True)
class FrontEnd(ShortRepr):
    """The chain of steps from samples to frames. A model keeps it, to decode new audio."""

    sample_rate: int
    frame_rate: float
    steps: tuple[FeatureTransform, ...]

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """Compute the frames of one utterance, which counts as a speaker of its own."""
        return self.of_speaker([samples])[0]

    def of_speaker(self, utterances: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Compute the frames of each of one speaker's utterances, from their samples."""
        for step in self.steps:
            utterances = _apply_to_speaker(step, utterances)
        return list(utterances)

    @property
    def frame_offset(self) -> float:
        """The start time of the first frame in seconds: half of window length less frame shift."""
        framing = getattr(self.steps[0], "framing", None)
        return (framing.length - framing.shift) / 2 / self.sample_rate if framing else 0.0

    def validation_rules(self) -> Rules:
        check_rate(self.sample_rate)
        yield 1 <= self.frame_rate <= self.sample_rate, "a frame rate from 1 to its sample rate"
        yield self.steps, "steps"
        first = self.steps[0]
        if is_built_in(first):
            yield getattr(first, "reads", "") == "samples", "a first step that reads samples"
        # A user's first step may only filter the samples, ahead of one of ours such as MFCC.
        yield from frame_step_rules(self.steps[1:], allow_analysis=not is_built_in(first))


@dataclass(frozen=True, kw_only=True)
class Features(Dataset):
    """The feature frames of a corpus: `values` is (frames, dimensions), at `rate` frames a second.

    `streams` are the widths of its blocks of columns. `front_end` is None for features that audio
    alone does not determine.
    """

    streams: tuple[int, ...]
    front_end: FrontEnd | None = None

    @property
    def dimensions(self) -> int:
        """The number of values in a frame."""
        return int(self.values.shape[1])

    def front_end_with(self, step: FeatureTransform) -> FrontEnd | None:
        """Return the front end with one more step, or None if there is no front end."""
        if self.front_end is None:
            return None
        return replace(self.front_end, steps=(*self.front_end.steps, step))

    def transformed(
        self, step: FeatureTransform, streams: tuple[int, ...] | None = None
    ) -> "Features":
        """Apply a step to each utterance's frames, and append it to the front end.

        The step maps (frames, dimensions) to (frames, new dimensions), at the same frame rate.
        `streams` are the widths of the result's streams. By default they are those that the step
        declares, or else the present ones if the width is unchanged, or else a single stream.
        """
        result = _apply(step, self, front_end=self.front_end_with(step))
        return replace(result, streams=streams or _streams(step, self.streams, result.values))


def extract_features(
    speech: Speech, front_end: FeatureTransform | FrontEnd, frame_rate: float | None = None
) -> Features:
    """Compute features from each utterance's samples, with one step or with a whole `FrontEnd`.

    A step is given mono float32 samples at `speech.rate`, whose full scale is 1, not 32768 as in
    Kaldi and HTK. (Our MFCC, LPC and ETSI steps multiply them by `framing.FULL_SCALE` when they
    window them.) It returns (frames, dimensions), at `frame_rate` frames a second, and becomes the
    first step of the features' front end.

    A `FrontEnd` has its own frame rate. It gives exactly the frames that its steps give as stages,
    per-speaker CMVN included, and is itself the front end of the result.
    """
    if not isinstance(front_end, FrontEnd):
        if frame_rate is None:
            raise ValueError("a single step needs a frame_rate, in frames a second")
        front_end = FrontEnd(round(speech.rate), frame_rate, (front_end,))
    rates = front_end.sample_rate, front_end.frame_rate
    if rates != (round(speech.rate), frame_rate or front_end.frame_rate):
        raise ValueError(f"the front end makes {rates[1]:g} frames a second from {rates[0]} Hz")
    # A shard may hold only some of a speaker's utterances.
    sharded = tuple(takewhile(lambda step: not _is_by_speaker(step), front_end.steps))
    dataset = speech.map_rows(_call, (replace(front_end, steps=sharded),))
    for step in front_end.steps[len(sharded) :]:
        dataset = _apply(step, dataset)
    values, streams = speech.shard([0])[0], tuple[int, ...]()
    for step in front_end.steps:  # one utterance shows each step's width
        (values,) = _apply_to_speaker(step, [values])
        streams = _streams(step, streams, values)
    shared = {field.name: getattr(dataset, field.name) for field in fields(Dataset)}
    shared["rate"] = front_end.frame_rate
    return Features(**shared, streams=streams, front_end=front_end)


def speaker_groups(dataset: Dataset) -> list[list[int]]:
    """Group the utterances' indices for per-speaker CMVN: by speaker, within each split.

    An utterance without a speaker stands alone.
    """
    keys = [(u.speaker, u.split) if u.speaker else i for i, u in enumerate(dataset.utterances)]
    return list(group_by(range(len(keys)), keys.__getitem__).values())


def frame_step_rules(steps: Sequence[FeatureTransform], allow_analysis: bool = False) -> Rules:
    """Yield the validation rules for steps on frames; with `allow_analysis`, also on samples.

    Each of hmmlab's steps declares whether it `reads` frames or samples, and may declare its
    `widening`, the factor by which it multiplies a frame's width.
    """
    allowed = ("frames", "samples") if allow_analysis else ("frames",)
    ours = [step for step in steps if is_built_in(step)]
    yield len(steps) < MAX_SIZE, f"fewer than {MAX_SIZE} steps"
    yield all(getattr(step, "reads", "") in allowed for step in ours), "later steps on frames"
    width = math.prod(getattr(step, "widening", 1) for step in ours)
    yield width <= MAX_WIDTH, "frames of a usable width"


def _is_by_speaker(step: FeatureTransform) -> bool:
    return getattr(step, "by_speaker", False)


def _apply_to_speaker(step: FeatureTransform, utterances: Sequence[np.ndarray]) -> list[np.ndarray]:
    outputs: Iterable[np.ndarray] = map(step, utterances)
    if _is_by_speaker(step):
        ends = np.cumsum([len(values) for values in utterances])
        outputs = np.split(step(np.concatenate(utterances)), ends[:-1])
    return [np.ascontiguousarray(values, np.float32) for values in outputs]


def _call(step: FeatureTransform, values: np.ndarray) -> np.ndarray:
    return step(values)


def _apply(step: FeatureTransform, dataset: _AnyDataset, **changes: Any) -> _AnyDataset:
    if not _is_by_speaker(step):
        return dataset.map_rows(_call, (step,), **changes)
    outputs: dict[int, np.ndarray] = {}
    for group in speaker_groups(dataset):
        outputs |= zip(group, _apply_to_speaker(step, [dataset[i] for i in group]), strict=True)
    return dataset.with_arrays((outputs[index] for index in range(len(dataset))), **changes)


def _streams(step: Any, before: tuple[int, ...], output: np.ndarray) -> tuple[int, ...]:
    if callable(getattr(step, "streams", None)):
        return step.streams(output.shape[1])
    return before if (sum(before),) == output.shape[1:] else output.shape[1:]
