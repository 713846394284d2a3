"""Force-aligns a corpus speaker by speaker, and goes on past what cannot be aligned."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ....stages.alignment.results import AlignedRecording as AlignedRecording
from ....stages.alignment.word_alignment import WordAligner
from ....stages.corpora.corpus import Lexicon, RawFormat, Recording
from ....stages.corpora.media.audio import read_waveform
from ....stages.corpora.media.speech import cut_recording
from ....stages.decoding.recognizer import Recognizer
from ....stages.features.vad import trim_silence
from ...messages import cause_of, say_each

_BATCH_SECONDS = 900


_Batch = list[tuple[AlignedRecording, np.ndarray, int]]


def align_recordings(
    recordings: Sequence[Recording],
    recognizer: Recognizer,
    lexicon: Lexicon,
    raw_format: RawFormat | None = None,
) -> Iterator[AlignedRecording]:
    """Force-align each recording to its transcript, and yield the result or the failure."""
    if (front_end := recognizer.model.front_end) is None:
        raise ValueError("this model's features cannot be made from audio alone")
    aligner = WordAligner(recognizer, lexicon)

    def aligned_together(batch: _Batch) -> Iterator[AlignedRecording]:
        try:
            features = trim_silence([item[1:] for item in batch], front_end)
            timings = aligner(features, [item[0].recording.utterance.words for item in batch])
        except ValueError as error:
            if len(batch) == 1:
                yield replace(batch[0][0], failure=str(error))
            for item in batch if len(batch) > 1 else ():
                yield from aligned_together([item])
            return
        for (aligned, samples, rate), timing in zip(batch, timings, strict=True):
            count = len(aligned.recording.utterance.words)
            failure = f"its {count} words cannot be fitted to its {len(samples) / rate:.2f} s"
            yield replace(aligned, timing=timing, failure="" if timing else failure)

    for batch in _batches(recordings, raw_format):
        yield from (aligned for aligned, _, _ in batch if aligned.failure)
        if batch := [item for item in batch if not item[0].failure]:
            yield from aligned_together(batch)


def _batches(recordings: Sequence[Recording], raw_format: RawFormat | None) -> Iterator[_Batch]:
    """Batches of one speaker's recordings, each with its samples and their rate."""
    speakers, read = defaultdict(list), lru_cache(1)(read_waveform)
    for recording in recordings:
        speakers[recording.utterance.speaker or recording.audio].append(recording)
    for group in speakers.values():
        batch, seconds = [], 0.0
        for recording in group:
            try:
                whole, rate, notes = read(*recording.source(raw_format))
                samples = cut_recording(recording, whole, rate)
                if samples.min() == samples.max():
                    raise ValueError("it holds nothing but digital silence")
            except (ValueError, OSError) as error:
                batch.append((AlignedRecording(recording, failure=cause_of(error)), np.zeros(0), 1))
                continue
            say_each("warning", notes)
            batch.append((AlignedRecording(recording, len(whole) / rate), samples, rate))
            if (seconds := seconds + len(samples) / rate) > _BATCH_SECONDS:
                yield batch
                batch, seconds = [], 0.0
        yield batch
