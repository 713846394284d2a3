"""Interpolated, modified Kneser-Ney n-grams (Chen and Goodman, 1999)."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from .ngrams import ABSENT, END_ID, SPECIAL_WORDS, START_ID, UNKNOWN_ID, Level, Ngrams

_DEFAULT_DISCOUNTS = (0.5, 1.0, 1.5)
"""For text too small or too regular to estimate discounts from."""
MAX_ORDER = 9


@dataclass(frozen=True)
class _Counts:
    """The counts of the n-grams of one order. `suffixes` index the level below."""

    keys: np.ndarray
    counts: np.ndarray
    suffixes: np.ndarray
    is_initial: np.ndarray
    """Whether each begins a sentence."""


def top_words(
    sentences: Sequence[str], max_words: int | None = None, among: Collection[str] | None = None
) -> list[str]:
    """Return the most frequent words, optionally only those `among` some. Ties go by alphabet."""
    counts = Counter(chain.from_iterable(map(str.split, sentences)))
    words = [w for w in counts if w not in SPECIAL_WORDS and (among is None or w in among)]
    return sorted(words, key=lambda word: (-counts[word], word))[:max_words]


def kneser_ney(
    sentences: Sequence[str],
    order: int = 3,
    vocabulary: Collection[str] | None = None,
    min_counts: Sequence[int] = (),
) -> Ngrams:
    """Estimate an n-gram LM with interpolated, modified Kneser-Ney smoothing.

    Sentences have spaces between their words. Words outside `vocabulary` become `<unk>`.
    `min_counts` says how often a bigram, a trigram and so on must occur to be kept; the last number
    serves the higher orders too. A pruned n-gram's probability goes to the back-off.
    """
    if not 1 <= order <= MAX_ORDER:
        raise ValueError(f"the order must be from 1 to {MAX_ORDER}, not {order}")
    cutoffs = [0, *min_counts, *[max(min_counts, default=1)] * order][:order]
    if any(shorter > longer for shorter, longer in pairwise(cutoffs)):
        raise ValueError(f"min_counts must not fall with the order, as {min_counts} do")
    known = top_words(sentences) if vocabulary is None else vocabulary
    words = (*SPECIAL_WORDS, *sorted(set(known) - set(SPECIAL_WORDS)))
    stream = _encode(sentences, words)
    if not (stream > UNKNOWN_ID).any():
        raise ValueError("the text has no word of the vocabulary to estimate n-grams from")
    counts = _count(stream, len(words), order)
    levels: list[Level] = []
    defaulted, positions = [], np.zeros(1, np.int64)
    probs = np.full(1, 1 / (len(words) - 1))
    for length, level in enumerate(counts, start=1):
        weights = _kneser_ney_counts(counts, length)
        discounts = _discounts(weights)
        if discounts == _DEFAULT_DISCOUNTS and length > 1:
            defaulted.append(f"{length}-grams")
        kept, prefixes = level.counts >= cutoffs[length - 1], level.keys // len(words)
        totals = np.bincount(prefixes, weights, len(probs))
        discounted = kept * (weights - np.array([0, *discounts])[np.minimum(weights, 3)])
        discounted /= totals[prefixes]
        back_offs = 1 - np.bincount(prefixes, discounted, len(probs))
        probs = discounted + back_offs[prefixes] * probs[level.suffixes]
        if levels:
            levels[-1].back_offs[:] = np.log10(back_offs[positions >= 0])
        keys = positions[prefixes[kept]] * len(words) + level.keys[kept] % len(words)
        log_probs = np.log10(probs[kept]).astype(np.float32)
        levels.append(Level(keys, log_probs, np.zeros(len(keys), np.float32)))
        positions = np.where(kept, np.cumsum(kept) - 1, ABSENT)
    levels[0].log_probabilities[START_ID] = -np.inf
    note = f"The text gives no discounts for {' and '.join(defaulted)}, so they are 0.5, 1 and 1.5."
    return Ngrams(words, tuple(levels), (note,) if defaulted else ())


def _encode(sentences: Sequence[str], words: Sequence[str]) -> np.ndarray:
    """Concatenate the sentences' word ids, each between <s> and </s>. Those in text are dropped."""
    word_ids = {word: number for number, word in enumerate(words)}
    stream: list[int] = []
    for sentence in sentences:
        ids = [n for word in sentence.split() if (n := word_ids.get(word, UNKNOWN_ID)) > END_ID]
        if ids:
            stream += [START_ID, *ids, END_ID]
    return np.array(stream, np.int32)


def _count(stream: np.ndarray, size: int, order: int) -> list[_Counts]:
    ids = np.arange(size)
    levels = [_Counts(ids, np.bincount(stream, minlength=size), 0 * ids, ids == START_ID)]
    ending = stream.astype(np.int64)  # the n-gram that ends at each word
    for _ in range(1, order):
        at = 1 + np.flatnonzero((ending[:-1] >= 0) & (stream[1:] != START_ID))
        keys, inverse = np.unique(ending[at - 1] * size + stream[at], return_inverse=True)
        suffixes = np.empty(len(keys), np.int64)
        suffixes[inverse] = ending[at]
        is_initial = levels[-1].is_initial[keys // size]
        levels.append(_Counts(keys, np.bincount(inverse), suffixes, is_initial))
        ending = np.full(len(stream), ABSENT)
        ending[at] = inverse
    return levels


def _kneser_ney_counts(counts: Sequence[_Counts], length: int) -> np.ndarray:
    """Continuation counts: the distinct words before each n-gram, or its count if none can be."""
    level = counts[length - 1]
    weights = level.counts.copy()
    if length < len(counts):
        before = np.bincount(counts[length].suffixes, minlength=len(weights))
        weights = np.where(level.is_initial, weights, before)
    if length == 1:
        weights[START_ID] = 0
    return weights


def _discounts(counts: np.ndarray) -> tuple[float, ...]:
    """The discounts for counts of 1, 2 and more, from the counts of counts."""
    n = np.bincount(np.minimum(counts, 5), minlength=5).tolist()
    if not all(n[1:5]):
        return _DEFAULT_DISCOUNTS
    y = n[1] / (n[1] + 2 * n[2])
    discounts = tuple(k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3))
    return discounts if min(discounts) > 0 else _DEFAULT_DISCOUNTS
