"""The released ways to run an E-step, in terms of `em_pass` and `exact_posteriors`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....stages.features.features import Features
from ....stages.hmm.emission import Occupancy, UpdateOptions
from ....stages.hmm.model import Model
from ....stages.hmm.topology import Topology
from ....stages.search.trellis import Posteriors
from ....stages.training.accumulation import Accumulator, accumulate_shards
from ....stages.training.batches import Batch, alignable, make_batches
from ....stages.training.e_step import Method, TrainingShard, TrainingShards, exact_posteriors
from ....stages.training.em import em_pass


@dataclass(frozen=True)
class TrainingSet:
    """Features with their batches. `notes` names the utterances that were left out."""

    features: Features
    batches: list[Batch]
    notes: tuple[str, ...]


def training_set(topology: Topology, features: Features, split: str = "train") -> TrainingSet:
    """Batch the alignable utterances of a split."""
    indices, notes = alignable(topology, features, split)
    return TrainingSet(features, make_batches(topology, features, indices), notes)


def expectations(
    model: Model, training: TrainingSet, method: Method
) -> Iterator[tuple[np.ndarray, Posteriors]]:
    """Yield each batch's frames and posteriors. For state paths, use `viterbi_paths`."""
    return exact_posteriors(model, training.features, training.batches, method)


@dataclass(frozen=True)
class _Observer:
    observe: Callable[[np.ndarray, Occupancy], None]

    def new_statistics(self) -> None:
        return None

    def accumulate(self, statistics: None, frames: np.ndarray, occupancy: Occupancy) -> None:
        self.observe(frames, occupancy)


def reestimate(
    model: Model,
    training: TrainingSet,
    method: Method,
    options: UpdateOptions,
    observe: Callable[[np.ndarray, Occupancy], None] | None = None,
) -> Model:
    """Run one unpruned EM pass in this process. `observe` sees each batch."""
    shard = training.features.shard([i for batch in training.batches for i in batch.indices])
    shards = TrainingShards([TrainingShard(shard, None, False)], training.notes)
    # Statistics that are not arrays keep the pass in this process.
    return em_pass(model, shards, method, options, [_Observer(observe or (lambda *_: None))])[0]


@dataclass(frozen=True)
class _Teacher:
    teacher: Any

    def accumulate(self, *arguments: Any) -> list[np.ndarray]:
        return self.teacher.teach(*arguments)


def gather(
    shards: Sequence[Any], accumulators: Sequence[Accumulator], *context: Any
) -> tuple[list[Any], list[np.ndarray]]:
    """Call `accumulate_shards` on shards whose method is named `teach`."""
    return accumulate_shards([*map(_Teacher, shards)], accumulators, *context)
