"""A trained model with its grammar, ready for new audio."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..corpora.media.audio import resample
from ..features.vad import fit_recording, sentences_in
from ..graph.decoding_graph import CompiledGrammar
from ..graph.grammar import Grammar
from ..graph.trellis_graph import Graph
from ..hmm.emission import Occupancy
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.align import AlignedPath, Aligner
from ..search.beam import Search
from ..search.lattice import Lattice
from ..search.trellis import Hypothesis, best_path, check_finite
from ..validation import Rules, no_rules


@dataclass(frozen=True)
class TimedWord:
    """Times are in seconds."""

    word: str
    start: float
    end: float


@dataclass(frozen=True)
class Recognizer:
    """What a file in a run's `models/` holds."""

    model: Model
    grammar: Grammar

    @cached_property
    def graph(self) -> Graph:
        return self.grammar.graph(self.model.topology)

    def search(self, frames: np.ndarray) -> Hypothesis | None:
        scores = self.model.emission.log_likelihoods(frames, self.graph.states)
        return best_path(check_finite(scores), self.graph, self.model.log_transitions)

    def recognise(self, utterances: Sequence[np.ndarray]) -> list[tuple[str, ...]]:
        """The words in one speaker's utterances. One that no path fits has none."""
        return [path.words if (path := self.search(frames)) else () for frames in utterances]

    @property
    def first_model(self) -> Model:
        """The model for a speaker of whom nothing is known."""
        return self.model

    def adapted(
        self, utterances: Sequence[np.ndarray], occupancies: Sequence[Occupancy | None]
    ) -> tuple[Model, Sequence[np.ndarray]]:
        """The model and frames to go on with, once it is known what a speaker said."""
        return self.model, utterances

    @cached_property
    def full_topology(self) -> Topology:
        """With every word that the model can say."""
        return self.model.topology

    def transcribe_frames(self, frames: np.ndarray, frame_rate: float) -> list[TimedWord]:
        return [
            TimedWord(word, start / frame_rate, end / frame_rate)
            for word, (start, end) in self._spoken(frames)
        ]

    def transcribe(self, samples: np.ndarray, rate: float, fit: bool = True) -> list[TimedWord]:
        """Mono samples, with full scale at 1, at any rate. `fit` adapts their level and pauses."""
        front_end = self.model.front_end
        if front_end is None:
            raise ValueError("this model's features cannot be made from audio alone")
        if not fit:
            frames = front_end(resample(samples, rate, front_end.sample_rate))
            return self.transcribe_frames(frames, front_end.frame_rate)
        fitted = fit_recording(samples, rate, front_end, self._scores_on_path)
        return [
            TimedWord(word, *fitted.span(*fitted.trimmed(start, end)))
            for word, (start, end) in self._spoken(fitted.frames)
            if not self.grammar.loop or fitted.has_sound(start, end)
        ]

    def _spoken(self, frames: np.ndarray) -> list[tuple[str, tuple[int, int]]]:
        path = self.search(frames)
        if path is None:
            raise ValueError(f"no word of the model fits {len(frames)} frames")
        return list(zip(path.words, path.spans, strict=True))

    def _scores_on_path(self, frames: np.ndarray) -> np.ndarray | None:
        scores = check_finite(self.model.emission.log_likelihoods(frames, self.graph.states))
        if (path := best_path(scores, self.graph, self.model.log_transitions)) is None:
            return None
        return scores[np.arange(len(frames)), np.searchsorted(self.graph.states, path.states)]

    validation_rules = no_rules


@dataclass(frozen=True)
class Heard:
    """What the search made of one speaker: each utterance's lattice, and a transform if any."""

    lattices: tuple[Lattice | None, ...]
    transform: np.ndarray | None = None


@dataclass(frozen=True)
class BeamRecognizer(Recognizer):
    """It searches a compiled graph within a beam, and finds the words' times by aligning them.

    `weights` are the scale and the penalty that choose from a lattice, if not the grammar's.
    """

    grammar: CompiledGrammar
    weights: tuple[float, float] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.grammar.states != self.model.topology.states:
            raise ValueError("the grammar was compiled for a model with other states")

    @cached_property
    def _search(self) -> Search:
        return Search(self.grammar.network, self.model, self.grammar.scale, self.grammar.penalty)

    @cached_property
    def full_topology(self) -> Topology:
        return replace(self.model.topology, lexicon=self.grammar.lexicon)

    def hear(self, utterances: Sequence[np.ndarray]) -> Heard:
        """Searches one speaker's utterances."""
        return Heard(
            tuple(self._search(own, self.grammar.beam, unfinished=True) for own in utterances)
        )

    def lattices(
        self, utterances: Sequence[np.ndarray], heard: Heard | None = None
    ) -> Sequence[Lattice | None]:
        """With their final scores. `heard` spares the search."""
        return (heard or self.hear(utterances)).lattices

    def words_of(
        self, lattice: Lattice | None, weights: tuple[float, float] | None = None
    ) -> tuple[str, ...]:
        if lattice is None:
            return ()
        scale, penalty = weights or self.weights or (self.grammar.scale, self.grammar.penalty)
        numbers = lattice.words(lattice.best(lattice.weights(scale, penalty)))
        words = (self.grammar.words[number] for number in numbers.tolist())
        return tuple(word for word in words if word not in self.model.topology.fillers)

    def recognise(self, utterances: Sequence[np.ndarray]) -> list[tuple[str, ...]]:
        return [self.words_of(lattice) for lattice in self.lattices(utterances)]

    def search(self, frames: np.ndarray) -> Hypothesis | None:
        ((words, path),) = self._paths([frames])
        if path is None:
            return None
        leaves = np.isin(np.arange(len(frames)), path.starts - 1)
        spans = tuple(map(tuple, path.word_spans.tolist()))
        return Hypothesis(words, spans, path.occupancy.states, leaves, path.score)

    def _paths(
        self, utterances: Sequence[np.ndarray]
    ) -> list[tuple[tuple[str, ...], AlignedPath | None]]:
        aligner, paths = Aligner(self.full_topology), []
        for frames, words in zip(utterances, self.recognise(utterances), strict=True):
            # The last word of a recording that breaks off may not fit in whole.
            while not (path := aligner(self.first_model, frames, words)) and words:
                words = words[:-1]
            paths.append((words, path))
        return paths

    def transcribe(self, samples: np.ndarray, rate: float, fit: bool = True) -> list[TimedWord]:
        if not (fit and self.model.front_end):
            return super().transcribe(samples, rate, fit)
        sentences = sentences_in(samples, rate, self.model.front_end)
        paths = self._paths([sentence.frames for sentence in sentences])
        return [
            TimedWord(word, *own.span(*own.trimmed(start, end)))
            for own, (words, path) in zip(sentences, paths, strict=True)
            for word, (start, end) in zip(words, path.word_spans if path else (), strict=True)
            if not self.grammar.loop or own.has_sound(start, end)
        ]

    def validation_rules(self) -> Rules:
        topology = self.model.topology
        spellings = [units for variants in self.grammar.lexicon.values() for units in variants]
        units = {unit for unit, frames in topology.fewest_frames.items() if frames}
        yield all(own and units.issuperset(own) for own in spellings), "the units of its dictionary"


def make_recognizer(model: Model, grammar: Grammar) -> Recognizer:
    if isinstance(grammar, CompiledGrammar):
        return BeamRecognizer(replace(model, checkpoints=()), grammar)
    return Recognizer(replace(model, checkpoints=()), grammar)
