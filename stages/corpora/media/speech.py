"""Loads a corpus's sound."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ...parallel import even_runs, map_shards
from ..corpus import AudioSource, Corpus, Media, RawFormat, Recording
from ..dataset import Speech, join_arrays
from ..splits import assign_splits, require_test_set
from .audio import check_rate, media_name, probe_audio, read_waveform, resample

_END_SLACK_SECONDS = 0.05  # segment times are usually rounded
_MOST_NOTES = 5
_SHARD_BYTES = 16 << 20  # of files, which may decode to thirty times that


def load_speech(
    corpus: Corpus,
    rate: int | None = None,
    dev_fraction: float = 0.1,
    test_fraction: float = 0.2,
    split_seed: int = 0,
) -> Speech:
    """Every utterance at `rate`, by default the corpus's lowest, with missing splits assigned."""
    corpus = assign_splits(corpus, dev_fraction, test_fraction, split_seed)
    if test_fraction:
        require_test_set(corpus)
    if rate is not None:
        check_rate(rate)
    lowest = rate is None
    sources = [recording.source(corpus.raw_format) for recording in corpus.recordings]
    rate = rate or probe_audio(*sources[0][:2]).rate
    # Most corpora have one rate, so the other headers are read only if a lower one turns up.
    while (loaded := _read_all(corpus, sources, rate, stop_at_lower_rate=lowest)) is None:
        rate = min(probe_audio(*source[:2]).rate for source in dict.fromkeys(sources))
    values, bounds, rates, odd = loaded
    notes = (*corpus.notes, *limit_notes(odd))
    if others := sorted(rates - {rate}):
        listed = ", ".join(map(str, others))
        notes += (f"Audio of {corpus.name} at {listed} Hz is resampled to {rate} Hz.",)
    return Speech(
        corpus=corpus.name,
        utterances=tuple(recording.utterance for recording in corpus.recordings),
        values=values,
        bounds=bounds,
        rate=rate,
        lexicon=corpus.lexicon,
        notes=notes,
    )


def limit_notes(notes: list[str]) -> list[str]:
    """A whole corpus of odd files must not bury the other notes."""
    notes = list(dict.fromkeys(notes))
    rest = len(notes) - _MOST_NOTES
    return notes[:_MOST_NOTES] + [f"{rest} more audio files are odd in such ways."] * (rest > 0)


def cut_recording(recording: Recording, samples: np.ndarray, rate: int) -> np.ndarray:
    """The part of its file's samples that a recording's `start` and `end` mark."""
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
    pass


def _read_all(
    corpus: Corpus, sources: list[AudioSource], rate: int, stop_at_lower_rate: bool
) -> tuple[np.ndarray, np.ndarray, set[int], list[str]] | None:
    in_file: dict[AudioSource, list[int]] = defaultdict(list)
    for index, source in enumerate(sources):
        in_file[source].append(index)
    files = [[corpus.recordings[index] for index in own] for own in in_file.values()]
    runs = even_runs([_size(source.media) for source in in_file], _SHARD_BYTES)
    rates, odd = set(), []

    def sounds() -> Iterator[np.ndarray]:
        shared, shards = (corpus.raw_format, rate), [files[run] for run in runs]
        for parts, own_rates, notes in map_shards(_read_files, shared, shards):
            if stop_at_lower_rate and min(own_rates) < rate:
                raise _LowerRate
            rates.update(own_rates)
            odd.extend(notes)
            yield from parts

    try:
        values, bounds = join_arrays(sounds())
    except _LowerRate:
        return None
    places = np.argsort(np.concatenate(list(in_file.values())))
    if (np.diff(places) < 0).any():  # each file is read once, so its utterances came together
        read, ends = values, bounds
        values, bounds = join_arrays(read[ends[place] : ends[place + 1]] for place in places)
    return values, bounds, rates, odd


def _size(media: Media) -> int:
    with suppress(OSError):  # reading it will say what is wrong
        return len(media) if isinstance(media, bytes) else os.stat(media).st_size
    return 0


def _read_files(
    raw_format: RawFormat | None, rate: int, files: Sequence[Sequence[Recording]]
) -> tuple[list[np.ndarray], set[int], list[str]]:
    """The samples of each file's recordings, the files' own rates, and what is odd."""
    parts, rates, odd = [], set(), []
    for recordings in files:
        samples, file_rate, notes = read_waveform(*recordings[0].source(raw_format))
        rates.add(file_rate)
        odd += notes
        for recording in recordings:
            part = resample(cut_recording(recording, samples, file_rate), file_rate, rate)
            if not len(part):
                raise ValueError(f"utterance {recording.utterance.id} has no samples at {rate} Hz")
            parts.append(part.copy() if 2 * len(part) < len(samples) else part)  # frees the rest
    return parts, rates, odd
