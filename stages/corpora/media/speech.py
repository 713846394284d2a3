"""Loads a corpus's sound."""

from collections import defaultdict

import numpy as np

from ..corpus import Corpus, Recording, Source
from ..dataset import Speech
from ..splits import assign_splits, require_test_set
from .audio import check_rate, media_name, probe_audio, read_sound, resample

_END_SLACK_SECONDS = 0.05  # segment times are usually rounded
_MOST_NOTES = 5
_RESERVED_SAMPLES = 2**26  # memory that is never written to costs nothing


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


def _read_all(
    corpus: Corpus, sources: list[Source], rate: int, stop_at_lower_rate: bool
) -> tuple[np.ndarray, np.ndarray, set[int], list[str]] | None:
    in_file: dict[Source, list[int]] = defaultdict(list)
    for index, source in enumerate(sources):
        in_file[source].append(index)
    # This grows in place, where joining arrays would hold the corpus twice.
    values = np.empty(_RESERVED_SAMPLES, np.float32)
    bounds, rates, odd = [0], set(), []
    waiting: dict[int, np.ndarray] = {}
    for index, recording in enumerate(corpus.recordings):
        if index not in waiting:
            samples, file_rate, notes = read_sound(*sources[index])
            odd += notes
            if stop_at_lower_rate and file_rate < rate:
                return None
            rates.add(file_rate)
            for other in in_file[sources[index]]:
                part = cut_recording(corpus.recordings[other], samples, file_rate)
                waiting[other] = resample(part, file_rate, rate)
        part = waiting.pop(index)
        if not len(part):
            raise ValueError(f"utterance {recording.utterance.id} has no samples at {rate} Hz")
        end = bounds[-1] + len(part)
        if end > len(values):
            values.resize(end + end // 8, refcheck=False)
        values[bounds[-1] : end] = part
        bounds.append(end)
    values.resize(bounds[-1], refcheck=False)
    return values, np.array(bounds, np.int64), rates, odd
