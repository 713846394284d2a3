"""Viterbi training that keeps an alignment for several passes, since aligning costs most."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..features.features import Features
from ..hmm.context_tree import unit_of
from ..hmm.emission import UpdateOptions
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..hmm.transitions import as_skips
from ..monitor import counted
from ..parallel import summed
from ..search.align import LABEL, OPENS, SLOT, Alignment, align_split
from .accumulation import gather
from .e_step import AlignedLesson
from .em import updated_stay
from .mix_up import split_gaussians
from .untrained import after_training

_OCCUPANCY_POWER = 0.25
_FRAMES_A_GAUSSIAN = 20
_GROWING_SHARE = 0.7
"""Of the passes. The rest settle the last Gaussians."""
_ALIGNMENT_COST = 6  # in passes, for the estimate of the time left


@dataclass(frozen=True)
class Schedule:
    """`rounds` of `passes` each. A round ends with a new alignment."""

    rounds: int = 3
    passes: int = 8
    variance_prior: float = 10.0
    """Frames by which each variance is drawn to the average of all."""

    def __post_init__(self) -> None:
        if min(self.rounds, self.passes) < 1 or self.variance_prior < 0:
            raise ValueError("rounds and passes must be at least 1, and variance_prior at least 0")


@dataclass(frozen=True)
class Trained:
    """A model, and the alignment of the training split that it gives."""

    model: Model
    alignment: Alignment

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.model.notes, *self.alignment.notes)


def share_gaussians(frames: np.ndarray, total: int) -> np.ndarray:
    """(states,) about `total` Gaussians, by a power of each state's frames and never too thin."""
    most, shares = np.maximum(frames // _FRAMES_A_GAUSSIAN, 1), frames**_OCCUPANCY_POWER
    low, high = 0.0, float(total)
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (
            (middle, high)
            if np.clip(middle * shares // 1, 1, most).sum() <= total
            else (low, middle)
        )
    return np.clip(low * shares // 1, 1, most).astype(np.int64)


class AlignedTraining:
    """Iterate over it to train. Between passes, a caller may change `model`, and `hear` anew."""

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
        self._use(alignment)

    def _use(self, alignment: Alignment) -> None:
        states, self.alignment = self.model.topology.states, alignment
        self.shards = alignment.shards(self.model.topology, self.features)
        self.frames, self._visits = summed(one.counts(states) for one in self.shards)

    def hear(self, features: Features) -> None:
        """Goes on with other values of the same frames."""
        self.alignment.check(features)
        self.features = features
        self.shards = [
            replace(one, frames=replace(one.frames, values=features.values)) for one in self.shards
        ]

    def __iter__(self) -> Iterator[int]:
        """Gives the number of passes so far, after each."""
        passes, topology = self._schedule.passes, self.model.topology
        total = self._schedule.rounds * passes
        costs = [1 + _ALIGNMENT_COST * (done % passes == 0) for done in range(1, total + 1)]
        for done in counted(range(1, total + 1), "pass", costs):
            if self._gaussians and 1 < done <= (last := max(round(_GROWING_SHARE * total), 2)):
                start = min(topology.states, self._gaussians)
                self._grow(start + (self._gaussians - start) * (done - 1) // (last - 1))
            self.update()
            yield done
            if done % passes == 0:
                self._use(align_split(self.model, self.features))
        self.model = replace(self.model, topology=_with_skips(self.model.topology, self.alignment))

    def _grow(self, gaussians: int) -> None:
        emission = split_gaussians(self.model.emission, share_gaussians(self.frames, gaussians))
        self.model = replace(self.model, emission=emission)

    def update(self) -> None:
        """One pass over the alignment as it stands."""
        model = self.model
        lessons = [AlignedLesson(shard, model.topology.states) for shard in self.shards]
        (statistics,), (*_, total) = gather(lessons, [model.emission])
        options = UpdateOptions(variance_prior=self._schedule.variance_prior)
        measures = {"log_likelihood": total / self.frames.sum() + self.log_jacobian}
        if isinstance(model.emission, GaussianMixtures):
            measures["gaussians"] = len(model.emission.weights)
        model = model.after_epoch(
            "viterbi",
            measures,
            emission=model.emission.reestimated(statistics, options),
            stay=updated_stay(model, self.frames + 2, self._visits + 1, options),
        )
        self.model = after_training(model, self.frames, options.min_frames)


def _with_skips(topology: Topology, alignment: Alignment) -> Topology:
    """Each way through a unit gets its count, and one more. Units that were alike stay alike."""
    visits, skips = alignment.visits, dict(topology.skips or {})
    opens, slots, units = visits[:, OPENS] > 0, visits[:, SLOT], unit_of(visits[:, LABEL])
    closes = np.append(opens[1:], True)
    roots = topology.tying.roots[:, 0] if topology.tying else np.arange(len(topology.units))
    for unit, ways in skips.items():
        own = (roots == roots[topology.unit_numbers[unit]])[units]
        counts = (np.array(ways) > 0).astype(float)
        np.add.at(counts, (np.where(opens, 0, np.roll(slots, 1) + 1)[own], slots[own]), 1)
        np.add.at(counts, (slots[own & closes] + 1, -1), 1)
        # A path that passes a unit by leaves no trace to count.
        passed = ways[0][-1]
        counts[0, -1] = counts[0, :-1].sum() * passed / (1 - passed)
        skips[unit] = as_skips(counts)
    return replace(topology, skips=skips or None)


def train_aligned(
    model: Model,
    features: Features,
    alignment: Alignment,
    gaussians: int | None = None,
    schedule: Schedule | None = None,
) -> Trained:
    """For any density. Mixtures grow to about `gaussians` in all, shared out by occupancy."""
    training = AlignedTraining(model, features, alignment, gaussians, schedule or Schedule())
    for _ in training:
        pass
    return Trained(training.model, training.alignment)
