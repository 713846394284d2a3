"""Applies a recogniser's timing models to finished alignments, a few minutes at a time."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..decoding.recognizer import Recognizer, TimedWord
from ..hmm.garbage import FILLER
from .results import WordAlignment
from .timing import refine_times

_PART_SECONDS, _MAX_PART_SECONDS = 200, 300
_MARGIN_SECONDS = 1.0


def refine_alignments(
    recognizer: Recognizer,
    signals: Sequence[tuple[np.ndarray, float]],
    alignments: Sequence[WordAlignment | None],
) -> list[WordAlignment | None]:
    """Return one speaker's alignments with their times refined. None stays None."""
    owners, parts, timed = [], [], []
    for number, ((samples, rate), alignment) in enumerate(zip(signals, alignments, strict=True)):
        if alignment is None:
            continue
        others = _other_speech(alignment)
        all_words, all_units = (
            sorted([*items, *others], key=lambda item: item.start)
            for items in (alignment.words, alignment.units)
        )
        unit_starts = [unit.start for unit in all_units]
        for words, start, end in _parts(all_words, len(samples) / rate):
            first, last = (bisect_left(unit_starts, t) for t in (words[0].start, words[-1].end))
            offset = int(start * rate)
            owners.append((number, offset / rate))
            parts.append((samples[offset : round(end * rate)], rate))
            units = all_units[first:last]
            timed.append((_shifted(words, -offset / rate), _shifted(units, -offset / rate)))
    refined: list[tuple[list[TimedWord], list[TimedWord]]] = [([], []) for _ in alignments]
    results = refine_times(recognizer, parts, timed) if parts else []
    for (number, shift), result in zip(owners, results, strict=True):
        for joined, items in zip(refined[number], result, strict=True):
            joined += _shifted([item for item in items if item.word != FILLER], shift)
    return [old and _with_times(old, *new) for old, new in zip(alignments, refined, strict=True)]


def _other_speech(alignment: WordAlignment) -> list[TimedWord]:
    """Stand-ins for both ends of any speech without text, which its neighbours must not enter."""
    ends = []
    for mismatch in alignment.mismatches:
        if mismatch.kind == "not in transcript":
            length = min((mismatch.end - mismatch.start) / 2, _MARGIN_SECONDS)
            ends.append(TimedWord(FILLER, mismatch.start, mismatch.start + length))
            ends.append(TimedWord(FILLER, mismatch.end - length, mismatch.end))
    return ends


def _parts(
    words: Sequence[TimedWord], seconds: float
) -> Iterator[tuple[Sequence[TimedWord], float, float]]:
    """Yield groups of words, each with the start and end of a stretch that holds no others."""
    if not words:
        return
    if seconds <= _MAX_PART_SECONDS:
        yield words, 0.0, seconds
        return
    bounds = [0]
    for i, (before, word) in enumerate(pairwise(words), start=1):
        length = word.end - words[bounds[-1]].start
        if length > (_PART_SECONDS if word.start - before.end > 0.1 else _MAX_PART_SECONDS):
            bounds.append(i)
    middles = [0.0, *((words[i - 1].end + words[i].start) / 2 for i in bounds[1:]), seconds]
    for (a, b), (low, high) in zip(pairwise([*bounds, len(words)]), pairwise(middles), strict=True):
        start, end = words[a].start - _MARGIN_SECONDS, words[b - 1].end + _MARGIN_SECONDS
        yield words[a:b], max(start, low), min(end, high)


def _shifted(items: Sequence[TimedWord], shift: float) -> list[TimedWord]:
    return [TimedWord(item.word, item.start + shift, item.end + shift) for item in items]


def _with_times(
    alignment: WordAlignment, words: list[TimedWord], units: list[TimedWord]
) -> WordAlignment:
    new = {old.start: word for old, word in zip(alignment.words, words, strict=True)}
    transcript = tuple(
        w if w.start is None else replace(w, start=new[w.start].start, end=new[w.start].end)
        for w in alignment.transcript
    )
    return replace(alignment, words=tuple(words), units=tuple(units), transcript=transcript)
