"""Loads a corpus's sound."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...parallel import even_runs, map_shards
from ..corpus import Corpus, Media, RawFormat, Recording, Source
from ..dataset import Speech, join_arrays
from ..splits import assign_splits, require_test_set
from .audio import check_rate, media_name, probe_audio, read_sound, resample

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
    notes = (*corpus.notes, *first_notes(odd))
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


def first_notes(odd: list[str]) -> list[str]:
    """A whole corpus of odd files must not bury the other notes."""
    odd = list(dict.fromkeys(odd))
    rest = len(odd) - _MOST_NOTES
    return odd[:_MOST_NOTES] + [f"{rest} more audio files are odd in such ways."] * (rest > 0)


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
    corpus: Corpus, sources: list[Source], rate: int, stop_at_lower_rate: bool
) -> tuple[np.ndarray, np.ndarray, set[int], list[str]] | None:
    rates, odd = set(), []

    def sounds() -> Iterator[np.ndarray]:
        shards = [corpus.recordings[run] for run in _runs(sources)]
        for parts, own_rates, notes in map_shards(_read_shard, (corpus.raw_format, rate), shards):
            if stop_at_lower_rate and min(own_rates) < rate:
                raise _LowerRate
            rates.update(own_rates)
            odd.extend(notes)
            yield from parts

    try:
        return *join_arrays(sounds()), rates, odd
    except _LowerRate:
        return None


def _runs(sources: list[Source]) -> list[slice]:
    """Of the recordings. Those of one file stay together, so that it is read once."""
    last_use = {source: index for index, source in enumerate(sources)}
    reach = np.maximum.accumulate([last_use[source] for source in sources])
    ends = [0, *(np.flatnonzero(reach == np.arange(len(reach))) + 1).tolist()]
    sizes = [sum(_size(one.media) for one in set(sources[a:b])) for a, b in pairwise(ends)]
    return [slice(ends[run.start], ends[run.stop]) for run in even_runs(sizes, _SHARD_BYTES)]


def _size(media: Media) -> int:
    with suppress(OSError):  # reading it will say what is wrong
        return len(media) if isinstance(media, bytes) else os.stat(media).st_size
    return 0


def _read_shard(
    raw_format: RawFormat | None, rate: int, recordings: Sequence[Recording]
) -> tuple[list[np.ndarray], set[int], list[str]]:
    """Their samples, their files' own rates, and what is odd."""
    in_file: dict[Source, list[int]] = defaultdict(list)
    for index, recording in enumerate(recordings):
        in_file[recording.source(raw_format)].append(index)
    parts, rates, odd = {}, set(), []
    for source, indices in in_file.items():
        samples, file_rate, notes = read_sound(*source)
        rates.add(file_rate)
        odd += notes
        for index in indices:
            part = resample(cut_recording(recordings[index], samples, file_rate), file_rate, rate)
            if not len(part):
                name = recordings[index].utterance.id
                raise ValueError(f"utterance {name} has no samples at {rate} Hz")
            parts[index] = part.copy() if 2 * len(part) < len(samples) else part  # frees the rest
    return [parts[index] for index in range(len(recordings))], rates, odd
