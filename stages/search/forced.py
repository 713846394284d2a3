"""Forced alignment within a beam, which widens if it loses the path."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..corpora.faults import some
from ..features.features import Features
from ..hmm.contexts import NO_UNIT, unit_of
from ..hmm.emission import Occupancy
from ..hmm.expansion import CONTINUED, NO_STATE
from ..hmm.graph import fewest_frames, transcript_builder
from ..hmm.model import Model
from ..hmm.topology import Topology
from .arcs import SearchGraph, search_graph
from .beam import Beam, Search
from .lattice import EMISSION, TRANSITIONS
from .lattice_kernels import STATE
from .lattice_kernels import WORD as ARC

BEAMS = (150.0, 600.0, 5000.0)
LABEL, SLOT, OPENS, WORD, FRAMES = range(5)
_MOST_ACTIVE, _NAMED = 20_000, 30


@dataclass(frozen=True)
class AlignedPath:
    """One utterance's best path, with a row of `visits` for each stay in a state."""

    visits: np.ndarray
    """(visits, 5): the unit's label, which of its states, whether the unit begins, the word that
    begins (`NO_WORD` for a silence, else `CONTINUED`), and the number of frames."""
    states: np.ndarray
    score: float

    @property
    def starts(self) -> np.ndarray:
        """(visits + 1,) in frames."""
        return np.append(0, np.cumsum(self.visits[:, FRAMES]))

    @property
    def occupancy(self) -> Occupancy:
        return Occupancy.of_path(np.repeat(self.states, self.visits[:, FRAMES]).astype(np.int64))

    def spans(self, marks: np.ndarray) -> np.ndarray:
        """(marked visits, 2) the frames from each to the next."""
        starts = self.starts[np.append(marks, True)]
        return np.column_stack([starts[:-1], starts[1:]])

    @property
    def word_spans(self) -> np.ndarray:
        words = self.visits[:, WORD]
        return self.spans(words != CONTINUED)[words[words != CONTINUED] >= 0]


class Aligner:
    """For models of one topology. With `remember` it keeps each transcript's graph."""

    def __init__(
        self, topology: Topology, beams: Sequence[float] = BEAMS, remember: bool = False
    ) -> None:
        if not beams:
            raise ValueError("alignment needs at least one beam")
        self._topology, self._remember = topology, remember
        self._beams = [Beam(width, _MOST_ACTIVE) for width in beams]
        self._graphs: dict[tuple[str, ...], tuple[SearchGraph, np.ndarray]] = {}

    def __call__(
        self, model: Model, frames: np.ndarray, words: Sequence[str]
    ) -> AlignedPath | None:
        """None if the transcript cannot be fitted to the frames."""
        if len(frames) < fewest_frames(self._topology, words):
            return None
        graph, places = self._graphs.get(tuple(words)) or self._graph(tuple(words))
        search = Search(graph, model, narrow=True)
        lattice = next(filter(None, (search(frames, beam) for beam in self._beams)), None)
        if lattice is None:
            return None
        steps = lattice.best(lattice.weights())
        score = lattice.scores[steps][:, [EMISSION, TRANSITIONS]].sum(dtype=float)
        steps = steps[lattice.steps[steps, STATE] != NO_STATE]
        visits = np.column_stack([places[lattice.steps[steps, ARC]], lattice.durations[steps]])
        return AlignedPath(visits, lattice.steps[steps, STATE], score)

    def _graph(self, words: tuple[str, ...]) -> tuple[SearchGraph, np.ndarray]:
        """Each arc has its own number for a word, so that a path names its arcs."""
        arcs = transcript_builder(self._topology, words).arcs()
        finals = np.where(np.arange(arcs.junctions) == 1, 0, -np.inf)
        numbers = np.arange(len(arcs.states))
        graph = search_graph(arcs.ends, arcs.states, numbers, arcs.weights, arcs.moves, finals)
        made = graph, np.column_stack([arcs.places, arcs.words]).astype(np.int32)
        if self._remember:
            self._graphs[words] = made
        return made


@dataclass(frozen=True)
class Alignment:
    """The paths of many utterances. It names units and not states, so it outlasts a new tying.

    Utterance `indices[i]` of the features has the rows `bounds[i]` to `bounds[i + 1]` of `visits`.
    """

    indices: np.ndarray
    visits: np.ndarray
    bounds: np.ndarray
    notes: tuple[str, ...] = ()

    @cached_property
    def lengths(self) -> np.ndarray:
        """(utterances,) in frames."""
        return np.add.reduceat(self.visits[:, FRAMES].astype(np.int64), self.bounds[:-1])

    def rows(self, features: Features) -> np.ndarray:
        """(frames,) where the aligned frames lie in `features.values`."""
        lengths = np.diff(features.bounds)
        if self.indices.max() >= len(lengths) or (lengths[self.indices] != self.lengths).any():
            raise ValueError("the alignment was made from other utterances than these features")
        shifts = features.bounds[self.indices] - (np.cumsum(self.lengths) - self.lengths)
        return np.arange(self.lengths.sum()) + np.repeat(shifts, self.lengths)

    def contexts(self, topology: Topology) -> np.ndarray:
        """(visits, 3) labels."""
        labels = self.visits[:, LABEL]
        heard = unit_of(labels) != topology.unit_numbers.get(topology.pause or "", -1)
        opening = (self.visits[:, OPENS] > 0) & heard
        utterance = np.repeat(np.arange(len(self.indices)), np.diff(self.bounds))
        # The units in a row, with one empty place between utterances.
        places = np.cumsum(opening) + utterance
        row = np.full(places[-1] + 2, NO_UNIT)
        row[places[opening]] = labels[opening]
        return np.column_stack([row[places - 1] * heard, labels, row[places + 1] * heard])

    def visited_states(self, topology: Topology) -> np.ndarray:
        return topology.states_of(self.contexts(topology), self.visits[:, SLOT])

    def states(self, topology: Topology) -> np.ndarray:
        """(frames,) in the order of `rows`."""
        return np.repeat(self.visited_states(topology), self.visits[:, FRAMES])


def align_split(
    model: Model, features: Features, split: str = "train", beams: Sequence[float] = BEAMS
) -> Alignment:
    """Each utterance's best path through its transcript. The note names those that have none."""
    return align_with(Aligner(model.topology, beams), model, features, split)


def align_with(
    aligner: Aligner, model: Model, features: Features, split: str = "train"
) -> Alignment:
    found, failed = {}, []
    for index in features.indices(split):
        utterance = features.utterances[index]
        if path := aligner(model, features[index], utterance.words):
            found[index] = path.visits
        else:
            failed.append(utterance.id)
    what = f"{split} utterances of {features.corpus} could not be aligned with their transcripts"
    if not found:
        raise ValueError(f"all {what}")
    return Alignment(
        np.array(list(found)),
        np.concatenate(list(found.values())),
        np.cumsum([0, *map(len, found.values())]),
        (f"{len(failed)} {what}, and are left out: {some(failed, _NAMED)}.",) if failed else (),
    )
