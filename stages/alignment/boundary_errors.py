"""Measures how far an alignment's word and phone boundaries lie from a reference's.

Items are paired by their labels alone, since pairing them by time would hide errors of time. Every
reference item is scored, so a system gains nothing by leaving out what it finds hard.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..corpora.texts.punctuation import strip_punctuation
from ..corpora.texts.textgrid import Interval
from ..significance.errors import edit_scripts
from .phone_sets import common_phones
from .time_files import Times

SILENCES = frozenset({"sil", "sp", "<sil>", "<eps>", "<s>", "</s>", "h#", "<p:>", "!sil"})
_SILENT_PHONES = SILENCES | {"pau", "epi"}


class BoundaryErrors(NamedTuple):
    """For each reference item: the errors of its start and end, and whether its label was matched.

    `ms` is (items, 2), and positive where the hypothesis is late.
    """

    ms: np.ndarray
    is_matched: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["BoundaryErrors"]) -> "BoundaryErrors":
        """Concatenate the errors of several utterances or words."""
        empty = cls(np.zeros((0, 2)), np.zeros(0, bool))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))


class _Block(NamedTuple):
    """Reference and hypothesis items that correspond: a pair, or what lies between two pairs."""

    reference: slice
    hypothesis: slice
    is_matched: bool


@dataclass(frozen=True)
class BoundaryMeasure:
    """Compares times. `ignore` adds labels to the silences, and `phone_map` renames phones."""

    ignore: Collection[str] = ()
    phone_map: Mapping[str, str] = field(default_factory=dict)

    def words(self, reference: Times, hypothesis: Times) -> BoundaryErrors:
        """Return the errors of the reference's words."""
        return _errors(self._words(reference), self._words(hypothesis), 0.0)

    def phones(self, reference: Times, hypothesis: Times) -> BoundaryErrors:
        """Return the errors of the reference's phones, which are paired within paired words."""
        words = self._words(reference), self._words(hypothesis)
        phones = self._phones(reference), self._phones(hypothesis)
        if not all(words):
            return _errors(*phones, 0.0)
        firsts = [_first_phones(*side) for side in zip(words, phones, strict=True)]
        parts = []
        for block in _blocks(*words):
            own, other = (
                side[first[part.start] : first[part.stop]]
                for side, first, part in zip(phones, firsts, block[:2], strict=True)
            )
            parts.append(_errors(own, other, _span(words[1], block.hypothesis, 0.0)[0]))
        return BoundaryErrors.joined(parts)

    def _words(self, times: Times) -> list[Interval]:
        spoken = self._without(times.words, SILENCES)
        return [word._replace(label=_spelling(word.label)) for word in spoken]

    def _phones(self, times: Times) -> list[Interval]:
        return self._without(common_phones(times.phones or (), self.phone_map), _SILENT_PHONES)

    def _without(self, items: Sequence[Interval], silences: frozenset[str]) -> list[Interval]:
        dropped = {"", *silences, *(label.casefold() for label in self.ignore)}
        return [item for item in items if item.label.casefold() not in dropped]


def _spelling(word: str) -> str:
    """A word without its case, the punctuation around it, or the number of its pronunciation."""
    word = re.sub(r"(?<=.)\(\d+\)$", "", word).replace("’", "'").casefold()
    word = word.replace(" ", "_")  # as in a CTM
    return strip_punctuation(word) or word


def _blocks(reference: Sequence[Interval], hypothesis: Sequence[Interval]) -> Iterator[_Block]:
    """Align the labels as for WER. Unmatched items pair off if both sides have equally many."""
    labels = ([[item.label for item in side]] for side in (reference, hypothesis))
    r = h = 0
    for run in re.findall("C+|[SDI]+", edit_scripts(*labels)[0]):
        own, other = len(run) - run.count("I"), len(run) - run.count("D")
        if own == other:
            for i in range(own):
                yield _Block(slice(r + i, r + i + 1), slice(h + i, h + i + 1), run[0] == "C")
        else:
            yield _Block(slice(r, r + own), slice(h, h + other), False)
        r, h = r + own, h + other


def _span(items: Sequence[Interval], part: slice, default: float) -> tuple[float, float]:
    """The time that some items take; for none, that between their neighbours."""
    if part.start < part.stop:
        return items[part.start].start, items[part.stop - 1].end
    before = [item.end for item in items[max(part.start - 1, 0) : part.start]]
    after = [item.start for item in items[part.stop : part.stop + 1]]
    edges = before + after or [default]
    return edges[0], edges[-1]


def _errors(
    reference: Sequence[Interval], hypothesis: Sequence[Interval], default: float
) -> BoundaryErrors:
    """The items of a block share its time in the hypothesis evenly."""
    placed, is_matched = np.zeros((len(reference), 2)), np.zeros(len(reference), bool)
    for own, other, matched in _blocks(reference, hypothesis):
        edges = np.linspace(*_span(hypothesis, other, default), own.stop - own.start + 1)
        placed[own], is_matched[own] = np.column_stack([edges[:-1], edges[1:]]), matched
    true = np.array([item[:2] for item in reference], float).reshape(-1, 2)
    # Rounding to a nanosecond keeps an error of exactly 10 ms within 10 ms.
    return BoundaryErrors(np.round(1000 * (placed - true), 6), is_matched)


def _first_phones(words: Sequence[Interval], phones: Sequence[Interval]) -> list[int]:
    """Each word's first phone, and then the number of phones. A phone goes by its middle."""
    middles = np.maximum.accumulate([(phone.start + phone.end) / 2 for phone in phones] or [0.0])
    inner = np.searchsorted(middles[: len(phones)], [word.start for word in words[1:]])
    return [0, *inner.tolist(), len(phones)]
