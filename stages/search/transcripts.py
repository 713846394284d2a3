"""Many transcripts in one graph, and the search through each of them with Gaussian mixtures."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..corpora.dataset import Shard
from ..graph.expansion import NO_WORD, Spellings, spread_out, state_arcs, unit_arcs
from ..graph.search_graph import STATE, TARGET, SearchGraph, finite_transitions, search_graph
from ..hmm.context_tree import NO_UNIT
from ..hmm.gmm import GaussianMixtures
from ..hmm.topology import Topology
from . import transcript_kernels
from .transcript_kernels import Entries, Net


class Transcripts(NamedTuple):
    """Transcript i runs from junction 2i to 2i + 1. Each arc has its own number for a word.

    That is its row of `places`: the unit's label, which of its states, whether the unit begins,
    and the word that begins.
    """

    graph: SearchGraph
    places: np.ndarray


def join_transcripts(topology: Topology, transcripts: Sequence[Sequence[str]]) -> Transcripts:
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
    sources = np.arange(len(choices)) + spread_out(lengths)[0]
    networks = np.cumsum(lengths + 1)[:, None] - np.column_stack([lengths + 1, 0 * lengths + 1])

    counts = np.array([len(own) for own in ways])
    sizes = np.array([len(way) for own in ways for way in own])
    labels = np.array([label for own in ways for way in own for label in way])
    steps, nth = spread_out(counts[choices])
    taken = (np.cumsum(counts) - counts)[choices][steps] + nth
    owners, places = spread_out(sizes[taken])
    said = labels[(np.cumsum(sizes) - sizes)[taken][owners] + places]
    ends = sources[steps, None] + [0, 1]
    spelled = Spellings(ends, sizes[taken], said, np.array(tags)[steps], np.zeros(len(steps)))

    arcs = state_arcs(topology, unit_arcs(topology, spelled, networks))
    finals = np.full(arcs.junctions, -np.inf)
    finals[1 : networks.size : 2] = 0
    graph = search_graph(
        arcs.ends, arcs.states, np.arange(len(arcs.states)), arcs.weights, arcs.moves, finals
    )
    return Transcripts(graph, np.column_stack([arcs.places, arcs.words]).astype(np.int32))


class Passages(NamedTuple):
    """Through the transcripts `numbers`, which have `counts` of the entries in turn.

    One whose paths every beam loses has no entries. So has one that outgrows the search's memory.
    """

    numbers: range
    log_likelihoods: np.ndarray
    counts: np.ndarray
    entries: Entries


def net_of(transcripts: Transcripts, log_transitions: np.ndarray) -> Net:
    graph = transcripts.graph
    columns = graph.arcs[:, TARGET], graph.arcs[:, STATE], graph.weights + graph.moves
    own = (*columns, *finite_transitions(log_transitions).T)
    return Net(graph.first, *map(np.ascontiguousarray, own))


def search_transcripts(
    transcripts: Transcripts,
    mixtures: GaussianMixtures,
    log_transitions: np.ndarray,
    shard: Shard,
    beams: Sequence[float],
    summed: bool,
) -> Iterator[Passages]:
    """All paths through each of the shard's transcripts, or the best.

    It scores only the states that a path within the beam comes to. The next beam is tried if none
    is left, or if a likely one came near the edge. Each result overwrites the last.
    """
    net, values = net_of(transcripts, log_transitions), mixtures.checked(shard.values)
    room, begin = transcript_kernels.new_room(len(net.states)), 0
    totals, counts = np.empty(len(shard)), np.empty(len(shard), np.int64)
    own = (
        values,
        shard.spans,
        mixtures.scorer(),
        np.array(beams, float),
        summed,
        room,
        totals,
        counts,
    )
    while begin < len(shard):
        end, used = transcript_kernels.search(net, begin, *own)
        entries = Entries(*(column[:used] for column in room[2]))
        yield Passages(range(begin, end), totals[begin:end], counts[begin:end], entries)
        begin = end
