"""Word confidences and mismatches, from how far an alignment scores below the best states.

A frame's gap is the log-likelihood by which the best state beats the aligned one, in the spreads of
`hmm.garbage`. Whatever the model, it is about 0.03 in the right words and 0.3 in others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..corpora.media.pauses import true_runs
from ..corpora.texts.remarks import split_remarks
from ..features.vad import NormalizedRecording
from ..reprs import ShortRepr
from .results import LOW_CONFIDENCE, Mismatch, MismatchKind

_DOUBTFUL_GAP, _GAP_SCALE = 0.15, 0.035
"""A word with this mean gap has a confidence of one half, and the scale sets the slope there."""
_MISMATCH_GAP, _MIN_EXCESS = 0.19, 0.08
"""A stretch is a mismatch if its gaps exceed the first by the second, in spreads times seconds."""
_SURE_GAP = 0.05
"""Words with a smaller mean gap are speech, whatever the signal looks like."""
_MIN_EXTRA_SECONDS, _MIN_MARK_SECONDS = 0.3, 0.1
_MAX_UNIT_SECONDS = 2.0
_UNSURE_WORDS, _MIN_PAUSE_SECONDS = 3, 0.1
"""So many words on each side of a jump are doubtful, unless such a pause lies between."""


@dataclass(frozen=True)
class WordFits(ShortRepr):
    """A transcript's place in a recording.

    `spans` is (words, 2): first and past-last frames, which are equal for a word without times.
    `gaps` is (frames,), and NaN outside the passages. `longest` is each word's longest unit in
    frames. Words that are not `known` have no pronunciation.
    """

    words: Sequence[str]
    spans: np.ndarray
    longest: np.ndarray
    known: np.ndarray
    moved: np.ndarray
    gaps: np.ndarray
    recording: NormalizedRecording
    frame_rate: float

    @property
    def timed(self) -> np.ndarray:
        """The numbers of the words that have times, in the order of time."""
        timed = np.flatnonzero(self.spans[:, 1] > self.spans[:, 0])
        return timed[np.argsort(self.spans[timed, 0])]


def assess(fits: WordFits, nonspeech: np.ndarray) -> tuple[np.ndarray, list[Mismatch]]:
    """Return each word's confidence, and the mismatches in the order of time.

    `nonspeech` are the (spans, 2) times at which the signal is not like speech.
    """
    recording, timed = fits.recording, fits.timed
    is_nonspeech = np.searchsorted(nonspeech.ravel(), recording.seconds.mean(axis=1)) % 2 == 1
    silent = _words_without_speech(fits, is_nonspeech)
    is_heard = recording.is_speech & ~is_nonspeech
    confidences, excesses = np.zeros(len(fits.words)), _excesses(fits, is_heard)
    confidences[timed] = _confidences(fits, *excesses)
    poor, extra = _poor_stretches(fits, *excesses)
    for word in np.flatnonzero(fits.longest > _MAX_UNIT_SECONDS * fits.frame_rate).tolist():
        # A remark such as [music] may last for any time.
        poor[word] |= not any(is_remark for _, is_remark in split_remarks(fits.words[word]))
    # Next to a mismatch, a doubtful word is likely to be a part of it.
    is_odd = poor | fits.moved | (fits.spans[:, 0] == fits.spans[:, 1])
    for first, end in true_runs((confidences < LOW_CONFIDENCE) & ~is_odd).tolist():
        poor[first:end] = is_odd[max(first - 1, 0) : end + 1].any()
    for first, end in true_runs(poor).tolist():
        level = min(confidences[first:end].mean(), 0.9 * LOW_CONFIDENCE)
        confidences[first:end] = np.minimum(confidences[first:end], level)
    unsure = _beside_abrupt_jumps(fits, is_heard)
    confidences[unsure] = np.minimum(confidences[unsure], 0.9 * LOW_CONFIDENCE)
    confidences[silent] = 0
    mismatches = [
        *_of_words("no speech", silent, fits),
        *_of_words("poor fit", poor & ~silent, fits),
        *_of_words("out of order", fits.moved, fits),
        *_not_spoken(fits),
        *_not_in_transcript([*true_runs(np.isnan(fits.gaps)).tolist(), *extra], is_heard, fits),
    ]
    return confidences, sorted(mismatches, key=lambda m: (m.start, m.first_word))


def _excesses(fits: WordFits, is_heard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frames at which pauses and timed words alternate, and each one's sum of excess gaps."""
    edges = np.r_[0, fits.spans[fits.timed].ravel(), len(fits.gaps)]
    in_word = np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))
    excess = np.nan_to_num(fits.gaps - _MISMATCH_GAP) * (in_word | is_heard)
    sums = np.diff(np.append(0, np.cumsum(excess, dtype=float))[edges])
    # That a pause is silent, or that garbage fits, says nothing for the words around it.
    sums[::2] = np.maximum(sums[::2], 0)
    sums[1::2] *= fits.known[fits.timed]
    return edges, sums


def _confidences(fits: WordFits, edges: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """The timed words' confidences. Speech in a pause counts against the words on either side."""
    from scipy.special import expit

    gaps = _MISMATCH_GAP + (sums[1::2] + sums[:-1:2] + sums[2::2]) / np.diff(edges)[1::2]
    confidences = expit((_DOUBTFUL_GAP - gaps) / _GAP_SCALE)
    return np.where(fits.known[fits.timed], confidences, LOW_CONFIDENCE)


def _beside_abrupt_jumps(fits: WordFits, is_heard: np.ndarray) -> np.ndarray:
    """Flag the few words that no pause separates from a jump in the text, or from other speech.

    They may fit well and still be another sentence's words. An unknown word fits anywhere, so no
    pause speaks for it.
    """
    timed, unsure = fits.timed, np.zeros(len(fits.words), bool)
    size = round(_MIN_PAUSE_SECONDS * fits.frame_rate)
    is_quiet = ~is_heard | (fits.gaps < _MISMATCH_GAP)
    is_other = is_heard & np.isnan(fits.gaps)
    # Entry i is for what lies before timed word i, and the last for what follows them all.
    between = np.r_[0, fits.spans[timed].ravel(), len(is_heard)].reshape(-1, 2)
    is_jump = np.diff(np.r_[-1, timed, len(fits.words)]) != 1
    is_jump |= [is_other[a:b].sum() >= _MIN_EXTRA_SECONDS * fits.frame_rate for a, b in between]
    for jump in np.flatnonzero(is_jump).tolist():
        for step, first in ((1, jump), (-1, jump - 1)):
            for i in range(first, first + step * _UNSURE_WORDS, step):
                if not 0 <= i < len(timed):
                    break
                start, end = between[i + (step < 0)]
                is_edge = (start == 0 or end == len(is_heard)) and not is_other[start:end].any()
                is_pause = is_quiet[start:end][::-step][: 2 * size].sum() >= size
                if (is_edge or is_pause) and fits.known[timed[i]]:
                    break
                unsure[timed[i]] = True
    return unsure


def _words_without_speech(fits: WordFits, is_nonspeech: np.ndarray) -> np.ndarray:
    """Flag the words in stretches without speech. Clears those stretches whose words fit well."""
    silent, middles = np.zeros(len(fits.words), bool), fits.spans.sum(axis=1) // 2
    checked = fits.known & (fits.spans[:, 1] > fits.spans[:, 0])
    for first, end in true_runs(is_nonspeech).tolist():
        if len(inside := np.flatnonzero(checked & (first <= middles) & (middles < end))):
            gaps = np.concatenate([fits.gaps[a:b] for a, b in fits.spans[inside]])
            silent[inside] = is_nonspeech[first:end] = gaps.mean() > _SURE_GAP
    return silent


def _poor_stretches(
    fits: WordFits, edges: np.ndarray, sums: np.ndarray
) -> tuple[np.ndarray, list[list[int]]]:
    """Whether each word is in a stretch that fits badly, and the frames of pauses that do."""
    poor, pauses, timed = np.zeros(len(fits.words), bool), [], fits.timed
    for first, end in maximal_stretches(sums, _MIN_EXCESS * fits.frame_rate):
        poor[timed[first // 2 : end // 2]] = True
        if first // 2 == end // 2:
            pauses.append(edges[[first, end]].tolist())
    return poor, pauses


def maximal_stretches(values: np.ndarray, limit: float) -> Iterator[tuple[int, int]]:
    """Yield the range with the largest sum, and so on beside it, while the sums exceed `limit`."""
    totals, pending = np.append(0, np.cumsum(values, dtype=float)), [(0, len(values))]
    while pending:
        low, high = pending.pop()
        part = totals[low : high + 1]
        rises = part - np.minimum.accumulate(part)
        if rises[end := int(rises.argmax())] > limit:
            first = end - int(part[end::-1].argmin())
            yield low + first, low + end
            pending += (low, low + first), (low + end, high)


def _mismatch(kind: MismatchKind, times: Sequence[float], words: range, fits: WordFits) -> Mismatch:
    text = " ".join(fits.words[words.start : words.stop])
    return Mismatch(kind, times[0], times[1], words.start, words.stop, text)


def _of_words(kind: MismatchKind, flags: np.ndarray, fits: WordFits) -> Iterator[Mismatch]:
    """A mismatch for each run of flagged words that are consecutive in both text and time."""
    runs: list[range] = []
    last = None
    for word in fits.timed.tolist():
        if flags[word] and runs and runs[-1].stop == word and last == word - 1:
            runs[-1] = range(runs[-1].start, word + 1)
        elif flags[word]:
            runs.append(range(word, word + 1))
        last = word
    for run in runs:
        times = fits.recording.span(fits.spans[run[0], 0], fits.spans[run[-1], 1])
        yield _mismatch(kind, times, run, fits)


def _not_spoken(fits: WordFits) -> Iterator[Mismatch]:
    seconds, lengths = fits.recording.seconds, np.diff(fits.spans)[:, 0]
    for first, end in true_runs(lengths == 0).tolist():
        frame = fits.spans[first - 1, 1] if first else 0
        stop = min(seconds[min(frame, len(seconds) - 1), 0] + _MIN_MARK_SECONDS, seconds[-1, 1])
        times = max(float(stop) - _MIN_MARK_SECONDS, 0.0), float(stop)
        yield _mismatch("not spoken", times, range(first, end), fits)


def _not_in_transcript(
    stretches: list[list[int]], is_heard: np.ndarray, fits: WordFits
) -> Iterator[Mismatch]:
    timed = fits.timed
    for first, end in stretches:
        runs = first + true_runs(is_heard[first:end])
        runs = runs[np.diff(runs)[:, 0] > 2]  # not the last frame or two of a word
        if np.diff(runs).sum() >= _MIN_EXTRA_SECONDS * fits.frame_rate:
            earlier = timed[: np.searchsorted(fits.spans[timed, 0], runs[0, 0])]
            word = int(earlier[-1]) + 1 if len(earlier) else 0
            times = fits.recording.span(runs[0, 0], runs[-1, 1])
            yield _mismatch("not in transcript", times, range(word, word), fits)
