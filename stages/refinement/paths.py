"""Each training utterance's correct path and its best rival, from a search or from lattices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..decoding.decode import utterance_scores
from ..features.features import Features
from ..graph.grammar import Grammar
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.lattice import Lattice
from ..search.lattice_kernels import STATE
from ..search.trellis import Hypothesis, best_path
from ..training.batches import alignable
from .correct_paths import CorrectPaths
from .denominator_lattices import DenominatorLattices


@dataclass(frozen=True)
class PathPair:
    """An utterance's best path through its transcript, and its best through the grammar."""

    correct: Hypothesis
    competitor: Hypothesis
    wrong_frames: np.ndarray
    """The frames that the rival gives to another unit; none if it has the right words."""


class PathFinder:
    """Keeps the search graphs, which do not change in training."""

    def __init__(self, topology: Topology, grammar: Grammar) -> None:
        self.graph = grammar.graph(topology)
        self._correct_path = CorrectPaths(topology, grammar, self.graph.states)

    def __call__(self, model: Model, scores: np.ndarray, words: tuple[str, ...]) -> PathPair:
        """`scores` are of the states of `graph`."""
        rival = best_path(scores, self.graph, model.log_transitions)
        if rival is not None and rival.words == words:
            return _paths(model, rival, rival)
        correct = self._correct_path(model, scores, words)
        return _paths(model, correct, rival or correct)


def _paths(model: Model, correct: Hypothesis, rival: Hypothesis) -> PathPair:
    units = model.topology.unit_of_state
    return PathPair(correct, rival, np.flatnonzero(units[correct.states] != units[rival.states]))


def _along(lattice: Lattice, weights: np.ndarray, steps: np.ndarray, words: tuple) -> Hypothesis:
    """Without the words' spans, which a lattice does not know."""
    durations = lattice.durations[steps]
    states = np.repeat(lattice.steps[steps, STATE], durations).astype(np.int64)
    leaves = np.zeros(len(states), bool)
    leaves[np.cumsum(durations[durations > 0]) - 1] = True
    return Hypothesis(words, (), states, leaves, float(weights[steps].sum()))


def lattice_paths(
    denominator: DenominatorLattices, model: Model, features: Features, index: int
) -> PathPair:
    """The correct path is the alignment that the rivals came with.

    No frame is wrong where the lattice lacks the correct state, as in a word that it does not know.
    """
    lattice, path = denominator.rescored(index, model, features[index])
    words, scale = features.utterances[index].words, denominator.grammar.scale
    correct = _along(path, path.weights(scale), np.arange(len(path.steps)), words)
    weights = lattice.weights(scale)
    best = lattice.best(weights)
    found = denominator.words_along(lattice, best)
    rival = correct if found == words else _along(lattice, weights, best, found)
    paths = _paths(model, correct, rival)
    return replace(
        paths, wrong_frames=paths.wrong_frames[lattice.covers(correct.states)[paths.wrong_frames]]
    )


def training_paths(
    topology: Topology, features: Features, grammar: Grammar | DenominatorLattices
) -> tuple[Sequence[int], tuple[str, ...], Callable[[Model], list[PathPair]]]:
    """The utterances to train on, a note on the others, and what finds their paths."""
    if isinstance(grammar, DenominatorLattices):
        own = list(grammar.lattices)
        return own, (), lambda model: [lattice_paths(grammar, model, features, i) for i in own]
    usable, notes = alignable(topology.recognisable, features)
    find = PathFinder(topology, grammar)

    def search(model: Model) -> list[PathPair]:
        scores = utterance_scores(model, features, usable, find.graph.states)
        words = (features.utterances[index].words for index in usable)
        return [find(model, *pair) for pair in zip(scores, words, strict=True)]

    return usable, notes, search
