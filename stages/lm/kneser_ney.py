"""Interpolated, modified Kneser-Ney n-grams (Chen and Goodman, 1999)."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .ngrams import ABSENT, SPECIAL_WORDS, Level, Ngrams

_START, _END, _UNKNOWN = range(len(SPECIAL_WORDS))
_PLAIN_DISCOUNTS = (0.5, 1.0, 1.5)
"""For text too small or too regular to give its own."""
MAX_ORDER = 9


@dataclass(frozen=True)
class _Counts:
    """The n-grams of one length. `suffixes` are their ends' places in the level below."""

    keys: np.ndarray
    seen: np.ndarray
    suffixes: np.ndarray
    opening: np.ndarray
    """Whether each begins a sentence."""


def top_words(
    sentences: Sequence[str], max_words: int | None = None, among: Collection[str] | None = None
) -> list[str]:
    """Of equally common words, the first in the alphabet."""
    counts: Counter[str] = Counter()
    for sentence in sentences:
        counts.update(sentence.split())
    words = [w for w in counts if w not in SPECIAL_WORDS and (among is None or w in among)]
    return sorted(words, key=lambda word: (-counts[word], word))[:max_words]


def kneser_ney(
    sentences: Sequence[str],
    order: int = 3,
    vocabulary: Collection[str] | None = None,
    min_counts: Sequence[int] = (),
) -> Ngrams:
    """From sentences with spaces between their words. Others than `vocabulary` become `<unk>`.

    `min_counts` says how often a bigram, a trigram and so on must occur to be kept; the last
    number serves the longer ones too. What a dropped n-gram had goes to the back-off.
    """
    if not 1 <= order <= MAX_ORDER:
        raise ValueError(f"the order must be from 1 to {MAX_ORDER}, not {order}")
    least = [0, *min_counts, *[max(min_counts, default=1)] * order][:order]
    if any(shorter > longer for shorter, longer in pairwise(least)):
        raise ValueError(f"the least counts must not fall with the length, as {min_counts} do")
    known = top_words(sentences) if vocabulary is None else vocabulary
    words = (*SPECIAL_WORDS, *sorted(set(known) - set(SPECIAL_WORDS)))
    stream = _numbered(sentences, words)
    if not (stream > _UNKNOWN).any():
        raise ValueError("the text has no word of the vocabulary to estimate n-grams from")
    counts = _count(stream, len(words), order)
    levels: list[Level] = []
    plain, places = [], np.zeros(1, np.int64)
    lower = np.full(1, 1 / (len(words) - 1))
    for length, level in enumerate(counts, start=1):
        weights = _kneser_ney_counts(counts, length)
        discounts = _discounts(weights)
        if discounts == _PLAIN_DISCOUNTS and length > 1:
            plain.append(f"{length}-grams")
        kept, prefixes = level.seen >= least[length - 1], level.keys // len(words)
        totals = np.bincount(prefixes, weights, len(lower))
        own = kept * (weights - np.array([0, *discounts])[np.minimum(weights, 3)])
        own /= totals[prefixes]
        left = 1 - np.bincount(prefixes, own, len(lower))
        lower = own + left[prefixes] * lower[level.suffixes]
        if levels:
            levels[-1].back_offs[:] = np.log10(left[places >= 0])
        keys = places[prefixes[kept]] * len(words) + level.keys[kept] % len(words)
        logarithms = np.log10(lower[kept]).astype(np.float32)
        levels.append(Level(keys, logarithms, np.zeros(len(keys), np.float32)))
        places = np.where(kept, np.cumsum(kept) - 1, ABSENT)
    levels[0].log_probabilities[_START] = -np.inf
    note = f"The text gives no discounts for {' and '.join(plain)}, so they are 0.5, 1 and 1.5."
    return Ngrams(words, tuple(levels), (note,) if plain else ())


def _numbered(sentences: Sequence[str], words: Sequence[str]) -> np.ndarray:
    """All sentences end to end, each between its marks. Marks in the text are passed over."""
    numbers = {word: number for number, word in enumerate(words)}
    stream: list[int] = []
    for sentence in sentences:
        own = [n for word in sentence.split() if (n := numbers.get(word, _UNKNOWN)) > _END]
        if own:
            stream += [_START, *own, _END]
    return np.array(stream, np.int32)


def _count(stream: np.ndarray, size: int, order: int) -> list[_Counts]:
    every = np.arange(size)
    levels = [_Counts(every, np.bincount(stream, minlength=size), 0 * every, every == _START)]
    ending = stream.astype(np.int64)  # the n-gram that ends at each word
    for _ in range(1, order):
        at = 1 + np.flatnonzero((ending[:-1] >= 0) & (stream[1:] != _START))
        keys, which = np.unique(ending[at - 1] * size + stream[at], return_inverse=True)
        suffixes = np.empty(len(keys), np.int64)
        suffixes[which] = ending[at]
        levels.append(_Counts(keys, np.bincount(which), suffixes, levels[-1].opening[keys // size]))
        ending = np.full(len(stream), ABSENT)
        ending[at] = which
    return levels


def _kneser_ney_counts(counts: Sequence[_Counts], length: int) -> np.ndarray:
    """The number of different words before an n-gram; its own count where none can be."""
    level = counts[length - 1]
    weights = level.seen.copy()
    if length < len(counts):
        before = np.bincount(counts[length].suffixes, minlength=len(weights))
        weights = np.where(level.opening, weights, before)
    if length == 1:
        weights[_START] = 0
    return weights


def _discounts(counts: np.ndarray) -> tuple[float, ...]:
    """For counts of 1, 2 and more, from the counts of counts."""
    times = np.bincount(np.minimum(counts, 5), minlength=5).tolist()
    if not all(times[1:5]):
        return _PLAIN_DISCOUNTS
    share = times[1] / (times[1] + 2 * times[2])
    found = tuple(k - (k + 1) * share * times[k + 1] / times[k] for k in (1, 2, 3))
    return found if min(found) > 0 else _PLAIN_DISCOUNTS
