"""Aligns a corpus speaker by speaker, and goes on past what cannot be aligned.

Each audio file is decoded once and in chunks, whatever the order of its segments in the corpus.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..corpora.corpus import AudioSource, Lexicon, Media, RawFormat, Recording, Utterance
from ..corpora.grouping import group_by
from ..corpora.media.audio import Waveform, read_chunks, resample
from ..corpora.media.speech import cut_recording
from ..features.vad import require_signal
from .results import AlignedRecording, WordAlignment
from .word_alignment import WordAligner

_BATCH_SECONDS = 900
"""A speaker's recordings are normalised and adapted together, up to about this length."""
_MAX_WAITING_BYTES = 200 << 20
_LONG_SECONDS = 360
"""A longer recording is kept at the model's sample rate, if that is lower than its own."""


@dataclass
class _File:
    """What is known of an audio file so far."""

    samples: int = 0
    rate: int = 1
    notes: dict[str, None] = field(default_factory=dict)
    is_read: bool = False


@dataclass
class _Segment:
    """A recording while it is read and aligned."""

    recording: Recording
    file: _File
    # A bytearray grows in place, whereas joining an hour of chunks would hold them twice.
    audio: bytearray = field(default_factory=bytearray)
    rate: int = 0
    timing: WordAlignment | None = None
    failure: str = ""

    @property
    def samples(self) -> np.ndarray:
        return np.frombuffer(self.audio, np.float32)

    @property
    def seconds(self) -> float:
        return len(self.samples) / (self.rate or 1)

    def extend(self, samples: np.ndarray, model_rate: int) -> None:
        self.rate = self.rate or self.file.rate
        if self.rate > model_rate and self.seconds + len(samples) / self.rate > _LONG_SECONDS:
            held = resample(self.samples, self.rate, model_rate) if self.audio else self.samples
            self.audio, self.rate = bytearray(held.data), model_rate
        samples = resample(samples, self.file.rate, self.rate)
        self.audio += np.ascontiguousarray(samples, np.float32).data

    def result(self) -> AlignedRecording:
        seconds, notes = self.file.samples / self.file.rate, tuple(self.file.notes)
        return AlignedRecording(self.recording, seconds, self.timing, self.failure, notes)


def align_corpus(
    recordings: Sequence[Recording],
    aligner: WordAligner,
    lexicon: Lexicon,
    raw_format: RawFormat | None = None,
) -> Iterator[AlignedRecording]:
    """Align each recording to its transcript, and yield its result or its failure.

    The results and their order do not depend on the order of the recordings.
    """
    model_rate, done = aligner.front_end.sample_rate, list[_Segment]()
    for batch in _batches(recordings, raw_format, model_rate):
        _align([segment for segment in batch if not segment.failure], aligner, lexicon)
        for segment in batch:
            segment.audio = bytearray()
        # A result gives its file's length, so it waits until that has been read.
        by_state = group_by([*done, *batch], lambda segment: segment.file.is_read)
        yield from (segment.result() for segment in by_state.get(True, ()))
        done = by_state.get(False, [])
    yield from (segment.result() for segment in done)


def read_signal(media: Media, model_rate: int) -> Waveform:
    """Read a whole audio file as `align_corpus` does. Raises a ValueError if it is unusable."""
    recording = Recording(Utterance("", ()), media)
    (segment,) = _read_segments(recording.source(None), [recording], model_rate)
    if segment.failure:
        raise ValueError(segment.failure)
    return Waveform(segment.samples, segment.rate, list(segment.file.notes))


def _align(batch: Sequence[_Segment], aligner: WordAligner, lexicon: Lexicon) -> None:
    if not batch:
        return
    transcripts = [segment.recording.utterance.words for segment in batch]
    try:
        timings = aligner.align_audio([(s.samples, s.rate) for s in batch], transcripts, lexicon)
    except (ValueError, ArithmeticError, MemoryError) as error:
        failure = "memory ran out" if isinstance(error, MemoryError) else _one_line(error)
    else:
        for segment, words, timing in zip(batch, transcripts, timings, strict=True):
            unfit = f"its {len(words)} words cannot be fitted to its {segment.seconds:.2f} s"
            segment.timing, segment.failure = timing, "" if timing else unfit
        return
    if len(batch) == 1:
        batch[0].failure = failure
    else:  # halves, so that most of the others are still adapted together
        _align(batch[: len(batch) // 2], aligner, lexicon)
        _align(batch[len(batch) // 2 :], aligner, lexicon)


def _batches(
    recordings: Sequence[Recording], raw_format: RawFormat | None, model_rate: int
) -> Iterator[list[_Segment]]:
    """Batches of one speaker's recordings with their audio."""
    ordered = sorted(recordings, key=lambda r: (r.utterance.speaker, r.utterance.id))
    unread = Counter(map(_speaker, recordings))
    waiting: dict[Hashable, list[_Segment]] = defaultdict(list)
    seconds, sizes = defaultdict[Hashable, float](float), Counter[Hashable]()
    for source, group in group_by(ordered, lambda r: r.source(raw_format)).items():
        for segment in _read_segments(source, group, model_rate):
            speaker = _speaker(segment.recording)
            waiting[speaker].append(segment)
            unread[speaker] -= 1
            seconds[speaker] += segment.seconds
            sizes[speaker] += len(segment.audio)
            if unread[speaker] and seconds[speaker] <= _BATCH_SECONDS:
                if sizes.total() <= _MAX_WAITING_BYTES:
                    continue
                ((speaker, _),) = sizes.most_common(1)
            del seconds[speaker], sizes[speaker]
            yield waiting.pop(speaker)


def _speaker(recording: Recording) -> Hashable:
    return recording.utterance.speaker or (recording.audio, recording.channel)


def _read_segments(
    source: AudioSource, recordings: Sequence[Recording], model_rate: int
) -> Iterator[_Segment]:
    """Yield each recording of one file as soon as it has been read, or has failed."""
    file = _File()
    unread = [_Segment(r, file) for r in sorted(recordings, key=lambda r: r.start or 0)]
    try:
        for samples, file.rate, notes in read_chunks(*source[:2], channel=source.channel):
            file.notes |= dict.fromkeys(notes)
            offset, file.samples = file.samples, file.samples + len(samples)
            later = []
            for segment in unread:
                start, end = segment.recording.start or 0, segment.recording.end
                first, last = np.rint(np.array([start, np.inf if end is None else end]) * file.rate)
                low, high = np.nan_to_num([first - offset, last - offset]).clip(0, len(samples))
                if low < high:
                    segment.extend(samples[int(low) : int(high)], model_rate)
                if 0 <= first < last <= file.samples:
                    yield _checked(segment)
                else:
                    later.append(segment)
            unread = later
        samples = np.zeros(0)  # frees the last chunk
    except (ValueError, OSError) as error:
        for segment in unread:
            segment.failure, segment.audio = _one_line(error), bytearray()
    file.is_read = True
    yield from (segment if segment.failure else _checked(segment) for segment in unread)


def _checked(segment: _Segment) -> _Segment:
    """Fail a segment here if it can be foreseen, so that its speaker's batch stays whole."""
    file = segment.file
    try:
        cut_recording(segment.recording, np.broadcast_to(0, file.samples), file.rate)
        require_signal(segment.samples, segment.rate)
    except ValueError as error:
        segment.failure, segment.audio = _one_line(error), bytearray()
    return segment


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__
