"""Finds which runs of a transcript's words are spoken where, in any order.

The search follows the transcript, and may leave it after any word for a filler that absorbs other
speech. From the filler it may enter before any word. So a mismatch costs it no later word, however
long that mismatch is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..graph.expansion import CONTINUED, NO_WORD, Pronunciations, state_arcs, unit_arcs
from ..graph.pruning import Beam
from ..graph.search_graph import SearchGraph, search_graph
from ..hmm.context_tree import NO_UNIT
from ..hmm.garbage import FILLER, ScoredFrames
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..reprs import ShortRepr
from ..search.beam import BeamSearch
from ..search.lattice import EMISSION
from ..search.lattice_kernels import WORD

_NARROW_BEAM, _WIDE_BEAM, _MAX_ACTIVE = 1.5, 3.5, 10_000
"""In costs of leaving. The narrow beam tries other words only once the transcript fits badly."""
_MAX_WIDE_SIZE = 3_000_000
"""Up to this product of words and frames, the beam is wide."""


@dataclass(frozen=True)
class Run(ShortRepr):
    """Consecutive words of a transcript that are spoken in a row, from number `first_word`.

    `spans` is (words, 2): first and past-last frames. `frames` includes the pauses at either end.
    `gains` are the words' log-likelihoods above the filler's.
    """

    first_word: int
    spans: np.ndarray
    frames: range
    gains: np.ndarray

    @property
    def words(self) -> range:
        """The numbers of its words."""
        return range(self.first_word, self.first_word + len(self.spans))

    def only(self, words: range) -> "Run":
        """Keep a part of the words."""
        a, b = words.start - self.first_word, words.stop - self.first_word
        first = (self.spans[a - 1, 1] + self.spans[a, 0]) // 2 if a else self.frames.start
        is_last = b == len(self.spans)
        end = self.frames.stop if is_last else (self.spans[b - 1, 1] + self.spans[b, 0]) // 2
        return Run(words.start, self.spans[a:b], range(first, end), self.gains[a:b])

    def shifted(self, words: int, frames: int) -> "Run":
        """Add to the numbers of the words and of the frames."""
        moved = range(self.frames.start + frames, self.frames.stop + frames)
        return replace(
            self, first_word=self.first_word + words, spans=self.spans + frames, frames=moved
        )


def spot_runs(model: Model, scored: ScoredFrames, words: Sequence[str], cost: float) -> list[Run]:
    """Return the runs on the best path, in the order of time.

    `model` has the filler and the words. Leaving the transcript and entering it each have a `cost`.
    """
    width = _WIDE_BEAM if len(words) * len(scored.frames) <= _MAX_WIDE_SIZE else _NARROW_BEAM
    search = BeamSearch(_graph(model.topology, words, cost), model)
    frames, beam = scored.extended(with_filler=True), Beam(width * cost, _MAX_ACTIVE)
    if not (lattice := search(frames, beam, allow_partial=True)):
        return []
    path = lattice.best_path(lattice.weights())
    path = path[lattice.durations[path] > 0]
    if not len(heads := np.flatnonzero(lattice.arcs[path, WORD] != CONTINUED)):
        return []
    # From here on there is an entry for each word, silence and filler.
    labels = lattice.arcs[path[heads], WORD]
    edges = np.append(0, np.cumsum(np.add.reduceat(lattice.durations[path], heads)))
    gains = np.add.reduceat(lattice.scores[path, EMISSION].astype(float), heads)
    gains -= np.add.reduceat(scored.filler.astype(float), edges[:-1])
    fillers, runs = np.flatnonzero(labels == len(words)), []
    for first, end in zip([0, *(fillers + 1)], [*fillers, len(labels)], strict=True):
        if len(own := first + np.flatnonzero(labels[first:end] >= 0)):
            spans = np.column_stack([edges[own], edges[own + 1]])
            runs.append(Run(int(labels[own[0]]), spans, range(*edges[[first, end]]), gains[own]))
    return runs


def _graph(topology: Topology, words: Sequence[str], cost: float) -> SearchGraph:
    """Word i has the label i, and the filler the label after the last word's."""
    # Node 2i follows word i - 1, and node 2i + 1 precedes word i. A pause may lie between them.
    end, epsilon = 2 * len(words) + 1, [NO_UNIT]
    leave, within, enter = range(end + 1, end + 4)
    pauses = [epsilon, *([topology.labels([topology.silence])] if topology.silence else [])]
    arcs = [(leave, within, topology.labels([FILLER]), len(words), 0.0)]
    arcs += [(within, leave, labels, NO_WORD, 0.0) for labels in pauses[1:]]
    arcs += [(within, enter, labels, NO_WORD, -cost) for labels in pauses]
    for i in range(len(words) + 1):
        arcs += [(2 * i, 2 * i + 1, labels, NO_WORD, 0.0) for labels in pauses]
        arcs.append((2 * i + 1, leave, epsilon, NO_WORD, -cost))
        arcs.append((enter, 2 * i + 1, epsilon, NO_WORD, 0.0))
    for i, word in enumerate(words):
        arcs += [(2 * i + 1, 2 * i + 2, topology.labels(p), i, 0.0) for p in topology.lexicon[word]]
    sources, targets, labels, numbers, weights = zip(*arcs, strict=True)
    pronunciations = Pronunciations(
        np.column_stack([sources, targets]),
        np.array([*map(len, labels)]),
        np.concatenate(labels),
        np.array(numbers),
        np.array(weights),
    )
    states = state_arcs(topology, unit_arcs(topology, pronunciations, np.array([[0, end]])))
    finals = np.full(states.node_count, -np.inf)
    finals[1] = 0
    columns = states.ends, states.states, states.words, states.weights, states.skip_weights
    return search_graph(*columns, finals)
