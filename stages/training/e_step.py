"""The E-step: state posteriors of the training frames, shard by shard."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..corpora.dataset import Shard
from ..features.features import Features
from ..graph.search_graph import STATE
from ..graph.training_graphs import TrainingGraphs, compile_training_graphs, min_frames
from ..hmm.emission import Occupancy, group_by_state, is_framewise, occupied_log_likelihoods
from ..hmm.gmm import GaussianMixtures, kernel_gmm
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..reprs import ShortRepr
from ..search.align import AlignedShard, Alignment
from ..search.chains import ChainAligner
from ..search.transcripts import search_transcripts
from ..search.trellis import Posteriors, best_path_posteriors, forward_backward
from .accumulation import Accumulator
from .batches import BATCH_FRAMES, Batch, alignable, make_batches

Method = Literal["baum_welch", "viterbi"]

BEAM = 120.0
"""The pruning beam: log-likelihood below a frame's best path."""
_RETRY_BEAM_FACTOR = 4
_MAX_UNPRUNED_STATES = 20
"""If the average transcript has no more states, a beam would keep nearly all, so none is used."""


def exact_posteriors(
    model: Model, features: Features | Shard, batches: Iterable[Batch], method: Method
) -> Iterator[tuple[np.ndarray, Posteriors]]:
    """Yield each batch's frames, and their posteriors under its transcript without pruning."""
    search = {"baum_welch": forward_backward, "viterbi": best_path_posteriors}[method]
    for batch in batches:
        frames, score = batch.frames(features), model.emission.log_likelihoods
        if is_framewise(model.emission):
            scores = score(frames, batch.graph.states)
        else:
            scores = np.concatenate([score(features[i], batch.graph.states) for i in batch.indices])
        posteriors = search(scores, batch.bounds, batch.graph, model.log_transitions)
        if not np.isfinite(posteriors.log_likelihoods.sum()):
            failed = batch.indices[int(np.argmin(np.isfinite(posteriors.log_likelihoods)))]
            raise ValueError(
                f"utterance {features.utterances[failed].id} has no finite likelihood: "
                "its features or the model hold NaN or infinity"
            )
        yield frames, posteriors


def viterbi_paths(
    model: Model, features: Features, indices: Iterable[int]
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each utterance's index, and its frames' states on the unpruned Viterbi path."""
    batches = make_batches(model.topology, features, indices)
    results = exact_posteriors(model, features, batches, "viterbi")
    for batch, (_, posteriors) in zip(batches, results, strict=True):
        paths = np.split(posteriors.occupancy.states, batch.bounds[1:-1])
        yield from zip(batch.indices, paths, strict=True)


def accumulate_posteriors(
    accumulators: Sequence[Accumulator],
    statistics: Sequence[Any],
    batches: Iterable[tuple[np.ndarray, Posteriors]],
    states: int,
) -> list[np.ndarray]:
    """Accumulate each batch. Return each state's frames and exits, and the log-likelihood."""
    occupied, exits, total = np.zeros(states), np.zeros(states), np.zeros(())
    for frames, posteriors in batches:
        occupancy = posteriors.occupancy
        for accumulator, stats in zip(accumulators, statistics, strict=True):
            accumulator.accumulate(stats, frames, occupancy)
        occupied += np.bincount(occupancy.states, occupancy.weights, minlength=states)
        exits += posteriors.exits
        total += posteriors.log_likelihoods.sum()
    return [occupied, exits, total]


@dataclass(frozen=True)
class TrainingShard:
    """A shard of the training set whose posteriors come from a search of its transcripts.

    With `cache_graphs`, as for a set's only shard, it keeps its graphs from pass to pass.
    """

    shard: Shard
    beam: float | None
    cache_graphs: bool

    @cached_property
    def _graphs(self) -> dict[Any, Any]:
        return {}

    def accumulate(
        self,
        accumulators: Sequence[Accumulator],
        statistics: Sequence[Any],
        model: Model,
        method: Method,
    ) -> list[np.ndarray]:
        """Run the E-step on the shard. The result is that of `accumulate_posteriors`.

        An emission model may offer a faster Baum-Welch E-step of its own, as `accumulate_shard`.
        """
        graphs, shard = self._graphs if self.cache_graphs else {}, self.shard
        own = getattr(model.emission, "accumulate_shard", None) if method == "baum_welch" else None
        if own and (totals := own(accumulators, statistics, model, shard, self._graphs)):
            return totals
        if self.beam and (gmm := kernel_gmm(model.emission)):
            if "pruned" not in graphs:
                transcripts = [utterance.words for utterance in shard.utterances]
                graphs["pruned"] = compile_training_graphs(model.topology, transcripts)
            batches = _pruned_posteriors(model, gmm, shard, graphs["pruned"], method, self.beam)
        elif method == "viterbi" and is_framewise(model.emission) and _mostly_distinct(shard):
            aligner = graphs.setdefault("chains", ChainAligner(model.topology))
            batches = _chain_posteriors(model, shard, aligner)
        else:
            join = is_framewise(model.emission)
            if ("exact", join) not in graphs:
                graphs["exact", join] = make_batches(model.topology, shard, range(len(shard)), join)
            batches = exact_posteriors(model, shard, graphs["exact", join], method)
        return accumulate_posteriors(accumulators, statistics, batches, model.topology.states)


def _mostly_distinct(shard: Shard) -> bool:
    """Whether too few utterances share a transcript for batches to save time."""
    return 2 * len({utterance.words for utterance in shard.utterances}) > len(shard)


def _chain_posteriors(
    model: Model, shard: Shard, aligner: ChainAligner
) -> Iterator[tuple[np.ndarray, Posteriors]]:
    """Find unpruned best paths without graphs, for the transcripts that are chains."""
    found, others, length = [], [], 0
    for index, utterance in enumerate(shard.utterances):
        frames, path = shard[index], None
        if chain := aligner.chain(utterance.words):
            scores = model.emission.log_likelihoods(frames, chain.scored_states)
            path = aligner.best_path(chain, scores, model.log_transitions)
        if path:
            found.append((frames, *path))
            length += len(frames)
        else:
            others.append(index)
        if found and (length >= BATCH_FRAMES or index == len(shard) - 1):
            *arrays, totals = zip(*found, strict=True)
            frames, states, leaves = map(np.concatenate, arrays)
            exits = np.bincount(states, leaves, model.topology.states)
            yield frames, Posteriors(np.array(totals), Occupancy.of_path(states), exits)
            found, length = [], 0
    batches = make_batches(model.topology, shard, others)
    yield from exact_posteriors(model, shard, batches, "viterbi")


def _pruned_posteriors(
    model: Model,
    gmm: GaussianMixtures,
    shard: Shard,
    graphs: TrainingGraphs,
    method: Method,
    beam: float,
) -> Iterator[tuple[np.ndarray, Posteriors]]:
    """An utterance for which the beam is too narrow gets a wider one, and then no pruning."""
    shard = replace(shard, values=gmm.check_frames(shard.values))  # or each batch would convert all
    sum_paths, failed = {"baum_welch": True, "viterbi": False}[method], []
    beams = beam, _RETRY_BEAM_FACTOR * beam
    results = search_transcripts(graphs, gmm, model.log_transitions, shard, beams, sum_paths)
    for indices, totals, counts, entries in results:
        failed += np.array(indices)[counts == 0].tolist()
        states = graphs.graph.arcs[entries.arcs, STATE].astype(np.int64)
        exits = np.bincount(states, entries.exits, model.topology.states)
        occupancy = Occupancy(entries.rows, states, entries.weights)
        yield shard.values, Posteriors(totals[counts > 0], occupancy, exits)
    yield from exact_posteriors(model, shard, make_batches(model.topology, shard, failed), method)


@dataclass(frozen=True)
class AlignedTrainingShard:
    """A shard of the training set with a fixed alignment. The model has `states` states."""

    aligned: AlignedShard
    states: int

    beam = None

    @property
    def shard(self) -> Shard:
        """The shard's frames."""
        return self.aligned.frames

    def accumulate(
        self, accumulators: Sequence[Any], statistics: Sequence[Any], *_: object
    ) -> list[np.ndarray]:
        """Accumulate the aligned frames. The result is as that of `accumulate_posteriors`.

        The first accumulator is the emission model. The log-likelihood leaves out the transitions.
        """
        emission, total = accumulators[0], np.zeros(())
        if len(accumulators) == 1 and (gmm := kernel_gmm(emission)):
            runs = self.aligned.runs, self.aligned.durations
            total += gmm.accumulate_scored(statistics[0], self.shard.values, *runs)
        else:
            blocks = self._by_state() if is_framewise(emission) else self.aligned.utterances()
            for frames, states in blocks:
                occupancy = Occupancy.of_path(states)
                for accumulator, stats in zip(accumulators, statistics, strict=True):
                    accumulator.accumulate(stats, frames, occupancy)
                total += occupied_log_likelihoods(emission, frames, occupancy).sum(dtype=float)
        return [*self.aligned.counts(self.states), total]

    def _by_state(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        rows, states, _ = self.aligned.occupancy
        return ((self.shard.values[rows[at]], states[at]) for _, at in group_by_state(states))


@dataclass(frozen=True)
class TrainingShards(ShortRepr):
    """The training set in shards. `notes` names the utterances that were left out."""

    shards: Sequence[TrainingShard | AlignedTrainingShard]
    notes: tuple[str, ...]

    @property
    def frames(self) -> int:
        """The total number of frames."""
        return sum(int(part.shard.lengths.sum()) for part in self.shards)


def training_shards(
    topology: Topology,
    features: Features,
    beam: float | None = BEAM,
    alignment: Alignment | None = None,
) -> TrainingShards:
    """Cut the training split into shards for `em_pass`.

    The beam serves plain GMMs, on transcripts of some length; None turns pruning off. With an
    `alignment` there is no search.
    """
    if alignment:
        aligned, states = alignment.shards(topology, features), topology.states
        return TrainingShards([AlignedTrainingShard(s, states) for s in aligned], alignment.notes)
    if beam is not None and not 0 < beam < np.inf:
        raise ValueError(f"beam must be positive, or null for no pruning, not {beam}")
    usable, notes = alignable(topology, features)
    counts = Counter([features.utterances[i].words for i in usable])
    mean_states = sum(min_frames(topology, words) * n for words, n in counts.items()) / len(usable)
    shards, beam = features.shards(usable), beam if mean_states > _MAX_UNPRUNED_STATES else None
    return TrainingShards([TrainingShard(shard, beam, len(shards) == 1) for shard in shards], notes)
