"""Forced alignment: the aligner, and the alignments of an utterance, a shard and a split."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from ..corpora.dataset import Shard
from ..corpora.errors import first_few
from ..declarations import uses
from ..features.features import Features
from ..graph.expansion import CONTINUED
from ..graph.pruning import Beam
from ..graph.training_graphs import (
    TrainingGraphs,
    Words,
    compile_training_graphs,
    min_frames,
    transcript_builder,
)
from ..hmm.context_tree import NO_UNIT, unit_of
from ..hmm.emission import Occupancy
from ..hmm.gmm import GaussianMixtures, kernel_gmm
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..parallel import join_shards, resumable
from ..reprs import ShortRepr
from . import align_kernels
from .beam import BeamSearch
from .lattice import EMISSION, TRANSITIONS
from .transcripts import transcript_network
from .trellis import viterbi

BEAMS = (150.0, 600.0, 5000.0)
"""The beam and the retry beams, in unscaled log-likelihood."""
LABEL, HMM_STATE, STARTS_UNIT, WORD, FRAMES = range(5)
"""The columns of `visits`. A visit is a run of frames in one HMM state."""
_MAX_ACTIVE, _MAX_LISTED = 20_000, 30


@dataclass(frozen=True)
class AlignedPath(ShortRepr):
    """One utterance's alignment: a row of `visits` and an entry of `states` for each visit."""

    visits: np.ndarray
    """(visits, 5): the unit's label, the state's index in its HMM, whether the unit begins, the
    word that begins (`NO_WORD` for a silence, else `CONTINUED`), and the number of frames."""
    states: np.ndarray
    score: float

    @property
    def starts(self) -> np.ndarray:
        """The (visits + 1,) first frame of each visit, and then the number of frames."""
        return np.append(0, np.cumsum(self.visits[:, FRAMES]))

    @property
    def occupancy(self) -> Occupancy:
        """Each frame's state, with weight 1."""
        return Occupancy.of_path(np.repeat(self.states, self.visits[:, FRAMES]).astype(np.int64))

    def spans(self, marks: np.ndarray) -> np.ndarray:
        """Return the (first, past last) frames from each marked visit to the next marked one."""
        starts = self.starts[np.append(marks, True)]
        return np.column_stack([starts[:-1], starts[1:]])

    @property
    def word_spans(self) -> np.ndarray:
        """The (words, 2) first and past-last frames of each word, fillers aside."""
        words = self.visits[:, WORD]
        return self.spans(words != CONTINUED)[words[words != CONTINUED] >= 0]

    def units(self, topology: Topology) -> list[str]:
        """Return the names of the units on the path, silences included."""
        labels = self.visits[self.visits[:, STARTS_UNIT] > 0, LABEL]
        return [topology.units[unit] for unit in unit_of(labels)]


class Aligner:
    """Forced alignment for models of one topology, with any emission model.

    Each of `beams` is tried in turn, and recordings may have any length. With `beams=None` the
    search is unpruned Viterbi, whose memory grows with frames times states.
    """

    def __init__(self, topology: Topology, beams: Sequence[float] | None = BEAMS) -> None:
        if beams is not None and not beams:
            raise ValueError("alignment needs at least one beam")
        self._topology, self._beams = topology, [Beam(width, _MAX_ACTIVE) for width in beams or ()]

    def __call__(self, model: Model, frames: np.ndarray, words: Words) -> AlignedPath | None:
        """Align one utterance, or return None if the transcript cannot be fitted to the frames."""
        shard = Shard(np.zeros(1, int), (), frames, np.array([[0, len(frames)]]))
        return self.align_shard(model, shard, [words])[0]

    def align_shard(
        self,
        model: Model,
        shard: Shard,
        transcripts: Sequence[Words],
        compiled: Sequence[np.ndarray] = (),
    ) -> list[AlignedPath | None]:
        """Align many utterances, which for GMMs is faster than a call for each.

        `compiled` is what `compile_shard` gave for them, if it has been kept.
        """
        fitting = (
            compiled[0] if compiled else _fitting(self._topology, shard, transcripts)
        ).tolist()
        paths = {}
        if fitting and self._beams and (gmm := kernel_gmm(model.emission)):
            if compiled:
                graphs = TrainingGraphs.unpacked(compiled[1:])
            else:
                graphs = compile_training_graphs(self._topology, [transcripts[i] for i in fitting])
            subset = replace(shard, spans=shard.spans[fitting])
            paths = dict(zip(fitting, self._gmm_search(model, gmm, subset, graphs), strict=True))
        search = self._beam_search if self._beams else self._viterbi
        paths = {i: paths.get(i) or search(model, shard[i], transcripts[i]) for i in fitting}
        return [paths.get(i) for i in range(len(shard))]

    def _gmm_search(
        self, model: Model, gmm: GaussianMixtures, shard: Shard, graphs: TrainingGraphs
    ) -> Iterator[AlignedPath | None]:
        """The fastest kernel. An utterance that fails or is too long goes to the beam search."""
        net = transcript_network(graphs, model.log_transitions)
        beams = np.array([beam.width for beam in self._beams], float)
        inputs = gmm.check_frames(shard.values), shard.spans, gmm.kernel_args(), beams
        scores, counts = np.empty(len(shard)), np.empty(len(shard), np.int64)
        runs = np.empty((shard.lengths.sum(), 2), np.int32)
        buffers = align_kernels.new_buffers(net, int(shard.lengths.max()))
        align_kernels.align_utterances(net, *inputs, buffers, scores, counts, runs)
        arcs, durations = runs[len(runs) - counts.sum() :].T
        _, states, labels = graphs.graph.arcs.take(arcs, axis=0).T
        visits = np.column_stack([graphs.arc_info.take(labels, axis=0), durations.astype(np.int64)])
        for score, (a, b) in zip(scores.tolist(), pairwise([0, *counts.cumsum()]), strict=True):
            yield AlignedPath(visits[a:b], states[a:b], score) if a < b else None

    def _beam_search(self, model: Model, frames: np.ndarray, words: Words) -> AlignedPath | None:
        graph, arc_info = compile_training_graphs(self._topology, [words])
        search = BeamSearch(graph, model, reachable_only=True)
        if not (lattice := next(filter(None, (search(frames, b) for b in self._beams)), None)):
            return None
        path = lattice.best_path(lattice.weights())
        score = lattice.scores[path][:, [EMISSION, TRANSITIONS]].sum(dtype=float)
        path = path[lattice.durations[path] > 0]
        _, _, states, labels = lattice.arcs[path].T
        visits = np.column_stack([arc_info[labels], lattice.durations[path]])
        return AlignedPath(visits, states, score)

    def _viterbi(self, model: Model, frames: np.ndarray, words: Words) -> AlignedPath | None:
        graph, node_info = transcript_builder(self._topology, words).build_with_info()
        scores = model.emission.log_likelihoods(frames, graph.states)
        if (path := viterbi(scores, graph, model.log_transitions)) is None:
            return None
        nodes, starts, score = path
        firsts = np.flatnonzero(starts | (np.diff(nodes, prepend=-1) != 0))
        visits = np.column_stack([node_info[nodes[firsts]], np.diff(firsts, append=len(frames))])
        return AlignedPath(visits, graph.node_states[nodes[firsts]], score)


def _fitting(topology: Topology, shard: Shard, transcripts: Sequence[Words]) -> np.ndarray:
    return np.flatnonzero(shard.lengths >= [min_frames(topology, words) for words in transcripts])


def compile_shard(topology: Topology, shard: Shard) -> Generator[np.ndarray, None, int]:
    """Yield the utterances that fit their transcripts, and their graphs. Count the arrays."""
    transcripts = [utterance.words for utterance in shard.utterances]
    arrays = [fitting := _fitting(topology, shard, transcripts).astype(np.int32)]
    if len(fitting):
        arrays += compile_training_graphs(topology, [transcripts[i] for i in fitting]).packed()
    yield from arrays
    return len(arrays)


@dataclass(frozen=True)
class AlignedShard:
    """A shard's frames with their alignment: they stay in each of `states` for `durations`."""

    frames: Shard
    states: np.ndarray
    durations: np.ndarray

    @property
    def occupancy(self) -> Occupancy:
        """Each frame's state with weight 1, where frames are rows of `frames.values`."""
        states = np.repeat(self.states.astype(np.int64), self.durations)
        return Occupancy(self.frames.rows, states, np.ones(len(states)))

    @property
    def runs(self) -> Occupancy:
        """As `occupancy`, but with only the first frame of each visit."""
        starts, ends = np.cumsum(self.durations) - self.durations, np.cumsum(self.frames.lengths)
        visits = np.diff(np.searchsorted(starts, ends), prepend=0)
        rows = starts + np.repeat(self.frames.spans[:, 1] - ends, visits)
        return Occupancy(rows, self.states.astype(np.int64), np.ones(len(rows)))

    def utterances(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each utterance's frames, with the state of each frame."""
        states = np.split(self.occupancy.states, np.cumsum(self.frames.lengths)[:-1])
        return zip(self.frames, states, strict=True)

    def counts(self, states: int) -> list[np.ndarray]:
        """Count the frames and the visits of each state, for a model with this many states."""
        return [np.bincount(self.states, weights, states) for weights in (self.durations, None)]

    def sample(self, wanted: np.ndarray, step: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Return every `step`-th of the frames in the `wanted` states, and their states."""
        rows, states, _ = self.occupancy
        kept = np.flatnonzero(wanted[states])[::step]
        return self.frames.values.take(rows[kept], axis=0), states[kept]


@dataclass(frozen=True)
class Alignment(ShortRepr):
    """Many utterances' alignments. They name units, not tied states, so any tree can use them.

    Utterance `indices[i]` of the features has the rows `bounds[i]` to `bounds[i + 1]` of `visits`.
    """

    BY_POSITION = True

    indices: np.ndarray
    visits: np.ndarray
    bounds: np.ndarray
    notes: tuple[str, ...] = ()

    @cached_property
    def lengths(self) -> np.ndarray:
        """The (utterances,) number of frames of each utterance."""
        return np.add.reduceat(self.visits[:, FRAMES], self.bounds[:-1]).astype(np.int64)

    def check(self, features: Features) -> None:
        """Raise unless the features have the utterances and lengths that were aligned."""
        lengths = np.diff(features.bounds)
        if self.indices.max() >= len(lengths) or (lengths[self.indices] != self.lengths).any():
            raise ValueError("the alignment was made from other utterances than these features")

    def rows(self, features: Features) -> np.ndarray:
        """Return the (frames,) rows of `features.values` that are aligned."""
        self.check(features)
        return features.shard(self.indices).rows

    def path_of(self, utterance: int | str, features: Features, topology: Topology) -> AlignedPath:
        """Return the path of one utterance of the features, by index or id. Its score is NaN."""
        self.check(features)
        index = features.index_of(utterance) if isinstance(utterance, str) else utterance
        if not len(places := np.flatnonzero(self.indices == index)):
            wanted = features.utterances[index]
            splits = sorted({features.utterances[i].split for i in self.indices.tolist()})
            raise KeyError(
                f"the alignment, which is of the {' and '.join(splits)} split, lacks "
                f"the {wanted.split} utterance '{wanted.id}'"
            )
        one = self.take(places)
        return AlignedPath(one.visits, one.visited_states(topology), np.nan)

    def take(self, places: Sequence[int] | np.ndarray) -> "Alignment":
        """Select the utterances at these positions in `indices`."""
        parts = [self.visits[self.bounds[i] : self.bounds[i + 1]] for i in places]
        bounds = np.cumsum([0, *map(len, parts)])
        return Alignment(self.indices[places], np.concatenate(parts), bounds)

    def parts(self, features: Features) -> Iterator["Alignment"]:
        """Split the alignment into one part for each shard of the features."""
        self.check(features)
        for part in features.shard_slices(self.indices):
            bounds = self.bounds[part.start : part.stop + 1]
            yield Alignment(
                self.indices[part], self.visits[bounds[0] : bounds[-1]], bounds - bounds[0]
            )

    def shard(self, topology: Topology, features: Features) -> AlignedShard:
        """Convert the alignment to the topology's tied states, and pair it with its frames."""
        frames = replace(features.shard(self.indices), utterances=())
        states = self.visited_states(topology).astype(np.int32)
        return AlignedShard(frames, states, self.visits[:, FRAMES].copy())

    def shards(self, topology: Topology, features: Features) -> list[AlignedShard]:
        """Return an `AlignedShard` for each of the `parts`."""
        parts = list(self.parts(features))
        joined = join_shards(_states_and_durations, (replace(topology, lexicon={}),), parts)
        arrays = np.split(joined.values, joined.bounds[1:-1])
        return [
            AlignedShard(replace(features.shard(part.indices), utterances=()), states, durations)
            for part, states, durations in zip(parts, arrays[::2], arrays[1::2], strict=True)
        ]

    def contexts(self, topology: Topology) -> np.ndarray:
        """Return each visit's (left, centre, right) labels. Contexts pass over the short pause."""
        labels = self.visits[:, LABEL]
        in_context = unit_of(labels) != topology.unit_numbers.get(topology.pause or "", -1)
        starts = (self.visits[:, STARTS_UNIT] > 0) & in_context
        utterance = np.repeat(np.arange(len(self.indices)), np.diff(self.bounds))
        # The units in one sequence, with an empty entry between utterances.
        at = np.cumsum(starts) + utterance
        units = np.full(at[-1] + 2, NO_UNIT)
        units[at[starts]] = labels[starts]
        return np.column_stack([units[at - 1] * in_context, labels, units[at + 1] * in_context])

    def visited_states(self, topology: Topology) -> np.ndarray:
        """Return each visit's tied state in this topology."""
        return topology.states_of(self.contexts(topology), self.visits[:, HMM_STATE])

    def states(self, topology: Topology) -> np.ndarray:
        """Return each frame's tied state in this topology, in the order of `rows`."""
        return np.repeat(self.visited_states(topology), self.visits[:, FRAMES])


def _states_and_durations(topology: Topology, part: Alignment) -> Iterator[np.ndarray]:
    yield part.visited_states(topology).astype(np.int32)
    yield part.visits[:, FRAMES].astype(np.int32)


class SplitAligner:
    """Aligns a split in shards. With `keep_graphs`, models of one topology share their graphs.

    The features of all calls must have the same utterances and lengths.
    """

    def __init__(
        self, split: str = "train", beams: Sequence[float] = BEAMS, keep_graphs: bool = False
    ) -> None:
        self._split, self._beams, self._keep_graphs = split, tuple(beams), keep_graphs
        self._compiled_for: Topology | None = None
        self._compiled: list[list[np.ndarray]] = []

    def __call__(self, model: Model, features: Features) -> Alignment:
        """Return the forced alignment. A note names what fails."""
        shared, indices = (model.stripped, self._beams), np.array(features.indices(self._split))

        def work() -> tuple[np.ndarray, np.ndarray]:
            shards = features.shards(indices)
            pairs = list(zip(shards, self._graphs(model, shards), strict=True))
            visits, _, counts = join_shards(_align_shard, shared, pairs)
            return visits, np.concatenate(counts)

        visits, counts = resumable(work, shared, indices, features.values, features.bounds)
        failed = [features.utterances[index].id for index in indices[counts == 0].tolist()]
        what = f"{self._split} utterances of {features.corpus} could not be aligned"
        what += " with their transcripts"
        if not counts.any():
            raise ValueError(f"all {what}")
        note = f"{len(failed)} {what}, and are left out: {first_few(failed, _MAX_LISTED)}."
        bounds = np.append(0, np.cumsum(counts[counts > 0]))
        return Alignment(indices[counts > 0], visits, bounds, (note,) if failed else ())

    def _graphs(self, model: Model, shards: list[Shard]) -> list[list[np.ndarray]]:
        if not (self._keep_graphs and kernel_gmm(model.emission)):
            return [[] for _ in shards]
        new, old = model.topology, self._compiled_for
        names = [field.name for field in fields(new) if field.compare]
        if old is None or any(getattr(new, name) is not getattr(old, name) for name in names):
            values, bounds, counts = join_shards(compile_shard, (new,), shards)
            arrays = iter(np.split(values, bounds[1:-1]))
            self._compiled_for, self._compiled = new, [[*islice(arrays, n)] for n in counts]
        return self._compiled


@uses("split")
def align_split(
    model: Model, features: Features, split: str = "train", beams: Sequence[float] = BEAMS
) -> Alignment:
    """Make the forced alignment of a split, as align_si.sh does. A note names what fails."""
    return SplitAligner(split, beams)(model, features)


def _align_shard(
    model: Model, beams: Sequence[float], pair: tuple[Shard, list[np.ndarray]]
) -> Generator[np.ndarray, None, np.ndarray]:
    """Yield the visits of the shard's utterances, and return how many each has."""
    shard, compiled = pair
    transcripts = [utterance.words for utterance in shard.utterances]
    paths = Aligner(model.topology, beams).align_shard(model, shard, transcripts, compiled)
    visits = [path.visits if path else np.zeros((0, FRAMES + 1), np.int32) for path in paths]
    yield np.concatenate(visits, dtype=np.int32)
    return np.array([*map(len, visits)])
