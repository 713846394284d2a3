"""Search graphs: chains of states between junctions, and the graph of a known transcript."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..hmm.context_tree import NO_UNIT
from ..hmm.topology import Topology
from .expansion import NO_STATE, Pronunciations, StateArcs, epsilon_depths, state_arcs, unit_arcs
from .expansion import NO_WORD as NO_WORD


@dataclass(frozen=True)
class TrellisGraph:
    """Paths run from junction 0 to the last junction.

    A chain is one pronunciation, or silence: a run of nodes that each emit from one state, loop on
    themselves and lead to the next. With contexts or skips each node is a chain, and all but a
    word's first have the word `CONTINUED`. A link joins two junctions without taking a frame.
    Weights are log probabilities.
    """

    node_states: np.ndarray
    """(nodes,) each node's state in the model."""
    hmms: np.ndarray
    """(chains, 5): first node, last node, source junction, target junction, index in `words`."""
    hmm_weights: np.ndarray
    epsilons: np.ndarray
    """(links, 2): source and target. All links into a junction precede those out of it."""
    epsilon_weights: np.ndarray
    nonemitting_count: int
    words: tuple[str, ...]

    @cached_property
    def states(self) -> np.ndarray:
        """The distinct states. The search takes log-likelihoods with one column for each."""
        return np.unique(self.node_states)

    @cached_property
    def columns(self) -> np.ndarray:
        """(nodes,) each node's position in `states`."""
        return np.searchsorted(self.states, self.node_states).astype(np.uint32)

    @cached_property
    def hmm_of_node(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.hmms)), self.hmms[:, 1] - self.hmms[:, 0] + 1)

    @cached_property
    def word_of_node(self) -> np.ndarray:
        return self.hmms[self.hmm_of_node, 4]


class GraphBuilder:
    """Junction 0 exists from the start, and the one added last is the end."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._node_count = 1
        self._nodes: list[int] = []
        self._hmms: list[tuple[int, int, int, int, int]] = []
        self._hmm_weights: list[float] = []
        self._epsilons: list[tuple[int, int, float]] = []
        self._words: dict[str, int] = {}
        self._spelled: list[tuple[Sequence[str], int, int, int, float]] = []

    def add_node(self) -> int:
        self._node_count += 1
        return self._node_count - 1

    def add_epsilon(self, source: int, target: int, weight: float = 0.0) -> None:
        """Links run from earlier junctions to later ones; only chains can close a loop."""
        if source >= target:
            raise ValueError(f"a link must lead to a later junction, not {source} to {target}")
        self._epsilons.append((source, target, weight))

    def add_hmm(
        self, states: Sequence[int], source: int, target: int, word: str | None, weight: float = 0.0
    ) -> None:
        if not self._topology.is_plain:
            raise ValueError("a model with contexts or skips takes words, not chains of states")
        label = self._label(word)
        first = len(self._nodes)
        self._nodes.extend(states)
        self._hmms.append((first, len(self._nodes) - 1, source, target, label))
        self._hmm_weights.append(weight)

    def _label(self, word: str | None) -> int:
        return NO_WORD if word is None else self._words.setdefault(word, len(self._words))

    def _say(
        self, units: Sequence[str], source: int, target: int, word: str | None, weight: float
    ) -> None:
        self._spelled.append((units, source, target, self._label(word), weight))
        if self._topology.is_plain:
            self.add_hmm(self._topology.chain_states(units), source, target, word, weight)

    def add_word(self, word: str, source: int, target: int, weight: float = 0.0) -> None:
        """A chain for each pronunciation."""
        if not (spellings := self._topology.spellings(word)):
            raise ValueError(f"the model has no word '{word}'")
        for units in spellings:
            self._say(
                units, source, target, None if word in self._topology.fillers else word, weight
            )

    def add_optional_silence(self, source: int, weight: float = 0.0) -> int:
        """The junction after a silence that may be skipped; `source` if the model has none."""
        if not self._topology.silence:
            return source
        target = self.add_node()
        self.add_epsilon(source, target)
        self._say([self._topology.silence], source, target, None, weight)
        return target

    def arcs(self) -> StateArcs:
        """The words and links state by state, from junction 0 to junction 1."""
        topology = self._topology
        rows = [(a, b, [NO_UNIT], NO_WORD, weight) for a, b, weight in self._epsilons]
        rows += [(a, b, topology.labels(u), word, x) for u, a, b, word, x in self._spelled]
        spellings = Pronunciations(
            np.array([row[:2] for row in rows], np.int64).reshape(-1, 2),
            np.array([len(row[2]) for row in rows], np.int64),
            np.array([label for row in rows for label in row[2]], np.int64),
            np.array([row[3] for row in rows], np.int64),
            np.array([row[4] for row in rows], np.float64),
        )
        whole = np.array([[0, self._node_count - 1]])
        return state_arcs(topology, unit_arcs(topology, spellings, whole))

    def build(self) -> TrellisGraph:
        if not self._topology.is_plain:
            return _graph_of(self.arcs(), tuple(self._words))
        epsilons = sorted(self._epsilons)
        return TrellisGraph(
            node_states=np.array(self._nodes, dtype=np.int64),
            hmms=np.array(self._hmms, dtype=np.int64).reshape(-1, 5),
            hmm_weights=np.array(self._hmm_weights, dtype=np.float64),
            epsilons=np.array([arc[:2] for arc in epsilons], dtype=np.int64).reshape(-1, 2),
            epsilon_weights=np.array([arc[2] for arc in epsilons], dtype=np.float64),
            nonemitting_count=self._node_count,
            words=tuple(self._words),
        )


def _graph_of(arcs: StateArcs, words: tuple[str, ...]) -> TrellisGraph:
    emits, weights = arcs.states != NO_STATE, arcs.weights + arcs.skip_weights
    depths = epsilon_depths(arcs.ends[~emits], arcs.node_count)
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
