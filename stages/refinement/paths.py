"""The correct path and the best competing path of a training utterance."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from ..features.features import Features
from ..graph.grammar import Grammar, require_exact
from ..graph.training_graphs import compile_training_graph
from ..graph.trellis_graph import TrellisGraph
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..reprs import ShortRepr
from ..search.chains import ChainAligner
from ..search.lattice import Lattice
from ..search.lattice_kernels import STATE
from ..search.trellis import Hypothesis, check_trellis_size, checked_scores, network
from ..search.trellis_kernels import Network, forward, traceback
from ..search.wide_trellis import viterbi_trellis
from .denominator_lattices import DenominatorLattices

_CACHED_GRAPHS = 4096


class CorrectPaths:
    """Force-aligns transcripts, reusing the scores that were computed for decoding.

    The scores' columns are `scored_states`. The transcripts' networks are cached for as long as the
    transition probabilities stay the same, as they do in discriminative training.
    """

    def __init__(self, topology: Topology, grammar: Grammar, scored_states: np.ndarray) -> None:
        self._scored_states = scored_states
        penalty = grammar.silence_penalty
        graph_of = partial(compile_training_graph, topology.recognizable, silence_weight=penalty)
        self._graph_of = lru_cache(_CACHED_GRAPHS)(graph_of)
        self._networks: dict[tuple[str, ...], Network] = {}
        self._self_loops = b""
        self._chains = ChainAligner(topology.recognizable, penalty, scored_states)

    def __call__(self, model: Model, scores: np.ndarray, words: tuple[str, ...]) -> Hypothesis:
        """Return the transcript's best path, whose score lacks the grammar's weight."""
        return Hypothesis.of_path(*self.search(model, scores, words))

    def untimed(self, model: Model, scores: np.ndarray, words: tuple[str, ...]) -> Hypothesis:
        """Return the best path without its words' spans, which needs no graph for a chain."""
        chain = self._chains.chain(words)
        if path := chain and self._chains.best_path(chain, scores, model.log_transitions):
            return Hypothesis(words, (), *path)
        return self(model, scores, words)

    def search(
        self, model: Model, scores: np.ndarray, words: tuple[str, ...]
    ) -> tuple[TrellisGraph, np.ndarray, np.ndarray, float]:
        """Return the transcript's graph, and its best path as `trellis.viterbi` does."""
        graph, self_loops = self._graph_of(words), model.self_loop_prob.tobytes()
        if self_loops != self._self_loops or len(self._networks) > _CACHED_GRAPHS:
            self._self_loops, self._networks = self_loops, {}
        if (net := self._networks.get(words)) is None:
            own = network(graph, model.log_transitions)
            columns = np.searchsorted(self._scored_states, graph.node_states).astype(own[0].dtype)
            net = self._networks[words] = (columns, *own[1:])
        if scores.shape[1] != len(self._scored_states):
            raise ValueError(f"{scores.shape[1]} columns for {len(self._scored_states)} states")
        check_trellis_size(len(scores), graph)
        nodes, nonemitting = forward(np.ascontiguousarray(scores, np.float32), net, False)
        if not nonemitting[-1, -1] > -np.inf:
            raise ValueError(
                f"'{' '.join(words)}' cannot be aligned: the features or the model are not "
                "finite, which too large a learning rate can cause"
            )
        return graph, *traceback(nodes, nonemitting, net), float(nonemitting[-1, -1])


@dataclass(frozen=True)
class PathPair(ShortRepr):
    """An utterance's best path through its transcript, and its best through the grammar."""

    correct: Hypothesis
    competitor: Hypothesis
    wrong_frames: np.ndarray
    """The frames that the competitor aligns to another unit; none if it has the right words."""


class PathFinder:
    """Finds path pairs by unpruned Viterbi search. It keeps the graphs between epochs.

    Unless `timed`, a correct path may lack its words' spans.
    """

    def __init__(self, topology: Topology, grammar: Grammar, timed: bool = True) -> None:
        self.graph = require_exact(grammar).graph(topology)
        correct_paths = CorrectPaths(topology, grammar, self.graph.states)
        self._correct_path = correct_paths if timed else correct_paths.untimed
        self._self_loops = b""

    def __call__(self, model: Model, scores: np.ndarray, words: tuple[str, ...]) -> PathPair:
        """Decode and align one utterance, from its `scores` in the states of `graph`."""
        if (self_loops := model.self_loop_prob.tobytes()) != self._self_loops:
            self._self_loops, self._net = self_loops, network(self.graph, model.log_transitions)
        *trellis, score = viterbi_trellis(checked_scores(scores, self.graph), self._net)
        competitor = None
        if score > -np.inf:
            path = traceback(trellis[0], trellis[1], self._net)
            competitor = Hypothesis.of_path(self.graph, *path, score)
            if competitor.words == words:
                return PathPair(competitor, competitor, np.empty(0, np.int64))
        correct = self._correct_path(model, scores, words)
        return _pair(model, correct, competitor or correct)


def _pair(model: Model, correct: Hypothesis, competitor: Hypothesis) -> PathPair:
    units = model.topology.unit_of_state
    wrong = units[correct.states] != units[competitor.states]
    return PathPair(correct, competitor, np.flatnonzero(wrong))


def _unrolled(lattice: Lattice, weights: np.ndarray, arcs: np.ndarray, words: tuple) -> Hypothesis:
    """Turn a lattice path into a hypothesis, without word times, which a lattice lacks."""
    durations = lattice.durations[arcs]
    states = np.repeat(lattice.arcs[arcs, STATE], durations).astype(np.int64)
    exits = np.zeros(len(states), bool)
    exits[np.cumsum(durations[durations > 0]) - 1] = True
    return Hypothesis(words, (), states, exits, float(weights[arcs].sum()))


def lattice_paths(
    denominator: DenominatorLattices, model: Model, features: Features, index: int
) -> PathPair:
    """Return an utterance's stored alignment and the best path of its rescored lattice.

    No frame counts as wrong where the lattice lacks the correct state, as in an OOV word.
    """
    lattice, path = denominator.rescored(index, model, features[index])
    words, lm_scale = features.utterances[index].words, denominator.grammar.lm_scale
    correct = _unrolled(path, path.weights(lm_scale), np.arange(len(path.arcs)), words)
    weights = lattice.weights(lm_scale)
    best = lattice.best_path(weights)
    hypothesis = denominator.words_along(lattice, best)
    competitor = correct if hypothesis == words else _unrolled(lattice, weights, best, hypothesis)
    pair = _pair(model, correct, competitor)
    covered = lattice.covers(correct.states)[pair.wrong_frames]
    return replace(pair, wrong_frames=pair.wrong_frames[covered])
