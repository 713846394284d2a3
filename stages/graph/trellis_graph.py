"""Search graphs: chains of states between junctions, and the graph of a known transcript."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..hmm.context_tree import NO_UNIT
from ..hmm.topology import Topology
from .expansion import NO_STATE, Spellings, StateArcs, link_depths, state_arcs, unit_arcs
from .expansion import NO_WORD as NO_WORD


@dataclass(frozen=True)
class Graph:
    """Paths run from junction 0 to the last junction.

    A chain is one pronunciation, or silence: a run of nodes that each emit from one state, loop on
    themselves and lead to the next. With contexts or skips each node is a chain, and all but a
    word's first have the word `CONTINUED`. A link joins two junctions without taking a frame.
    Weights are log probabilities.
    """

    node_states: np.ndarray
    """(nodes,) each node's state in the model."""
    chains: np.ndarray
    """(chains, 5): first node, last node, source junction, target junction, index in `words`."""
    chain_weights: np.ndarray
    links: np.ndarray
    """(links, 2): source and target. All links into a junction precede those out of it."""
    link_weights: np.ndarray
    junctions: int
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
    def chain_of_node(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.chains)), self.chains[:, 1] - self.chains[:, 0] + 1)

    @cached_property
    def word_of_node(self) -> np.ndarray:
        return self.chains[self.chain_of_node, 4]


class GraphBuilder:
    """Junction 0 exists from the start, and the one added last is the end."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._junctions = 1
        self._nodes: list[int] = []
        self._chains: list[tuple[int, int, int, int, int]] = []
        self._chain_weights: list[float] = []
        self._links: list[tuple[int, int, float]] = []
        self._words: dict[str, int] = {}
        self._spelled: list[tuple[Sequence[str], int, int, int, float]] = []

    def junction(self) -> int:
        self._junctions += 1
        return self._junctions - 1

    def link(self, source: int, target: int, weight: float = 0.0) -> None:
        """Links run from earlier junctions to later ones; only chains can close a loop."""
        if source >= target:
            raise ValueError(f"a link must lead to a later junction, not {source} to {target}")
        self._links.append((source, target, weight))

    def chain(
        self, states: Sequence[int], source: int, target: int, word: str | None, weight: float = 0.0
    ) -> None:
        if not self._topology.is_plain:
            raise ValueError("a model with contexts or skips takes words, not chains of states")
        label = self._label(word)
        first = len(self._nodes)
        self._nodes.extend(states)
        self._chains.append((first, len(self._nodes) - 1, source, target, label))
        self._chain_weights.append(weight)

    def _label(self, word: str | None) -> int:
        return NO_WORD if word is None else self._words.setdefault(word, len(self._words))

    def _say(
        self, units: Sequence[str], source: int, target: int, word: str | None, weight: float
    ) -> None:
        self._spelled.append((units, source, target, self._label(word), weight))
        if self._topology.is_plain:
            self.chain(self._topology.chain_states(units), source, target, word, weight)

    def word(self, word: str, source: int, target: int, weight: float = 0.0) -> None:
        """A chain for each pronunciation."""
        if not (spellings := self._topology.spellings(word)):
            raise ValueError(f"the model has no word '{word}'")
        for units in spellings:
            self._say(
                units, source, target, None if word in self._topology.fillers else word, weight
            )

    def optional_silence(self, source: int, weight: float = 0.0) -> int:
        """The junction after a silence that may be skipped; `source` if the model has none."""
        if not self._topology.silence:
            return source
        target = self.junction()
        self.link(source, target)
        self._say([self._topology.silence], source, target, None, weight)
        return target

    def arcs(self) -> StateArcs:
        """The words and links state by state, from junction 0 to junction 1."""
        topology = self._topology
        rows = [(a, b, [NO_UNIT], NO_WORD, weight) for a, b, weight in self._links]
        rows += [(a, b, topology.labels(u), word, x) for u, a, b, word, x in self._spelled]
        spellings = Spellings(
            np.array([row[:2] for row in rows], np.int64).reshape(-1, 2),
            np.array([len(row[2]) for row in rows], np.int64),
            np.array([label for row in rows for label in row[2]], np.int64),
            np.array([row[3] for row in rows], np.int64),
            np.array([row[4] for row in rows], np.float64),
        )
        whole = np.array([[0, self._junctions - 1]])
        return state_arcs(topology, unit_arcs(topology, spellings, whole))

    def build(self) -> Graph:
        if not self._topology.is_plain:
            return _graph_of(self.arcs(), tuple(self._words))
        links = sorted(self._links)
        return Graph(
            node_states=np.array(self._nodes, dtype=np.int64),
            chains=np.array(self._chains, dtype=np.int64).reshape(-1, 5),
            chain_weights=np.array(self._chain_weights, dtype=np.float64),
            links=np.array([link[:2] for link in links], dtype=np.int64).reshape(-1, 2),
            link_weights=np.array([link[2] for link in links], dtype=np.float64),
            junctions=self._junctions,
            words=tuple(self._words),
        )


def _graph_of(arcs: StateArcs, words: tuple[str, ...]) -> Graph:
    emits, weights = arcs.states != NO_STATE, arcs.weights + arcs.moves
    depths = link_depths(arcs.ends[~emits], arcs.junctions)
    depths[1] = depths.max() + 1
    ends = np.argsort(np.argsort(depths, kind="stable"))[arcs.ends]
    nodes, order = np.arange(emits.sum()), np.argsort(ends[~emits, 0], kind="stable")
    return Graph(
        node_states=arcs.states[emits],
        chains=np.column_stack([nodes, nodes, ends[emits], arcs.words[emits]]),
        chain_weights=weights[emits],
        links=ends[~emits][order],
        link_weights=weights[~emits][order],
        junctions=arcs.junctions,
        words=words,
    )


def transcript_graph(
    topology: Topology, words: Sequence[str], silence_weight: float = 0.0
) -> Graph:
    """The words in order, in any pronunciation, with optional silence around each."""
    builder = GraphBuilder(topology)
    junction = builder.optional_silence(0, silence_weight)
    for word in words:
        after = builder.junction()
        builder.word(word, junction, after)
        junction = builder.optional_silence(after, silence_weight)
    return builder.build()


def fewest_frames(topology: Topology, words: Sequence[str]) -> float:
    """The shortest utterance that fits a transcript; infinite if the model cannot say it."""
    frames = topology.fewest_frames
    if not words:
        return max(frames[topology.silence], 1) if topology.silence else np.inf
    return frames.get(topology.pause or "", 0) * len(words) + sum(map(topology.shortest, words))
