"""Loads the audio of a corpus into a dataset."""

from collections.abc import Generator, Sequence
from dataclasses import replace

import numpy as np

from ...declarations import holds_out_dev
from ...ignored import ignored_notes
from ...parallel import balanced_slices, is_in_run, join_shards
from ..corpus import Corpus, RawFormat, Recording
from ..dataset import Speech
from ..grouping import group_by
from ..pcm import Pcm16, to_16_bits
from ..splits import assign_splits, require_test_set
from .audio import check_rate, media_name, probe_audio, read_waveform, resample
from .containers import media_size

_END_SLACK_SECONDS = 0.05  # segment times are usually rounded
_MAX_NOTES = 5
_SHARD_BYTES = 16 << 20  # of files, which may decode to thirty times that
MIN_16_BIT_BYTES = 100 << 20
"""From this size of files on, a run keeps their samples in 16 bits, if that is exact."""


@holds_out_dev(default=0.1)
def load_speech(
    corpus: Corpus,
    rate: int | None = None,
    dev_fraction: float = 0.1,
    test_fraction: float = 0.2,
    split_seed: int = 0,
) -> Speech:
    """Load a corpus's audio at one sample rate, and hold out any missing dev or test set.

    `rate` is by default the lowest in the training and dev sets.
    """
    corpus = split_corpus(corpus, dev_fraction, test_fraction, split_seed)
    if rate is not None:
        check_rate(rate)
    sources = [recording.source(corpus.raw_format) for recording in corpus.recordings]
    untested = [s for s, u in zip(sources, corpus.utterances, strict=True) if u.split != "test"]
    deciding = dict.fromkeys(untested or sources) if rate is None else {}
    rate = rate or probe_audio(*next(iter(deciding))[:2]).rate
    in_file = group_by(range(len(sources)), sources.__getitem__)
    files = [[corpus.recordings[index] for index in indices] for indices in in_file.values()]
    decides = [source in deciding for source in in_file]
    sizes = [media_size(source.media) for source in in_file]
    shards = [(files[run], decides[run]) for run in balanced_slices(sizes, _SHARD_BYTES)]
    in_16_bits, joined = is_in_run() and sum(sizes) >= MIN_16_BIT_BYTES, None
    while joined is None:
        try:
            joined = join_shards(_read_files, (corpus.raw_format, rate, in_16_bits), shards)
        except _LowerRate:  # most corpora have one rate, so the other headers are read only now
            rate = min(probe_audio(*source[:2]).rate for source in deciding)
        except _Not16Bits:
            in_16_bits = False
    values = Pcm16(joined.values) if in_16_bits else joined.values
    speech = Speech.from_corpus(corpus, values=values, bounds=joined.bounds, rate=rate)
    order = np.argsort(np.concatenate(list(in_file.values())))
    if (np.diff(order) < 0).any():  # each file is read once, so its utterances came together
        speech = speech.take(order.tolist()).with_fields(utterances=speech.utterances)
    rates = {file_rate for file_rates, _ in joined.extras for file_rate in file_rates}
    warnings = [warning for _, each in joined.extras for warning in each]
    notes = limit_notes(warnings)
    if others := sorted(rates - {rate}):
        listed = ", ".join(map(str, others))
        notes.append(f"Audio of {corpus.name} at {listed} Hz is resampled to {rate} Hz.")
    return speech.with_notes(notes)


def split_corpus(
    corpus: Corpus, dev_fraction: float = 0.1, test_fraction: float = 0.2, split_seed: int = 0
) -> Corpus:
    """Hold out any missing dev or test set, which is the first step of `load_speech`."""
    given_splits, notes = {utterance.split for utterance in corpus.utterances}, list[str]()
    if test_fraction and "test" in given_splits:
        reason = f"as {corpus.name} has a test set"
        notes += ignored_notes(load_speech, reason, test_fraction=test_fraction)
    if {"dev", "test"} <= given_splits:
        reason = f"as {corpus.name} has a dev and a test set"
        notes += ignored_notes(load_speech, reason, split_seed=split_seed)
    corpus = assign_splits(corpus, dev_fraction, test_fraction, split_seed)
    if test_fraction:
        require_test_set(corpus)
    return replace(corpus, notes=(*corpus.notes, *notes))


def limit_notes(notes: list[str]) -> list[str]:
    """Keep the first few notes on defective files, so that they do not bury the other notes."""
    notes = list(dict.fromkeys(notes))
    rest = len(notes) - _MAX_NOTES
    return notes[:_MAX_NOTES] + [f"{rest} more audio files have such defects."] * (rest > 0)


def cut_recording(recording: Recording, samples: np.ndarray, rate: int) -> np.ndarray:
    """Cut the segment between a recording's `start` and `end` from its file's samples."""
    if recording.start is None and recording.end is None:
        return samples
    seconds = len(samples) / rate
    start = recording.start or 0.0
    end = seconds if recording.end is None else recording.end
    if 0 <= start < end <= seconds + _END_SLACK_SECONDS:
        part = samples[round(start * rate) : round(end * rate)]
        if len(part):
            return part
    raise ValueError(
        f"utterance {recording.utterance.id} runs from {start:g} to {end:g} s, which is no part "
        f"of the {seconds:g} s in {media_name(recording.audio)}"
    )


class _LowerRate(Exception):
    """Stops the loading when a file has a lower sample rate than the one assumed."""


class _Not16Bits(Exception):
    """Stops the loading when 16 bits cannot hold an utterance's samples exactly."""


def _read_files(
    raw_format: RawFormat | None,
    rate: int,
    in_16_bits: bool,
    shard: tuple[Sequence[Sequence[Recording]], Sequence[bool]],
) -> Generator[np.ndarray, None, tuple[set[int], list[str]]]:
    """Yield each recording's samples, and return the files' sample rates and notes on defects.

    The shard lists each file's recordings, and whether its rate may lower that of the corpus.
    """
    rates, warnings = set(), []
    for recordings, decides_rate in zip(*shard, strict=True):
        samples, file_rate, notes = read_waveform(*recordings[0].source(raw_format))
        if decides_rate and file_rate < rate:
            raise _LowerRate
        rates.add(file_rate)
        warnings += notes
        for recording in recordings:
            part = resample(cut_recording(recording, samples, file_rate), file_rate, rate)
            if not len(part):
                raise ValueError(f"utterance {recording.utterance.id} has no samples at {rate} Hz")
            if not in_16_bits:  # a copy frees the rest of the file
                yield part.astype(np.float32, copy=2 * len(part) < len(samples))
            elif (integers := to_16_bits(part)) is not None:
                yield integers
            else:
                raise _Not16Bits
    return rates, warnings
