"""Training graphs: each allows one transcript, in any pronunciation and with optional silence."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..hmm.context_tree import NO_UNIT
from ..hmm.topology import Topology
from .expansion import NO_WORD, Pronunciations, ragged_indices, state_arcs, unit_arcs
from .search_graph import SearchGraph, search_graph
from .trellis_graph import GraphBuilder, TrellisGraph


class TrainingGraphs(NamedTuple):
    """Transcript i runs from junction 2i to 2i + 1. Each arc has its own number for a word.

    That is its row of `places`: the unit's label, which of its states, whether the unit begins,
    and the word that begins.
    """

    graph: SearchGraph
    arc_info: np.ndarray


def compile_training_graphs(
    topology: Topology, transcripts: Sequence[Sequence[str]]
) -> TrainingGraphs:
    """Each one's words in order, in any pronunciation, with optional silence around each."""
    # A transcript is a row of choices: a gap, a word, a gap. Choice 0 is the gap's.
    gap = [[NO_UNIT], *([topology.labels([topology.silence])] if topology.silence else [])]
    ways, numbers = [gap], dict[str, int]()
    choices, tags = list[int](), list[int]()
    for words in transcripts:
        own = dict.fromkeys(topology.fillers, NO_WORD)
        for word in words:
            if word not in numbers:
                if not (spellings := topology.spellings(word)):
                    raise ValueError(f"the model has no word '{word}'")
                numbers[word] = len(ways)
                ways.append([topology.labels(units) for units in spellings])
            choices += 0, numbers[word]
            tags += NO_WORD, own.setdefault(word, len(own) - len(topology.fillers))
        choices.append(0)
        tags.append(NO_WORD)
    lengths = np.array([2 * len(words) + 1 for words in transcripts])
    sources = np.arange(len(choices)) + ragged_indices(lengths)[0]
    networks = np.cumsum(lengths + 1)[:, None] - np.column_stack([lengths + 1, 0 * lengths + 1])

    counts = np.array([len(own) for own in ways])
    sizes = np.array([len(way) for own in ways for way in own])
    labels = np.array([label for own in ways for way in own for label in way])
    steps, nth = ragged_indices(counts[choices])
    taken = (np.cumsum(counts) - counts)[choices][steps] + nth
    owners, places = ragged_indices(sizes[taken])
    said = labels[(np.cumsum(sizes) - sizes)[taken][owners] + places]
    ends = sources[steps, None] + [0, 1]
    spelled = Pronunciations(ends, sizes[taken], said, np.array(tags)[steps], np.zeros(len(steps)))

    arcs = state_arcs(topology, unit_arcs(topology, spelled, networks))
    finals = np.full(arcs.node_count, -np.inf)
    finals[1 : networks.size : 2] = 0
    graph = search_graph(
        arcs.ends, arcs.states, np.arange(len(arcs.states)), arcs.weights, arcs.skip_weights, finals
    )
    return TrainingGraphs(graph, np.column_stack([arcs.unit_info, arcs.words]).astype(np.int32))


def compile_training_graph(
    topology: Topology, words: Sequence[str], silence_weight: float = 0.0
) -> TrellisGraph:
    """The words in order, in any pronunciation, with optional silence around each."""
    builder = GraphBuilder(topology)
    junction = builder.add_optional_silence(0, silence_weight)
    for word in words:
        after = builder.add_node()
        builder.add_word(word, junction, after)
        junction = builder.add_optional_silence(after, silence_weight)
    return builder.build()


def min_frames(topology: Topology, words: Sequence[str]) -> float:
    """The shortest utterance that fits a transcript; infinite if the model cannot say it."""
    frames = topology.fewest_frames
    if not words:
        return max(frames[topology.silence], 1) if topology.silence else np.inf
    return frames.get(topology.pause or "", 0) * len(words) + sum(map(topology.shortest, words))
