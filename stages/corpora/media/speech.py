"""Loads the audio of a corpus into a dataset."""

import os
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...declarations import holds_out_dev
from ...ignored import ignored_notes
from ...parallel import balanced_slices, map_shards
from ..corpus import AudioSource, Corpus, Media, RawFormat, Recording
from ..dataset import Speech, join_arrays
from ..grouping import group_by
from ..splits import assign_splits, require_test_set
from .audio import check_rate, media_name, probe_audio, read_waveform, resample

_END_SLACK_SECONDS = 0.05  # segment times are usually rounded
_MAX_NOTES = 5
_SHARD_BYTES = 16 << 20  # of files, which may decode to thirty times that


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
    # Most corpora have one rate, so the other headers are read only if a lower one turns up.
    while (loaded := _read_all(corpus, sources, rate, deciding)) is None:
        rate = min(probe_audio(*source[:2]).rate for source in deciding)
    values, bounds, rates, warnings = loaded
    notes = limit_notes(warnings)
    if others := sorted(rates - {rate}):
        listed = ", ".join(map(str, others))
        notes.append(f"Audio of {corpus.name} at {listed} Hz is resampled to {rate} Hz.")
    return Speech.from_corpus(corpus, values=values, bounds=bounds, rate=rate).with_notes(notes)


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


def _read_all(
    corpus: Corpus, sources: list[AudioSource], rate: int, deciding: Container[AudioSource]
) -> tuple[np.ndarray, np.ndarray, set[int], list[str]] | None:
    """Read every recording at `rate`; None if one of the `deciding` files has a lower one."""
    in_file = group_by(range(len(sources)), sources.__getitem__)
    files = [[corpus.recordings[index] for index in indices] for indices in in_file.values()]
    runs = balanced_slices([_size(source.media) for source in in_file], _SHARD_BYTES)
    rates: set[int] = set()
    warnings: list[str] = []

    def waveforms() -> Iterator[np.ndarray]:
        shared, shards = (corpus.raw_format, rate), [files[run] for run in runs]
        for parts, file_rates, notes in map_shards(_read_files, shared, shards):
            if any(low < rate and source in deciding for source, low in file_rates.items()):
                raise _LowerRate
            rates.update(file_rates.values())
            warnings.extend(notes)
            yield from parts

    try:
        values, bounds = join_arrays(waveforms())
    except _LowerRate:
        return None
    order = np.argsort(np.concatenate(list(in_file.values())))
    if (np.diff(order) < 0).any():  # each file is read once, so its utterances came together
        read, ends = values, bounds
        values, bounds = join_arrays(read[ends[i] : ends[i + 1]] for i in order)
    return values, bounds, rates, warnings


def _size(media: Media) -> int:
    with suppress(OSError):  # reading it will say what is wrong
        return len(media) if isinstance(media, bytes) else os.stat(media).st_size
    return 0


def _read_files(
    raw_format: RawFormat | None, rate: int, files: Sequence[Sequence[Recording]]
) -> tuple[list[np.ndarray], dict[AudioSource, int], list[str]]:
    """The samples of each file's recordings, the files' sample rates, and notes on defects."""
    parts, rates, warnings = [], {}, []
    for recordings in files:
        source = recordings[0].source(raw_format)
        samples, file_rate, notes = read_waveform(*source)
        rates[source] = file_rate
        warnings += notes
        for recording in recordings:
            part = resample(cut_recording(recording, samples, file_rate), file_rate, rate)
            if not len(part):
                raise ValueError(f"utterance {recording.utterance.id} has no samples at {rate} Hz")
            parts.append(part.copy() if 2 * len(part) < len(samples) else part)  # frees the rest
    return parts, rates, warnings
