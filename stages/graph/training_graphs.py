"""Training graphs: each allows one transcript, in any pronunciation and with optional silence."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..hmm.context_tree import NO_UNIT
from ..hmm.topology import Topology
from .expansion import NO_WORD, StateArcs, WordArc, expand_words, pronunciations_of
from .search_graph import SearchGraph, search_graph
from .trellis_graph import GraphBuilder, TrellisGraph


class TrainingGraphs(NamedTuple):
    """Many transcripts in one graph, in which transcript i runs from node 2i to node 2i + 1.

    Each arc's word label is its row of `arc_info`, which holds the unit's label, the state's index
    in its HMM, whether the unit begins, and the word that begins.
    """

    graph: SearchGraph
    arc_info: np.ndarray


def compile_training_graphs(
    topology: Topology, transcripts: Sequence[Sequence[str]]
) -> TrainingGraphs:
    """Compile the training graphs of many transcripts, for the pruned searches."""
    arcs = transcript_arcs(topology, transcripts)
    finals = np.full(arcs.node_count, -np.inf)
    finals[1 : 2 * len(transcripts) : 2] = 0
    labels = np.arange(len(arcs.states))
    graph = search_graph(arcs.ends, arcs.states, labels, arcs.weights, arcs.skip_weights, finals)
    return TrainingGraphs(graph, np.column_stack([arcs.unit_info, arcs.words]).astype(np.int32))


def transcript_arcs(topology: Topology, transcripts: Sequence[Sequence[str]]) -> StateArcs:
    """Expand transcripts into arcs of states. Transcript i runs from node 2i to node 2i + 1."""
    gap = [[NO_UNIT], *([topology.labels([topology.silence])] if topology.silence else [])]
    labels_of = cache(lambda word: [*map(topology.labels, pronunciations_of(topology, word))])
    arcs, networks, start = list[WordArc](), [], 0
    for words in transcripts:
        # A transcript is a row of slots: a gap, a word, a gap. A gap is a silence or nothing.
        slots, ids = [(gap, NO_WORD)], dict.fromkeys(topology.fillers, NO_WORD)
        for word in words:
            word_id = ids.setdefault(word, len(ids) - len(topology.fillers))
            slots += (labels_of(word), word_id), (gap, NO_WORD)
        for node, (alternatives, word_id) in enumerate(slots, start):
            arcs += [(node, node + 1, labels, word_id, 0.0) for labels in alternatives]
        networks.append((start, start + len(slots)))
        start += len(slots) + 1
    return expand_words(topology, arcs, np.array(networks))


def compile_training_graph(
    topology: Topology, words: Sequence[str], silence_weight: float = 0.0
) -> TrellisGraph:
    """Compile one transcript's training graph, for the unpruned searches."""
    builder = GraphBuilder(topology)
    node = builder.add_optional_silence(0, silence_weight)
    for word in words:
        after = builder.add_node()
        builder.add_word(word, node, after)
        node = builder.add_optional_silence(after, silence_weight)
    return builder.build()


def min_frames(topology: Topology, words: Sequence[str]) -> float:
    """Return the fewest frames that fit a transcript, or infinity if the model lacks a word."""
    frames = topology.min_unit_frames
    if not words:
        return max(frames[topology.silence], 1) if topology.silence else np.inf
    pauses = frames.get(topology.pause or "", 0) * len(words)
    return pauses + sum(map(topology.min_word_frames, words))
