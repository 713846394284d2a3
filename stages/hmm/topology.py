"""Which units exist, how many states each has, and how words are spelled in them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..corpora.corpus import Lexicon
from ..corpora.dataset import Dataset

SILENCE = "<sil>"
WORD_STATES, PHONE_STATES = 8, 3
LARGEST_LEXICON = 1000
"""Search is exact, so of a larger lexicon only the words in training and dev data are kept."""

Units = Literal["auto", "words", "phones"]


@dataclass(frozen=True)
class Topology:
    """Left-to-right units without skips. States are numbered through the units in order.

    The `untrained` states have never had enough frames, and keep the density that they began with.
    `fillers` are words of the lexicon that the search may use and does not report.
    """

    units: tuple[str, ...]
    sizes: tuple[int, ...]
    lexicon: Lexicon
    silence: str | None = None
    untrained: tuple[int, ...] = field(default=(), compare=False)
    fillers: tuple[str, ...] = ()

    @property
    def states(self) -> int:
        return sum(self.sizes)

    @cached_property
    def unit_states(self) -> dict[str, range]:
        ends = np.cumsum(self.sizes).tolist()
        return {
            unit: range(end - size, end)
            for unit, size, end in zip(self.units, self.sizes, ends, strict=True)
        }

    @cached_property
    def unit_of_state(self) -> np.ndarray:
        """(states,) indices into `units`."""
        return np.repeat(np.arange(len(self.units)), self.sizes)

    @cached_property
    def word_states(self) -> dict[str, list[list[int]]]:
        """The states of each pronunciation of each word."""
        return {
            word: [[s for unit in units for s in self.unit_states[unit]] for units in variants]
            for word, variants in self.lexicon.items()
        }

    @property
    def silence_states(self) -> list[int]:
        return list(self.unit_states[self.silence]) if self.silence else []

    def units_of(self, states: Iterable[int]) -> list[str]:
        return sorted({self.units[self.unit_of_state[state]] for state in states})

    @cached_property
    def recognisable(self) -> "Topology":
        """Without the pronunciations that are mostly untrained, unless all are.

        Their broad densities would fit any new speaker better than the trained words do.
        """
        if not (untrained := set(self.untrained)):
            return self
        lexicon = {
            word: tuple(
                units
                for units, states in zip(variants, self.word_states[word], strict=True)
                if 2 * sum(state in untrained for state in states) <= len(states)
            )
            for word, variants in self.lexicon.items()
        }
        kept = {word: variants for word, variants in lexicon.items() if variants}
        return replace(self, lexicon=kept or self.lexicon, untrained=())


def make_topology(
    dataset: Dataset,
    units: Units = "auto",
    states: int | Mapping[str, int] | None = None,
    silence_states: int = 3,
) -> Topology:
    """Units for the training words: phones if there is a lexicon, otherwise whole words.

    `states` is one count, or counts for some units. `silence_states=0` leaves silence out.
    """
    words = {word for i in dataset.indices("train") for word in dataset.utterances[i].words}
    if not words:
        raise ValueError(f"the training transcripts of {dataset.corpus} are all empty")
    phones = units == "phones" or (units == "auto" and bool(dataset.lexicon))
    whole_words: Lexicon = {word: ((word,),) for word in sorted(words)}
    lexicon = _usable_lexicon(dataset, words) if phones else whole_words
    names = sorted({unit for variants in lexicon.values() for v in variants for unit in v})
    if SILENCE in names:
        raise ValueError(f"{SILENCE} is the name of silence and cannot stand in a transcript")
    default = states if isinstance(states, int) else PHONE_STATES if phones else WORD_STATES
    sizes = [states.get(n, default) if isinstance(states, Mapping) else default for n in names]
    if min(sizes) < 1 or silence_states < 0:
        raise ValueError("states must be at least 1, and silence_states at least 0")
    if not silence_states:
        return Topology(tuple(names), tuple(sizes), lexicon)
    return Topology((*names, SILENCE), (*sizes, silence_states), lexicon, SILENCE)


def _usable_lexicon(dataset: Dataset, training_words: set[str]) -> Lexicon:
    """The pronunciations whose phones all occur in training."""
    lexicon = dataset.lexicon
    if not lexicon:
        raise ValueError(
            f"phone models need a lexicon, and corpus {dataset.corpus} has none: "
            "a corpus of your own takes corpus.lexicon=FILE, or corpus.lexicon=letters"
        )
    if missing := sorted(training_words - lexicon.keys()):
        raise ValueError(f"{len(missing)} training words are not in the lexicon: {missing[:10]}")
    if len(lexicon) > LARGEST_LEXICON:
        seen = {w for u in dataset.utterances if u.split != "test" for w in u.words}
        lexicon = {word: lexicon[word] for word in seen & lexicon.keys()}
    trained = {unit for word in training_words for units in lexicon[word] for unit in units}
    usable = {w: tuple(v for v in lexicon[w] if trained.issuperset(v)) for w in sorted(lexicon)}
    return {word: variants for word, variants in usable.items() if variants}
