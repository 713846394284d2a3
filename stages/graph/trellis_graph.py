"""The graph of the unpruned searches: HMM instances between non-emitting nodes, as in HTK."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..hmm.context_tree import NO_UNIT
from ..hmm.topology import Topology
from ..reprs import ShortRepr
from . import expansion
from .expansion import CONTINUED, NO_STATE, Pronunciations, StateArcs, state_arcs, unit_arcs
from .expansion import NO_WORD as NO_WORD


@dataclass(frozen=True)
class TrellisGraph(ShortRepr):
    """A network of HMM instances and epsilon arcs, from non-emitting node 0 to the last.

    An HMM instance is one pronunciation, or silence: a row of emitting nodes that each emit from
    one state, loop on themselves and lead to the next. Its word is an index into `words`. With
    contexts or skips each emitting node is an instance of its own, and all but a word's first have
    the word `CONTINUED`. An epsilon arc joins two non-emitting nodes without taking a frame.
    Weights are log probabilities.
    """

    node_states: np.ndarray
    """(nodes,) each emitting node's state in the model."""
    hmms: np.ndarray
    """(HMMs, 5): first and last emitting node, source and target non-emitting node, and word."""
    hmm_weights: np.ndarray
    epsilons: np.ndarray
    """(arcs, 2): source and target. All epsilon arcs into a node precede those out of it."""
    epsilon_weights: np.ndarray
    nonemitting_count: int
    words: tuple[str, ...]

    @cached_property
    def states(self) -> np.ndarray:
        """The distinct states, for each of which a search takes a column of log-likelihoods."""
        return np.unique(self.node_states)

    @cached_property
    def columns(self) -> np.ndarray:
        """The (nodes,) position of each emitting node's state in `states`."""
        return np.searchsorted(self.states, self.node_states).astype(np.uint32)

    @cached_property
    def hmm_of_node(self) -> np.ndarray:
        """The (nodes,) HMM instance of each emitting node."""
        return np.repeat(np.arange(len(self.hmms)), self.hmms[:, 1] - self.hmms[:, 0] + 1)

    @cached_property
    def word_of_node(self) -> np.ndarray:
        """The (nodes,) word label of each emitting node's HMM instance."""
        return self.hmms[self.hmm_of_node, 4]


def pronunciations_of(topology: Topology, word: str) -> tuple[tuple[str, ...], ...]:
    """Return a word's pronunciations, and raise if it is an OOV that no garbage unit covers."""
    if not (pronunciations := topology.pronunciations(word)):
        raise ValueError(f"the model has no word '{word}'")
    return pronunciations


class GraphBuilder:
    """Builds a `TrellisGraph`. Node 0 is the start, and the node added last is the end."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._node_count = 1
        self._node_states: list[int] = []
        self._hmms: list[tuple[int, int, int, int, int, float]] = []
        self._epsilons: list[tuple[int, int, float]] = []
        self._words: dict[str, int] = {}
        self._prons: list[tuple[Sequence[str], int, int, int, float]] = []

    def add_node(self) -> int:
        """Add a non-emitting node, and return its number."""
        self._node_count += 1
        return self._node_count - 1

    def add_epsilon(self, source: int, target: int, weight: float = 0.0) -> None:
        """Add an epsilon arc. It must lead to a later node, so that only HMMs can form a cycle."""
        if source >= target:
            raise ValueError(f"an epsilon arc must lead to a later node, not {source} to {target}")
        self._epsilons.append((source, target, weight))

    def add_hmm(
        self, states: Sequence[int], source: int, target: int, word: str | None, weight: float = 0.0
    ) -> None:
        """Add a left-to-right HMM instance with these states. Silence has the word None."""
        if not self._topology.is_linear:
            raise ValueError("a model with contexts or skips takes words, not sequences of states")
        first = len(self._node_states)
        self._node_states.extend(states)
        last = len(self._node_states) - 1
        self._hmms.append((first, last, source, target, self._label(word), weight))

    def _label(self, word: str | None) -> int:
        return NO_WORD if word is None else self._words.setdefault(word, len(self._words))

    def _add_units(
        self, units: Sequence[str], source: int, target: int, word: str | None, weight: float
    ) -> None:
        self._prons.append((units, source, target, self._label(word), weight))
        if self._topology.is_linear:
            self.add_hmm(self._topology.states_of_units(units), source, target, word, weight)

    def add_word(self, word: str, source: int, target: int, weight: float = 0.0) -> None:
        """Add an HMM instance for each pronunciation of the word."""
        output = None if word in self._topology.fillers else word
        for units in pronunciations_of(self._topology, word):
            self._add_units(units, source, target, output, weight)

    def add_optional_silence(self, source: int, weight: float = 0.0) -> int:
        """Add an optional silence, and return the node after it: `source` if the model has none."""
        if not self._topology.silence:
            return source
        target = self.add_node()
        self.add_epsilon(source, target)
        self._add_units([self._topology.silence], source, target, None, weight)
        return target

    def arcs(self) -> StateArcs:
        """Expand the words and epsilon arcs into arcs of states, from node 0 to node 1."""
        labels = self._topology.labels
        arcs = [(a, b, [NO_UNIT], NO_WORD, weight) for a, b, weight in self._epsilons]
        arcs += [(a, b, labels(units), word, weight) for units, a, b, word, weight in self._prons]
        pronunciations = Pronunciations(
            np.array([arc[:2] for arc in arcs], np.int64).reshape(-1, 2),
            np.array([len(arc[2]) for arc in arcs], np.int64),
            np.array([label for arc in arcs for label in arc[2]], np.int64),
            np.array([arc[3] for arc in arcs], np.int64),
            np.array([arc[4] for arc in arcs], np.float64),
        )
        networks = np.array([[0, self._node_count - 1]])
        return state_arcs(self._topology, unit_arcs(self._topology, pronunciations, networks))

    def build(self) -> TrellisGraph:
        """Return the finished graph."""
        if not self._topology.is_linear:
            return _from_arcs(self.arcs(), tuple(self._words))
        hmms = np.array(self._hmms).reshape(-1, 6)
        epsilons = np.array(sorted(self._epsilons)).reshape(-1, 3)
        return TrellisGraph(
            node_states=np.array(self._node_states, dtype=np.int64),
            hmms=hmms[:, :5].astype(np.int64),
            hmm_weights=hmms[:, 5].astype(float),
            epsilons=epsilons[:, :2].astype(np.int64),
            epsilon_weights=epsilons[:, 2].astype(float),
            nonemitting_count=self._node_count,
            words=tuple(self._words),
        )

    def build_with_info(self) -> tuple[TrellisGraph, np.ndarray]:
        """Return the graph, and for each emitting node a row as in `TrainingGraphs.arc_info`."""
        if not self._topology.is_linear:
            arcs = self.arcs()
            info = np.column_stack([arcs.unit_info, arcs.words])
            return _from_arcs(arcs, tuple(self._words)), info[arcs.states != NO_STATE]
        rows = []
        for units, _, _, word, _ in self._prons:
            for unit, label in zip(units, self._topology.labels(units), strict=True):
                for slot in range(len(self._topology.unit_states[unit])):
                    rows.append((label, slot, slot == 0, word))
                    word = CONTINUED
        return self.build(), np.array(rows)


def _from_arcs(arcs: StateArcs, words: tuple[str, ...]) -> TrellisGraph:
    """Convert arcs from node 0 to node 1. The i-th emitting arc becomes emitting node i."""
    emits, weights = arcs.states != NO_STATE, arcs.weights + arcs.skip_weights
    depths = expansion.epsilon_depths(arcs.ends[~emits], arcs.node_count)
    depths[1] = depths.max() + 1
    ends = np.argsort(np.argsort(depths, kind="stable"))[arcs.ends]
    nodes, order = np.arange(emits.sum()), np.argsort(ends[~emits, 0], kind="stable")
    return TrellisGraph(
        node_states=arcs.states[emits],
        hmms=np.column_stack([nodes, nodes, ends[emits], arcs.words[emits]]),
        hmm_weights=weights[emits],
        epsilons=ends[~emits][order],
        epsilon_weights=weights[~emits][order],
        nonemitting_count=arcs.node_count,
        words=words,
    )
