"""Forced alignment within a beam, which widens if it loses the path."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..corpora.dataset import Shard
from ..corpora.errors import first_few
from ..features.features import Features
from ..graph.expansion import CONTINUED, NO_STATE
from ..graph.pruning import Beam
from ..graph.search_graph import WORD as ARC_WORD
from ..graph.training_graphs import compile_training_graphs, min_frames
from ..hmm.context_tree import NO_UNIT, unit_of
from ..hmm.emission import Occupancy
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..parallel import reduce_shards
from .beam import BeamSearch
from .lattice import EMISSION, TRANSITIONS
from .lattice_kernels import STATE
from .lattice_kernels import WORD as ARC
from .transcripts import search_transcripts

BEAMS = (150.0, 600.0, 5000.0)
LABEL, SLOT, STARTS_UNIT, WORD, FRAMES = range(5)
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
    """For models of one topology, with any density, and recordings of any length."""

    def __init__(self, topology: Topology, beams: Sequence[float] = BEAMS) -> None:
        if not beams:
            raise ValueError("alignment needs at least one beam")
        self._topology, self._beams = topology, [Beam(width, _MOST_ACTIVE) for width in beams]

    def __call__(
        self, model: Model, frames: np.ndarray, words: Sequence[str]
    ) -> AlignedPath | None:
        """None if the transcript cannot be fitted to the frames."""
        if len(frames) < min_frames(self._topology, words):
            return None
        graph, places = compile_training_graphs(self._topology, [words])
        search = BeamSearch(graph, model, reachable_only=True)
        lattice = next(filter(None, (search(frames, beam) for beam in self._beams)), None)
        if lattice is None:
            return None
        steps = lattice.best_path(lattice.weights())
        score = lattice.scores[steps][:, [EMISSION, TRANSITIONS]].sum(dtype=float)
        steps = steps[lattice.arcs[steps, STATE] != NO_STATE]
        visits = np.column_stack([places[lattice.arcs[steps, ARC]], lattice.durations[steps]])
        return AlignedPath(visits, lattice.arcs[steps, STATE], score)


@dataclass(frozen=True)
class AlignedShard:
    """Its frames stay in each of `states` for `durations`, in turn."""

    frames: Shard
    states: np.ndarray
    durations: np.ndarray

    @property
    def occupancy(self) -> Occupancy:
        """Of the rows of `frames.values`."""
        states = np.repeat(self.states.astype(np.int64), self.durations)
        return Occupancy(self.frames.rows, states, np.ones(len(states)))

    def utterances(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each one's frames, with the state of each."""
        states = np.split(self.occupancy.states, np.cumsum(self.frames.lengths)[:-1])
        return zip(self.frames, states, strict=True)

    def counts(self, states: int) -> list[np.ndarray]:
        """The frames of each of so many states, and its visits."""
        return [np.bincount(self.states, own, states) for own in (self.durations, None)]

    def sample(self, wanted: np.ndarray, step: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Every so many of the frames in the `wanted` states, and their states."""
        rows, states, _ = self.occupancy
        kept = np.flatnonzero(wanted[states])[::step]
        return self.frames.values[rows[kept]], states[kept]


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

    def check(self, features: Features) -> None:
        lengths = np.diff(features.bounds)
        if self.indices.max() >= len(lengths) or (lengths[self.indices] != self.lengths).any():
            raise ValueError("the alignment was made from other utterances than these features")

    def rows(self, features: Features) -> np.ndarray:
        """(frames,) where the aligned frames lie in `features.values`."""
        self.check(features)
        return features.shard(self.indices).rows

    def take(self, places: Sequence[int] | np.ndarray) -> "Alignment":
        """Of its utterances, those at these places."""
        parts = [self.visits[self.bounds[place] : self.bounds[place + 1]] for place in places]
        bounds = np.cumsum([0, *map(len, parts)])
        return Alignment(self.indices[places], np.concatenate(parts), bounds)

    def parts(self, features: Features) -> Iterator["Alignment"]:
        """One for each shard."""
        self.check(features)
        for run in features.runs(self.indices):
            yield self.take(range(run.start, run.stop))

    def shard(self, topology: Topology, features: Features) -> AlignedShard:
        frames = replace(features.shard(self.indices), utterances=())
        states = self.visited_states(topology).astype(np.int32)
        return AlignedShard(frames, states, self.visits[:, FRAMES].copy())

    def shards(self, topology: Topology, features: Features) -> list[AlignedShard]:
        return [part.shard(topology, features) for part in self.parts(features)]

    def contexts(self, topology: Topology) -> np.ndarray:
        """(visits, 3) labels."""
        labels = self.visits[:, LABEL]
        heard = unit_of(labels) != topology.unit_numbers.get(topology.pause or "", -1)
        opening = (self.visits[:, STARTS_UNIT] > 0) & heard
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
    shards = features.shards(features.indices(split))
    shared = model.bare, tuple(beams)
    indices, visits, counts = reduce_shards(_align_shard, shared, shards, _joined)
    failed = [features.utterances[index].id for index in indices[counts == 0].tolist()]
    what = f"{split} utterances of {features.corpus} could not be aligned with their transcripts"
    if not counts.any():
        raise ValueError(f"all {what}")
    return Alignment(
        indices[counts > 0],
        visits,
        np.append(0, np.cumsum(counts[counts > 0])),
        (f"{len(failed)} {what}, and are left out: {first_few(failed, _NAMED)}.",)
        if failed
        else (),
    )


def _joined(results: Iterable[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    return [np.concatenate(column) for column in zip(*results, strict=True)]


def _align_shard(
    model: Model, beams: Sequence[float], shard: Shard
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Its indices, their visits, and how many each has."""
    aligner, paths = Aligner(model.topology, beams), _quick_paths(model, beams, shard)
    for place, utterance in enumerate(shard.utterances):
        if place not in paths:
            path = aligner(model, shard[place], utterance.words)
            paths[place] = path.visits if path else np.zeros((0, FRAMES + 1), np.int32)
    visits = [paths[place] for place in range(len(shard))]
    return shard.indices, np.concatenate(visits, dtype=np.int32), np.array([*map(len, visits)])


def _quick_paths(model: Model, beams: Sequence[float], shard: Shard) -> dict[int, np.ndarray]:
    """The visits of those utterances that the search for plain mixtures can align."""
    if type(model.emission) is not GaussianMixtures:
        return {}
    said = [utterance.words for utterance in shard.utterances]
    fitting = [p for p, own in enumerate(shard) if len(own) >= min_frames(model.topology, said[p])]
    if not fitting:
        return {}
    transcripts = compile_training_graphs(model.topology, [said[place] for place in fitting])
    own, paths = replace(shard, spans=shard.spans[fitting]), dict[int, np.ndarray]()
    density = model.emission, model.log_transitions
    for found in search_transcripts(transcripts, *density, own, beams, summed=False):
        lasts = np.flatnonzero(found.entries.exits)
        places = transcripts.arc_info[transcripts.graph.arcs[found.entries.arcs[lasts], ARC_WORD]]
        visits = np.column_stack([places, np.diff(lasts, prepend=-1)]).astype(np.int32)
        parts = np.split(visits, np.searchsorted(lasts, np.cumsum(found.counts)[:-1]))
        paths |= {fitting[n]: one for n, one in zip(found.indices, parts, strict=True) if len(one)}
    return paths
