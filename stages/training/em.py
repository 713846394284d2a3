"""Embedded Baum-Welch and Viterbi training, for any emission density."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..features.features import Features
from ..hmm.emission import Occupancy, UpdateOptions
from ..hmm.model import Model
from ..monitor import counted
from ..search.align import Alignment
from ..search.trellis import Posteriors
from .accumulation import Accumulator, gather
from .batches import TrainingSet
from .e_step import BEAM, Course, add_posteriors, course_of, exact_posteriors
from .e_step import Method as Method
from .untrained import after_training

_STAY_LIMITS = (1e-3, 1 - 1e-3)
"""No state is forced to last exactly one frame, or for ever."""


_FALL = 0.01
"""By frame. Floors and rounding explain a smaller fall of the log-likelihood."""


def expectations(
    model: Model, training: TrainingSet, method: Method
) -> Iterator[tuple[np.ndarray, Posteriors]]:
    """Each batch's frames, with their posteriors under the transcripts."""
    return exact_posteriors(model, training.features, training.batches, method)


def reestimate(
    model: Model,
    training: TrainingSet,
    method: Method,
    options: UpdateOptions,
    observe: Callable[[np.ndarray, Occupancy], None] | None = None,
) -> Model:
    """One exact pass in this process. `observe` sees each batch."""

    def observed() -> Iterator[tuple[np.ndarray, Posteriors]]:
        for frames, posteriors in expectations(model, training, method):
            if observe:
                observe(frames, posteriors.occupancy)
            yield frames, posteriors

    statistics = model.emission.new_statistics()
    sums = add_posteriors([model.emission], [statistics], observed(), model.topology.states)
    frame_count = sum(batch.bounds[-1] for batch in training.batches)
    return _updated(model, statistics, sums, frame_count, training.notes, method, options)


def one_pass(
    model: Model,
    course: Course,
    method: Method,
    options: UpdateOptions,
    others: Sequence[Accumulator] = (),
) -> tuple[Model, list[Any]]:
    """Shard by shard. It also gives the statistics of `others`, from the same posteriors."""
    bare = model.bare
    (own, *more), sums = gather(course.lessons, [bare.emission, *others], bare, method)
    return _updated(model, own, sums, course.frames, course.notes, method, options), more


def _updated(
    model: Model,
    statistics: Any,
    sums: Sequence[np.ndarray],
    frame_count: int,
    notes: Sequence[str],
    method: Method,
    options: UpdateOptions,
) -> Model:
    occupied, leaves, total = sums
    model = model.after_epoch(
        method,
        {"log_likelihood": float(total) / frame_count},
        emission=model.emission.reestimated(statistics, options),
        stay=updated_stay(model, occupied, leaves, options),
    )
    model = after_training(model, occupied, options.min_frames)
    return model.with_notes(*notes, *_unseen_states_note(model, occupied))


def updated_stay(
    model: Model, occupied: np.ndarray, leaves: np.ndarray, options: UpdateOptions
) -> np.ndarray:
    """Self-loop probabilities, from each state's frames and the times that it was left."""
    stay = np.clip(1 - leaves / np.maximum(occupied, 1e-300), *_STAY_LIMITS)
    return np.where((occupied >= options.min_frames) & options.transitions, stay, model.stay)


def _unseen_states_note(model: Model, occupied: np.ndarray) -> list[str]:
    unseen = set(np.flatnonzero(occupied == 0).tolist()) - set(model.topology.untrained)
    units = model.topology.units_of(unseen)
    note = f"States of {', '.join(units)} got no frames in a pass and kept their parameters."
    return [note] if units else []


def with_convergence_note(model: Model, epochs: int) -> Model:
    """Notes a fall of the likelihood within the last `epochs`, which plain EM never has."""
    recent = model.epochs[len(model.epochs) - epochs :]
    if np.diff([epoch.measures["log_likelihood"] for epoch in recent]).min(initial=0) > -_FALL:
        return model
    return model.with_notes("The likelihood fell in training: check the floors and priors.")


def train(
    model: Model,
    features: Features,
    method: Method = "baum_welch",
    epochs: int = 4,
    transitions: bool = True,
    variance_prior: float = 0.0,
    keep_checkpoints: bool = False,
    beam: float | None = BEAM,
    alignment: Alignment | None = None,
) -> Model:
    """Maximum-likelihood passes over the training split. `viterbi` is segmental k-means.

    An epoch's `log_likelihood` is by frame, of the model that the epoch began with. Without a
    `beam`, every pass is exact. With an `alignment`, the frames keep their states.
    """
    course = course_of(model.topology, features, beam, alignment)
    method = "viterbi" if alignment else method
    options = UpdateOptions(variance_prior=variance_prior, transitions=transitions)
    checkpoints = []
    for _epoch in counted(range(epochs), "pass"):
        model, _ = one_pass(model, course, method, options)
        if keep_checkpoints:
            checkpoints.append(model)
    return replace(with_convergence_note(model, epochs), checkpoints=tuple(checkpoints))


def break_ties(model: Model, features: Features, epochs: int = 2) -> Model:
    """Baum-Welch passes for a flat start; any other model stays as it is.

    All alignments tie under a flat model, so rounding would decide where Viterbi training begins.
    """
    probe = features[max(features.indices("train"), key=lambda index: len(features[index]))]
    scores = np.delete(model.emission.log_likelihoods(probe), model.topology.silence_states, 1)
    is_flat = np.allclose(scores, scores[:, :1], rtol=1e-5, atol=1e-3)
    return train(model, features, "baum_welch", epochs) if is_flat else model
