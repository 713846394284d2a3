"""Many transcripts in one graph, and the search through each of them with Gaussian mixtures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..hmm.contexts import NO_UNIT
from ..hmm.expansion import NO_WORD, Spellings, spread_out, state_arcs, unit_arcs
from ..hmm.mixtures import GaussianMixtures
from ..hmm.topology import Topology
from . import transcript_kernels
from .arcs import STATE, WORD, SearchGraph, search_graph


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
    choices, tags = [], []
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


class Passage(NamedTuple):
    """Entry i gives frame `frames[i]` to `arcs[i]` with `weights[i]`; `leaving[i]` of it ends."""

    frames: np.ndarray
    arcs: np.ndarray
    weights: np.ndarray
    leaving: np.ndarray
    log_likelihood: float


class TranscriptSearch:
    """It scores only the states that a path within the beam comes to."""

    def __init__(
        self, transcripts: Transcripts, mixtures: GaussianMixtures, log_transitions: np.ndarray
    ) -> None:
        graph = transcripts.graph
        self.states, self.origins = graph.arcs[:, STATE], graph.arcs[:, WORD]
        self._mixtures, self._net = mixtures, (graph.first, graph.arcs, graph.weights + graph.moves)
        self._scores = mixtures.scorer(), np.maximum(log_transitions, -1e4)
        self._room = transcript_kernels.new_room(len(graph.arcs), len(log_transitions))

    def __call__(
        self, number: int, frames: np.ndarray, beam: float, summed: bool
    ) -> Passage | None:
        """All paths through transcript `number`, or the best. None if the beam loses them all.

        That is also the answer if it holds too many for the search's memory.
        """
        own = 2 * number, self._mixtures.checked(frames), *self._scores, float(beam), summed
        tokens, edges = transcript_kernels.forward(*self._net, *own, self._room)
        if not tokens:
            return None
        total = self._room.arrivals[tokens - 1]
        return Passage(*transcript_kernels.backward(self._room, tokens, edges, summed), total)
