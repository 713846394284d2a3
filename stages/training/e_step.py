"""The training set in shards, each of which finds its frames' posteriors."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..corpora.dataset import Shard
from ..features.features import Features
from ..graph.search_graph import STATE
from ..graph.trellis_graph import fewest_frames
from ..hmm.emission import Occupancy, grouped
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.align import AlignedShard, Alignment
from ..search.transcripts import Transcripts, join_transcripts, search_transcripts
from ..search.trellis import Posteriors, best_path_posteriors, forward_backward
from .accumulation import Accumulator
from .batches import Batch, alignable, batches_of

Method = Literal["baum_welch", "viterbi"]

BEAM = 120.0
"""In log-likelihood, below a frame's best path."""
_WIDER = 4
_FEW_STATES = 20
"""In an average transcript. A beam would hold nearly all of so few."""


def exact_posteriors(
    model: Model, features: Features | Shard, batches: Iterable[Batch], method: Method
) -> Iterator[tuple[np.ndarray, Posteriors]]:
    search = {"baum_welch": forward_backward, "viterbi": best_path_posteriors}[method]
    for batch in batches:
        frames = batch.frames(features)
        scores = model.emission.log_likelihoods(frames, batch.graph.states)
        posteriors = search(scores, batch.bounds, batch.graph, model.log_transitions)
        if not np.isfinite(posteriors.log_likelihoods.sum()):
            failed = batch.indices[int(np.argmin(np.isfinite(posteriors.log_likelihoods)))]
            raise ValueError(
                f"utterance {features.utterances[failed].id} has no finite likelihood: "
                "its features or the model hold NaN or infinity"
            )
        yield frames, posteriors


def add_posteriors(
    accumulators: Sequence[Accumulator],
    statistics: Sequence[Any],
    found: Iterable[tuple[np.ndarray, Posteriors]],
    states: int,
) -> list[np.ndarray]:
    """Gives each state's frames, the times that it was left, and the total log-likelihood."""
    occupied, leaves, total = np.zeros(states), np.zeros(states), np.zeros(())
    for frames, posteriors in found:
        occupancy = posteriors.occupancy
        for accumulator, own in zip(accumulators, statistics, strict=True):
            accumulator.accumulate(own, frames, occupancy)
        occupied += np.bincount(occupancy.states, occupancy.weights, minlength=states)
        leaves += posteriors.leaves
        total += posteriors.log_likelihoods.sum()
    return [occupied, leaves, total]


@dataclass(frozen=True)
class Lesson:
    """The only shard of its training set keeps its graphs from pass to pass."""

    shard: Shard
    beam: float | None
    is_only: bool

    @cached_property
    def _graphs(self) -> dict[str, Any]:
        return {}

    def teach(
        self,
        accumulators: Sequence[Accumulator],
        statistics: Sequence[Any],
        model: Model,
        method: Method,
    ) -> list[np.ndarray]:
        graphs, shard = self._graphs if self.is_only else {}, self.shard
        if self.beam and type(model.emission) is GaussianMixtures:
            if "joined" not in graphs:
                said = [utterance.words for utterance in shard.utterances]
                graphs["joined"] = join_transcripts(model.topology, said)
            found = _within_beam(model, model.emission, shard, graphs["joined"], method, self.beam)
        else:
            if "batches" not in graphs:
                graphs["batches"] = batches_of(model.topology, shard, range(len(shard)))
            found = exact_posteriors(model, shard, graphs["batches"], method)
        return add_posteriors(accumulators, statistics, found, model.topology.states)


def _within_beam(
    model: Model,
    mixtures: GaussianMixtures,
    shard: Shard,
    transcripts: Transcripts,
    method: Method,
    beam: float,
) -> Iterator[tuple[np.ndarray, Posteriors]]:
    """An utterance for which the beam is too narrow gets a wider one, and then the exact search."""
    shard = replace(shard, values=mixtures.checked(shard.values))  # or each batch would convert all
    summed, lost = {"baum_welch": True, "viterbi": False}[method], []
    own = mixtures, model.log_transitions, shard, (beam, _WIDER * beam), summed
    for numbers, totals, counts, entries in search_transcripts(transcripts, *own):
        lost += np.array(numbers)[counts == 0].tolist()
        states = transcripts.graph.arcs[entries.arcs, STATE].astype(np.int64)
        leaves = np.bincount(states, entries.leaving, model.topology.states)
        occupancy = Occupancy(entries.rows, states, entries.weights)
        yield shard.values, Posteriors(totals[counts > 0], occupancy, leaves)
    yield from exact_posteriors(model, shard, batches_of(model.topology, shard, lost), method)


@dataclass(frozen=True)
class AlignedLesson:
    """Its frames keep their states, of which the model has `states`."""

    aligned: AlignedShard
    states: int

    @property
    def shard(self) -> Shard:
        return self.aligned.frames

    def teach(
        self, accumulators: Sequence[Any], statistics: Sequence[Any], *_: object
    ) -> list[np.ndarray]:
        """The first accumulator is the density. The log-likelihood leaves out the transitions."""
        aligned, emission, total = self.aligned, accumulators[0], np.zeros(())
        values, occupancy = self.shard.values, aligned.occupancy
        if type(emission) is GaussianMixtures and len(accumulators) == 1:
            total += emission.accumulate_scored(statistics[0], values, occupancy)
        else:
            for state, places in grouped(occupancy.states):
                frames, own = values[occupancy.frames[places]], np.full(len(places), state)
                for accumulator, sums in zip(accumulators, statistics, strict=True):
                    accumulator.accumulate(sums, frames, Occupancy.of_path(own))
                total += emission.log_likelihoods(frames, own[:1]).sum(dtype=float)
        return [*aligned.counts(self.states), total]


@dataclass(frozen=True)
class Course:
    """`notes` names the utterances that were left out."""

    lessons: Sequence[Lesson | AlignedLesson]
    notes: tuple[str, ...]

    @property
    def frames(self) -> int:
        return sum(int(lesson.shard.lengths.sum()) for lesson in self.lessons)


def course_of(
    topology: Topology,
    features: Features,
    beam: float | None = BEAM,
    alignment: Alignment | None = None,
) -> Course:
    """The beam is for plain Gaussian mixtures, on transcripts of some length. None is exact.

    With an `alignment` there is no search.
    """
    if alignment:
        aligned = alignment.shards(topology, features)
        return Course([AlignedLesson(one, topology.states) for one in aligned], alignment.notes)
    if beam is not None and not 0 < beam < np.inf:
        raise ValueError(f"beam must be positive, or null for the exact search, not {beam}")
    usable, notes = alignable(topology, features)
    states = np.mean([fewest_frames(topology, features.utterances[i].words) for i in usable])
    shards, beam = features.shards(usable), beam if states > _FEW_STATES else None
    return Course([Lesson(shard, beam, len(shards) == 1) for shard in shards], notes)
