"""Training graphs: each allows one transcript, in any pronunciation and with optional silence."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..hmm.context_tree import NO_UNIT
from ..hmm.topology import Topology
from .expansion import NO_WORD, Pronunciations, ragged_indices, state_arcs, unit_arcs
from .search_graph import SearchGraph, search_graph
from .trellis_graph import GraphBuilder, TrellisGraph, pronunciations_of

Words = Sequence[str]


class TrainingGraphs(NamedTuple):
    """Many transcripts in one graph, in which transcript i runs from node 2i to node 2i + 1.

    Each arc's word label is its row of `arc_info`, which holds the unit's label, the state's index
    in its HMM, whether the unit begins, and the word that begins.
    """

    graph: SearchGraph
    arc_info: np.ndarray

    def packed(self) -> list[np.ndarray]:
        """Return all its arrays as flat int32, so that one file can hold them."""
        graph = self.graph
        arrays = graph.first, graph.arcs, graph.weights, graph.skip_weights, graph.finals
        return [array.reshape(-1).view(np.int32) for array in (*arrays, self.arc_info)]

    @classmethod
    def unpacked(cls, arrays: Sequence[np.ndarray]) -> "TrainingGraphs":
        """Invert `packed`."""
        weights, skip_weights, finals = (array.view(np.float32) for array in arrays[2:5])
        graph = SearchGraph(arrays[0], arrays[1].reshape(-1, 3), weights, skip_weights, finals, 0)
        return cls(graph, arrays[5].reshape(-1, 4))


def compile_training_graphs(topology: Topology, transcripts: Sequence[Words]) -> TrainingGraphs:
    """Compile the training graphs of many transcripts, for the pruned searches."""
    arcs = state_arcs(topology, unit_arcs(topology, *_word_arcs(topology, transcripts)))
    finals, labels = np.full(arcs.node_count, -np.inf), np.arange(len(arcs.states))
    finals[1 : 2 * len(transcripts) : 2] = 0
    graph = search_graph(arcs.ends, arcs.states, labels, arcs.weights, arcs.skip_weights, finals)
    return TrainingGraphs(graph, np.column_stack([arcs.unit_info, arcs.words]).astype(np.int32))


def _word_arcs(topology: Topology, texts: Sequence[Words]) -> tuple[Pronunciations, np.ndarray]:
    """Return the arcs of all transcripts, and each transcript's first and last node."""
    # A transcript is a row of slots: a gap, a word, a gap. Entry 0, the gap, is silence or nothing.
    gap = [[NO_UNIT], *([topology.labels([topology.silence])] if topology.silence else [])]
    vocabulary = {word: n for n, word in enumerate(dict.fromkeys(chain(*texts)), start=1)}
    entries = [gap, *([*map(topology.labels, pronunciations_of(topology, w))] for w in vocabulary)]
    slots, word_ids = list[int](), list[int]()
    for words in texts:
        ids = dict.fromkeys(topology.fillers, NO_WORD)
        for word in words:
            slots += 0, vocabulary[word]
            word_ids += NO_WORD, ids.setdefault(word, len(ids) - len(topology.fillers))
        slots.append(0)
        word_ids.append(NO_WORD)
    lengths = np.array([2 * len(words) + 1 for words in texts])
    sources = np.arange(len(slots)) + ragged_indices(lengths)[0]
    networks = np.cumsum(lengths + 1)[:, None] - np.column_stack([lengths + 1, 0 * lengths + 1])

    prons = [*chain(*entries)]
    slot, pron = _members(np.array([*map(len, entries)]), np.array(slots))
    sizes = np.array([*map(len, prons)])
    labels = np.array([*chain(*prons)])[_members(sizes, pron)[1]]
    ends, weights = sources[slot, None] + [0, 1], np.zeros(len(slot))
    return Pronunciations(ends, sizes[pron], labels, np.array(word_ids)[slot], weights), networks


def _members(sizes: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each member of the `chosen` groups: its group's place there, and its index among all."""
    groups, offsets = ragged_indices(sizes[chosen])
    return groups, (np.cumsum(sizes) - sizes)[chosen][groups] + offsets


def compile_training_graph(
    topology: Topology, words: Words, silence_weight: float = 0.0
) -> TrellisGraph:
    """Compile one transcript's training graph, for the unpruned searches."""
    return transcript_builder(topology, words, silence_weight).build()


def transcript_builder(topology: Topology, words: Words, silence_weight: float = 0) -> GraphBuilder:
    """Return a builder that holds the words in order, with optional silence around each."""
    builder = GraphBuilder(topology)
    node = builder.add_optional_silence(0, silence_weight)
    for word in words:
        builder.add_word(word, node, after := builder.add_node())
        node = builder.add_optional_silence(after, silence_weight)
    return builder


def min_frames(topology: Topology, words: Words) -> float:
    """Return the fewest frames that fit a transcript, or infinity if the model lacks a word."""
    frames = topology.min_unit_frames
    if not words:
        return max(frames[topology.silence], 1) if topology.silence else np.inf
    pauses = frames.get(topology.pause or "", 0) * len(words)
    return pauses + sum(map(topology.min_word_frames, words))
