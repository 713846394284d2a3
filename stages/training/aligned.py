"""Viterbi training that keeps an alignment for several passes, since aligning costs most."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..features.features import Features
from ..hmm.context_tree import unit_of
from ..hmm.emission import UpdateOptions
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..hmm.transitions import as_skips
from ..monitor import track_progress
from ..parallel import reduce_shards, sum_arrays
from ..reprs import ShortRepr
from ..search.align import HMM_STATE, LABEL, STARTS_UNIT, AlignedShard, Alignment, SplitAligner
from .e_step import AlignedTrainingShard, TrainingShards
from .em import em_update
from .mix_up import split_gaussians

_OCCUPANCY_POWER = 0.25
_MIN_FRAMES_PER_GAUSSIAN = 20
_MIX_UP_FRACTION = 0.7
"""The fraction of the passes that add Gaussians. The rest let the last ones converge."""
_ALIGNMENT_COST = 6  # in passes, for the estimate of the time left


@dataclass(frozen=True)
class Schedule:
    """The length of a training: `rounds` of `passes` each. A round ends with a realignment."""

    rounds: int = 3
    passes: int = 8
    variance_prior: float = 10.0
    """Each variance is smoothed towards the average of all, as if by this many frames."""

    def __post_init__(self) -> None:
        if min(self.rounds, self.passes) < 1 or self.variance_prior < 0:
            raise ValueError("rounds and passes must be at least 1, and variance_prior at least 0")


@dataclass(frozen=True)
class TrainResult(ShortRepr):
    """A trained model, and its alignment of the training split."""

    BY_POSITION = True

    model: Model
    alignment: Alignment

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of the model and of the alignment."""
        return (*self.model.notes, *self.alignment.notes)


def allocate_gaussians(frames: np.ndarray, total: int) -> np.ndarray:
    """Divide about `total` Gaussians among the states, by a power of each state's `frames`.

    A state gets at least one, and otherwise no more than its frames can train.
    """
    limits, shares = np.maximum(frames // _MIN_FRAMES_PER_GAUSSIAN, 1), frames**_OCCUPANCY_POWER
    low, high = 0.0, float(total)
    for _ in range(50):
        middle = (low + high) / 2
        fits = np.clip(middle * shares // 1, 1, limits).sum() <= total
        low, high = (middle, high) if fits else (low, middle)
    return np.clip(low * shares // 1, 1, limits).astype(np.int64)


def without_held_out_end(features: Features, alignment: Alignment) -> Features:
    """Drop the utterances after the last that is trained on, so that they are not transformed."""
    alignment.check(features)
    trained = (i for i, utterance in enumerate(features.utterances) if utterance.split == "train")
    count = max(int(alignment.indices.max()), max(trained, default=0)) + 1
    bounds, utterances = features.bounds[: count + 1], features.utterances[:count]
    return replace(
        features, utterances=utterances, values=features.values[: bounds[-1]], bounds=bounds
    )


class AlignedTraining:
    """The loop of Viterbi passes, mixing up and realignment. Iterate over it to train.

    Between passes, a caller may change `model` and `log_jacobian`, and the features.
    `frames` is each state's number of frames in the current `alignment`.
    """

    def __init__(
        self,
        model: Model,
        features: Features,
        alignment: Alignment,
        gaussians: int | None,
        schedule: Schedule,
    ) -> None:
        self.model, self.features, self.log_jacobian = model, features, 0.0
        self._gaussians, self._schedule = gaussians, schedule
        self._set_alignment(alignment)

    def _set_alignment(self, alignment: Alignment) -> None:
        topology, self.alignment = self.model.topology, alignment
        self.shards = alignment.shards(topology, self.features)
        self.frames = reduce_shards(_count_frames, (topology.states,), self.shards, sum_arrays)[0]

    def set_features(self, features: Features) -> None:
        """Continue with other features of the same frames, such as newly transformed ones."""
        self.alignment.check(features)
        self._hold(features)

    def recompute_features(self, compute: Callable[..., Features], *arguments: object) -> None:
        """Continue with `compute(*arguments)`, which can reuse the present features' space."""
        self._hold(replace(self.features, values=self.features.values[:0].copy()))
        self.set_features(compute(*arguments))

    def _hold(self, features: Features) -> None:
        self.features, values = features, features.values
        self.shards = [replace(s, frames=replace(s.frames, values=values)) for s in self.shards]

    def __iter__(self) -> Iterator[int]:
        """After each pass, yield the number of passes so far."""
        passes, topology = self._schedule.passes, self.model.topology
        total = self._schedule.rounds * passes
        if self._gaussians and total == 1:
            self.model = self.model.with_notes("A schedule of one pass adds no Gaussians.")
        align = SplitAligner(keep_graphs=self._schedule.rounds > 1)
        costs = [1 + _ALIGNMENT_COST * (done % passes == 0) for done in range(1, total + 1)]
        for done in track_progress(range(1, total + 1), "pass", costs):
            if self._gaussians and 1 < done <= (last := max(round(_MIX_UP_FRACTION * total), 2)):
                start = min(topology.states, self._gaussians)
                self._mix_up(start + (self._gaussians - start) * (done - 1) // (last - 1))
            self.update()
            yield done
            if done % passes == 0:
                self._set_alignment(align(self.model, self.features))
        topology = _reestimate_skips(self.model.topology, [*self.alignment.parts(self.features)])
        self.model = replace(self.model, topology=topology)

    def _mix_up(self, gaussians: int) -> None:
        emission = split_gaussians(self.model.emission, allocate_gaussians(self.frames, gaussians))
        self.model = replace(self.model, emission=emission)

    def update(self) -> None:
        """Run one EM pass on the current alignment."""
        states = self.model.topology.states
        shards = TrainingShards([AlignedTrainingShard(shard, states) for shard in self.shards], ())
        options = UpdateOptions(variance_prior=self._schedule.variance_prior, transition_prior=1)
        model, measures, _ = em_update(self.model, shards, "viterbi", options, note_unseen=False)
        measures["log_likelihood"] += self.log_jacobian
        if isinstance(model.emission, GaussianMixtures):
            measures["gaussians"] = len(model.emission.weights)
        self.model = model.after_epoch("viterbi", measures)


def _count_frames(states: int, shard: AlignedShard) -> list[np.ndarray]:
    return shard.counts(states)[:1]


def _count_transitions(topology: Topology, alignment: Alignment) -> list[np.ndarray]:
    """Count the transitions within each unit that has skips, and those that share its tree root."""
    visits, results = alignment.visits, []
    hmm_states, units = visits[:, HMM_STATE], unit_of(visits[:, LABEL])
    entering = visits[:, STARTS_UNIT] > 0
    exiting = np.append(entering[1:], True)
    sources = np.where(entering, 0, np.roll(hmm_states, 1) + 1)
    roots = topology.tree.roots[:, 0] if topology.tree else np.arange(len(topology.units))
    for unit, probs in (topology.skips or {}).items():
        in_unit = (roots == roots[topology.unit_numbers[unit]])[units]
        results.append(counts := np.zeros(np.shape(probs)))
        np.add.at(counts, (sources[in_unit], hmm_states[in_unit]), 1)
        np.add.at(counts, (hmm_states[in_unit & exiting] + 1, -1), 1)
    return results


def _reestimate_skips(topology: Topology, parts: list[Alignment]) -> Topology:
    """Reestimate the skips from the counts of transitions, plus one for each that is allowed."""
    if not (skips := dict(topology.skips or {})):
        return replace(topology, skips=None)
    totals = reduce_shards(_count_transitions, (replace(topology, lexicon={}),), parts, sum_arrays)
    for (unit, probs), seen in zip(skips.items(), totals, strict=True):
        counts = seen + (np.array(probs) > 0)
        # A tee transition leaves no frame to count, so it keeps its probability.
        tee = probs[0][-1]
        counts[0, -1] = counts[0, :-1].sum() * tee / (1 - tee)
        skips[unit] = as_skips(counts)
    return replace(topology, skips=skips)


def train_aligned(
    model: Model,
    features: Features,
    alignment: Alignment,
    gaussians: int | None = None,
    schedule: Schedule | None = None,
) -> TrainResult:
    """Train any trainable model by Viterbi passes from an alignment, with periodic realignment.

    GMMs are mixed up to about `gaussians` in all, which are allocated by occupancy.
    """
    training = AlignedTraining(model, features, alignment, gaussians, schedule or Schedule())
    for _ in training:
        pass
    return TrainResult(training.model, training.alignment)
