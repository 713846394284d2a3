"""The HMM topology: the units, their numbers of states, and the words' pronunciations."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..corpora.corpus import Lexicon, no_lexicon_error
from ..corpora.dataset import Dataset
from ..corpora.errors import first_few
from ..reprs import ShortRepr
from ..validation import MAX_NODES, Rules
from .context_tree import CENTER, NO_UNIT, ContextTree, label_count, labels_of, unit_of
from .transitions import HmmArcs, Skips, hmm_arcs, min_duration

SILENCE, GARBAGE = "<sil>", "<unk>"
WORD_STATES, PHONE_STATES = 8, 3
MAX_LEXICON_WORDS = 1000
"""The limit for unpruned search. Of a larger lexicon, only training and dev words are kept."""

Units = Literal["auto", "words", "phones"]


@dataclass(frozen=True)
class Topology(ShortRepr):
    """The units of a model (phones or whole words), their left-to-right HMMs, and its lexicon.

    `sizes` is each unit's number of states, and without a tree the states are numbered through the
    units in order. The `untrained` states have never had enough frames, and keep their initial
    parameters. `fillers` are words of the lexicon that the search may use and does not report.
    """

    units: tuple[str, ...]
    sizes: tuple[int, ...]
    lexicon: Lexicon
    silence: str | None = None
    untrained: tuple[int, ...] = field(default=(), compare=False)
    fillers: tuple[str, ...] = ()
    garbage: str | None = None
    """The unit that stands for an OOV word in a transcript, like Kaldi's `SPN`."""
    pause: str | None = None
    """A short pause after every word, which contexts pass over: HTK's `sp`."""
    skips: dict[str, Skips] | None = None
    """The transition matrices of the units that are not strictly left-to-right."""
    tree: ContextTree | None = None
    """With a tree, a unit's states depend on its context, and the tree numbers them."""

    repr_properties = ("states",)

    @property
    def states(self) -> int:
        """The number of emitting states, after any tying."""
        return self.tree.states if self.tree else sum(self.sizes)

    @property
    def is_linear(self) -> bool:
        """Whether each pronunciation is one fixed sequence of states."""
        return not (self.tree or self.skips or self.pause)

    @cached_property
    def unit_numbers(self) -> dict[str, int]:
        """Each unit's index in `units`."""
        return {unit: number for number, unit in enumerate(self.units)}

    def labels(self, units: Sequence[str]) -> list[int]:
        """Return the position-dependent labels of one word's units."""
        return labels_of([self.unit_numbers[unit] for unit in units])

    def pronunciations(self, word: str) -> tuple[tuple[str, ...], ...]:
        """Return a word's pronunciations. An OOV word has the garbage unit, or else none."""
        return self.lexicon.get(word) or (((self.garbage,),) if self.garbage else ())

    def states_of(self, contexts: np.ndarray, hmm_states: np.ndarray) -> np.ndarray:
        """Return the states for (n, 3) contexts, and (n,) state numbers within the unit."""
        if self.tree:
            return self.tree.states_of(contexts, hmm_states)
        return np.cumsum([0, *self.sizes])[unit_of(contexts[:, CENTER])] + hmm_states

    @cached_property
    def isolated_states(self) -> dict[str, list[int]]:
        """Each unit's states when it is spoken alone, without context."""
        contexts = [[NO_UNIT, *self.labels([unit]), NO_UNIT] for unit in self.units]
        hmm_states = np.concatenate([np.arange(size) for size in self.sizes])
        states = self.states_of(np.repeat(contexts, self.sizes, axis=0), hmm_states)
        parts = np.split(states, np.cumsum(self.sizes)[:-1])
        return {unit: part.tolist() for unit, part in zip(self.units, parts, strict=True)}

    @cached_property
    def unit_states(self) -> dict[str, range]:
        """Each unit's range of states. A topology with a tree has none, and raises."""
        if self.tree:
            raise ValueError("this needs units with states of their own, and the model's are tied")
        return {unit: range(s[0], s[-1] + 1) for unit, s in self.isolated_states.items()}

    @cached_property
    def unit_of_state(self) -> np.ndarray:
        """For each state, its unit's index; of units that share a state, the first."""
        if self.tree:
            return self.tree.unit_of_state
        return np.repeat(np.arange(len(self.units)), self.sizes)

    def states_of_units(self, units: Sequence[str]) -> list[int]:
        """Return the states of a sequence of units, in order."""
        return [state for unit in units for state in self.unit_states[unit]]

    def shortest_states(self, word: str) -> list[int]:
        """Return the states of a word's shortest pronunciation, for a first segmentation."""
        return min(map(self.states_of_units, self.pronunciations(word)), key=len)

    @cached_property
    def min_unit_frames(self) -> dict[str, int]:
        """Each unit's minimum duration in frames."""
        with_skips = {unit: min_duration(skips) for unit, skips in (self.skips or {}).items()}
        return dict(zip(self.units, self.sizes, strict=True)) | with_skips

    @cached_property
    def _word_frames(self) -> dict[str, float]:
        return {}

    def min_word_frames(self, word: str) -> float:
        """Return a word's minimum duration in frames; infinite if it has no pronunciation."""
        if word not in self._word_frames:
            frames = self.min_unit_frames
            lengths = (sum(frames[unit] for unit in pron) for pron in self.pronunciations(word))
            self._word_frames[word] = min(lengths, default=np.inf)
        return self._word_frames[word]

    @cached_property
    def prototypes(self) -> tuple[np.ndarray, list[HmmArcs]]:
        """The distinct HMM shapes: each unit's index into a list, and that list of arcs."""
        shapes = list(zip(self.sizes, map((self.skips or {}).get, self.units), strict=True))
        numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
        return np.array([numbers[shape] for shape in shapes]), [hmm_arcs(*s) for s in numbers]

    @property
    def silence_states(self) -> list[int]:
        """The states of the silence unit, if there is one."""
        return list(self.isolated_states[self.silence]) if self.silence else []

    @cached_property
    def is_speech(self) -> np.ndarray:
        """For each state, whether it is speech and not silence, pause or garbage."""
        nonspeech = [self.unit_numbers[u] for u in (self.silence, self.pause, self.garbage) if u]
        return ~np.isin(self.unit_of_state, nonspeech)

    def units_of(self, states: Iterable[int]) -> list[str]:
        """Return the sorted names of the units that these states belong to."""
        return sorted({self.units[self.unit_of_state[state]] for state in states})

    @cached_property
    def recognizable(self) -> "Topology":
        """A copy without the pronunciations that are mostly untrained, unless all are.

        Their broad Gaussians would fit any new speaker better than the trained words do.
        """
        if not (untrained := set(self.untrained)):
            return self
        states = self.isolated_states
        margin = {u: sum(-1 if s in untrained else 1 for s in states[u]) for u in self.units}
        lexicon = {
            word: tuple(pron for pron in prons if sum(margin[unit] for unit in pron) >= 0)
            for word, prons in self.lexicon.items()
        }
        kept = {word: variants for word, variants in lexicon.items() if variants}
        return replace(self, lexicon=kept or self.lexicon, untrained=())

    def with_words(self, lexicon: Lexicon) -> "Topology":
        """Return a copy with another lexicon, less the pronunciations that need other units."""
        return replace(self, lexicon=filter_lexicon(lexicon, set(self.units)))

    def validation_rules(self) -> Rules:
        yield len(set(self.units)) == len(self.units) == len(self.sizes), "a size for each unit"
        yield min(self.sizes, default=0) > 0, "states in each unit"
        sizes = dict(zip(self.units, self.sizes, strict=True))
        prons = [units for variants in self.lexicon.values() for units in variants]
        yield prons and all(prons), "words, and units in each word"
        used = [unit for units in prons for unit in units]
        special = filter(None, [self.silence, self.garbage, self.pause])
        yield sizes.keys() >= {*used, *special}, "every unit that it uses"
        nodes = sum(map(sizes.__getitem__, used)) + sizes.get(self.silence or "", 0) * len(prons)
        yield max(nodes, self.states) <= MAX_NODES, f"at most {MAX_NODES:,} states in its words"
        yield all(0 <= state < self.states for state in self.untrained), "its untrained states"
        for unit, skips in (self.skips or {}).items():
            is_square = unit in sizes and {len(skips), *map(len, skips)} == {sizes[unit] + 1}
            in_range = all(0 <= p <= 1 for row in skips for p in row)
            yield is_square and in_range, "skips between its states"
            yield min_duration(skips) or unit not in used, "no tee within a word"
        if tree := self.tree:
            shape = len(sizes), max(self.sizes)
            yield tree.roots.shape == shape, "a tree for each state of a unit"
            yield tree.questions.shape[1] == label_count(len(sizes)), "questions about its units"


def filter_lexicon(lexicon: Lexicon, units: set[str]) -> Lexicon:
    """Keep the pronunciations that use only these units, and the words that still have one."""
    usable = {w: tuple(v for v in lexicon[w] if units.issuperset(v)) for w in sorted(lexicon)}
    return {word: variants for word, variants in usable.items() if variants}


def make_topology(
    dataset: Dataset,
    units: Units = "auto",
    states: int | Mapping[str, int] | None = None,
    silence_states: int = 3,
) -> Topology:
    """Choose units for the training words: phones if there is a lexicon, otherwise whole words.

    `states` is one count, or counts for some units. `silence_states=0` leaves silence out. OOV
    training words share a garbage unit.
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
    garbage = GARBAGE if words - lexicon.keys() else None
    if garbage and garbage not in names:
        names.append(garbage)
    default = states if isinstance(states, int) else PHONE_STATES if phones else WORD_STATES
    sizes = [states.get(n, default) if isinstance(states, Mapping) else default for n in names]
    if isinstance(states, Mapping) and (unknown := first_few(sorted(states.keys() - set(names)))):
        warnings.warn(f"states is ignored for what is no unit of speech: {unknown}.", stacklevel=2)
    if min(sizes) < 1 or silence_states < 0:
        raise ValueError("states must be at least 1, and silence_states at least 0")
    if not silence_states:
        return Topology(tuple(names), tuple(sizes), lexicon, garbage=garbage)
    return Topology((*names, SILENCE), (*sizes, silence_states), lexicon, SILENCE, garbage=garbage)


def _usable_lexicon(dataset: Dataset, training_words: set[str]) -> Lexicon:
    """The pronunciations whose phones all occur in training."""
    lexicon = dataset.lexicon
    if not lexicon:
        raise no_lexicon_error(dataset.corpus)
    missing = sorted(training_words - lexicon.keys())
    if 2 * len(missing) > len(training_words):
        raise ValueError(f"{len(missing)} training words are not in the lexicon: {missing[:10]}")
    if len(lexicon) > MAX_LEXICON_WORDS:
        seen = {w for u in dataset.utterances if u.split != "test" for w in u.words}
        lexicon = {word: lexicon[word] for word in seen & lexicon.keys()}
    trained = {u for word in training_words for units in lexicon.get(word, ()) for u in units}
    return filter_lexicon(lexicon, trained)
