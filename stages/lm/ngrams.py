"""A back-off n-gram model, as ARPA files hold it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..reprs import ShortRepr
from ..validation import Rules, within

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
SPECIAL_WORDS = (START, END, UNKNOWN)
"""The first three words of every model."""
START_ID, END_ID, UNKNOWN_ID = range(len(SPECIAL_WORDS))
ABSENT = -1


@dataclass(frozen=True)
class Level(ShortRepr):
    """The n-grams of one order, with their log10 probabilities and back-off weights.

    A key is `prefix * words + word`, where `prefix` is the index of the n-gram's history in the
    level below. Keys are sorted. The unigrams are all words, in order.
    """

    keys: np.ndarray
    log_probabilities: np.ndarray
    back_offs: np.ndarray

    def validation_rules(self) -> Rules:
        keys = self.keys
        yield keys.dtype == np.int64 and keys.ndim == 1, "a list of keys"
        yield (keys[1:] > keys[:-1]).all(), "sorted keys"
        for values in (self.log_probabilities, self.back_offs):
            yield values.shape == keys.shape and values.dtype.kind == "f", "a value for each key"
            yield ((np.abs(values) < 1e5) | (values == -np.inf)).all(), "usable values"


@dataclass(frozen=True)
class Perplexity:
    """The perplexity over in-vocabulary words and sentence ends, with the text's counts.

    `unknown` counts the OOV words. They are not scored, but stay in the history.
    """

    perplexity: float
    sentences: int
    words: int
    unknown: int


@dataclass(frozen=True)
class Ngrams(ShortRepr):
    """A back-off n-gram language model.

    `words` begins with `SPECIAL_WORDS`. A word that the model never predicts has the log
    probability -inf.
    """

    words: tuple[str, ...]
    levels: tuple[Level, ...]
    notes: tuple[str, ...] = ()

    @property
    def order(self) -> int:
        """The length of the longest n-grams."""
        return len(self.levels)

    @property
    def vocabulary(self) -> tuple[str, ...]:
        """The words other than `SPECIAL_WORDS`."""
        return self.words[len(SPECIAL_WORDS) :]

    @cached_property
    def word_ids(self) -> dict[str, int]:
        """Each word's index in `words`."""
        return {word: number for number, word in enumerate(self.words)}

    def rows(self, length: int) -> np.ndarray:
        """Return the word ids of all n-grams of one order, as (n-grams, length)."""
        prefixes, last = np.divmod(self.levels[length - 1].keys, len(self.words))
        return np.column_stack([self.rows(length - 1)[prefixes], last] if length > 1 else [last])

    def find(self, rows: np.ndarray) -> np.ndarray:
        """Return each row's index in its level, or `ABSENT`, as for a row that holds `ABSENT`."""
        indices = rows[:, 0].astype(np.int64)
        for level, words in zip(self.levels[1 : rows.shape[1]], rows.T[1:], strict=True):
            keys = indices * len(self.words) + words
            at = np.searchsorted(level.keys, keys)
            exists = (indices >= 0) & (words >= 0) & (np.append(level.keys, ABSENT)[at] == keys)
            indices = np.where(exists, at, ABSENT)
        return indices

    def conditional(self, rows: np.ndarray) -> np.ndarray:
        """Return the log10 probability of each row's last word, given the others."""
        result, pending = np.zeros(len(rows)), np.arange(len(rows))
        for length in range(min(rows.shape[1], self.order), 0, -1):
            indices = self.find(rows[pending, -length:])
            exists = indices >= 0
            result[pending[exists]] += self.levels[length - 1].log_probabilities[indices[exists]]
            pending = pending[~exists]
            if length > 1:
                indices = self.find(rows[pending, -length:-1])
                exists = indices >= 0
                result[pending[exists]] += self.levels[length - 2].back_offs[indices[exists]]
        return result

    def log_probabilities(self, words: Sequence[str]) -> np.ndarray:
        """Return the log10 probability of each word of a sentence, and of its end."""
        return self.conditional(self._windows([words]))

    def perplexity(self, sentences: Sequence[Sequence[str]]) -> Perplexity:
        """Measure the perplexity of sentences of words."""
        if not sentences:
            raise ValueError("there is no sentence to measure the perplexity on")
        rows = self._windows(sentences)
        known = rows[:, -1] != UNKNOWN_ID
        with np.errstate(over="ignore"):
            value = float(10 ** -self.conditional(rows[known]).mean())
        return Perplexity(value, len(sentences), len(rows) - len(sentences), int((~known).sum()))

    def validation_rules(self) -> Rules:
        words = self.words
        yield words[: len(SPECIAL_WORDS)] == SPECIAL_WORDS, "<s>, </s> and <unk> first"
        yield len(set(words)) == len(words), "each word once"
        yield self.levels and len(self.levels[0].keys) == len(words), "a unigram for each word"
        histories = 1
        for level in self.levels:
            yield within(level.keys, 0, histories * len(words)), "the history of each n-gram"
            histories = len(level.keys)

    def _windows(self, sentences: Iterable[Sequence[str]]) -> np.ndarray:
        """Return (words and sentence ends, order) ids: each one after its history."""
        stream: list[int] = []
        for words in sentences:
            known = (max(self.word_ids.get(word, UNKNOWN_ID), UNKNOWN_ID) for word in words)
            stream += [*[ABSENT] * self.order, START_ID, *known, END_ID]
        rows = np.lib.stride_tricks.sliding_window_view(np.array(stream), self.order)
        return rows[rows[:, -1] > START_ID]


def from_rows(
    words: Sequence[str],
    rows: Sequence[np.ndarray],
    log_probabilities: Sequence[np.ndarray],
    back_offs: Sequence[np.ndarray],
) -> Ngrams:
    """Build a model from the n-grams of each order, unsorted. Of a duplicate, the later counts.

    A missing history is added, with the probability that backing off gives it.
    """
    model = Ngrams(tuple(words), ())

    def keys_of(grams: np.ndarray) -> np.ndarray:
        prefixes = model.find(grams[:, :-1]) if grams.shape[1] > 1 else 0
        return prefixes * len(words) + grams[:, -1].astype(np.int64)

    for length, given in enumerate(rows, start=1):
        needed = np.concatenate([longer[:, :length] for longer in rows[length - 1 :]])
        if length == 1:
            needed = np.arange(len(words))[:, None]
        keys, first = np.unique(keys_of(needed), return_index=True)
        indices = np.searchsorted(keys, keys_of(given))
        values, weights = np.full(len(keys), -np.inf, np.float32), np.zeros(len(keys), np.float32)
        if length > 1:
            added = np.ones(len(keys), bool)
            added[indices] = False
            back_off = model.levels[-1].back_offs[keys[added] // len(words)]
            values[added] = back_off + model.conditional(needed[first[added]])
        values[indices], weights[indices] = log_probabilities[length - 1], back_offs[length - 1]
        model = Ngrams(model.words, (*model.levels, Level(keys, values, weights)))
    return model
