"""The released ways to run an E-step, in terms of `em_pass` and `exact_posteriors`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace as Object
from typing import Any

import numpy as np

from ....stages.compiled import kernel
from ....stages.features.features import Features
from ....stages.hmm.emission import Occupancy, UpdateOptions
from ....stages.hmm.model import Model
from ....stages.hmm.topology import Topology
from ....stages.lanes import LANES
from ....stages.search.trellis import Posteriors
from ....stages.training.accumulation import Accumulator, accumulate_shards
from ....stages.training.batches import Batch, alignable, make_batches
from ....stages.training.e_step import Method, accumulate_posteriors, exact_posteriors
from ....stages.training.em import em_pass
from .gmm_kernels import add_frames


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
class _Teacher:
    teacher: Any

    def accumulate(self, *arguments: Any) -> list[np.ndarray]:
        return self.teacher.teach(*arguments)


def gather(
    shards: Sequence[Any], accumulators: Sequence[Accumulator], *context: Any
) -> tuple[list[Any], list[np.ndarray]]:
    """Call `accumulate_shards` on shards whose method is named `teach`."""
    return accumulate_shards([*map(_Teacher, shards)], accumulators, *context)


def reestimate(
    model: Model,
    training: TrainingSet,
    method: Method,
    options: UpdateOptions,
    observe: Callable[[np.ndarray, Occupancy], None] | None = None,
) -> Model:
    """Run one unpruned EM pass in this process. `observe` sees each batch."""

    def accumulate(accumulators: list, statistics: list, *_: Any) -> list[np.ndarray]:
        batches = expectations(model, training, method)
        return accumulate_posteriors(accumulators, statistics, batches, model.topology.states)

    frames = sum(batch.bounds[-1] for batch in training.batches)
    source = Object(accumulate=accumulate)
    shards: Any = Object(shards=[source], frames=frames, notes=training.notes)
    # An empty list as its statistics keeps the pass in this process.
    observer = Object(new_statistics=list, accumulate=lambda _, *x: observe and observe(*x))
    return em_pass(model, shards, method, options, [observer])[0]


@kernel
def add_statistics(
    statistics: np.ndarray,
    expanded: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Call `add_frames` with the rows that `expand` gives."""
    if len(expanded):
        dimensions = np.flatnonzero(expanded[0])[-1] // 2
        values, centre = expanded[:, :dimensions].copy(), np.zeros(dimensions, np.float32)
        rows = np.zeros((LANES, table.shape[1]), np.float32)
        add_frames(statistics, values, centre, table, first, frames, states, weights, scratch, rows)
