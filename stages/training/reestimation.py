"""Embedded Baum-Welch and Viterbi training, for any emission density."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from ..features.features import Features
from ..hmm.emission import Occupancy, UpdateOptions
from ..hmm.model import Model
from ..hmm.trellis import Posteriors, best_path_posteriors, forward_backward
from .batches import TrainingSet, training_set
from .untrained import after_training

Method = Literal["baum_welch", "viterbi"]

_STAY_LIMITS = (1e-3, 1 - 1e-3)
"""No state is forced to last exactly one frame, or for ever."""


_FALL = 0.01
"""By frame. Floors and rounding explain a smaller fall of the log-likelihood."""


def expectations(
    model: Model, training: TrainingSet, method: Method
) -> Iterator[tuple[np.ndarray, Posteriors]]:
    """Each batch's frames, with their posteriors under the transcripts."""
    search = {"baum_welch": forward_backward, "viterbi": best_path_posteriors}[method]
    for batch in training.batches:
        frames = batch.frames(training.features)
        scores = model.emission.log_likelihoods(frames, batch.graph.states)
        posteriors = search(scores, batch.bounds, batch.graph, model.log_transitions)
        if not np.isfinite(posteriors.log_likelihoods.sum()):
            failed = batch.indices[int(np.argmin(np.isfinite(posteriors.log_likelihoods)))]
            raise ValueError(
                f"utterance {training.features.utterances[failed].id} has no finite likelihood: "
                "its features or the model hold NaN or infinity"
            )
        yield frames, posteriors


def reestimate(
    model: Model,
    training: TrainingSet,
    method: Method,
    options: UpdateOptions,
    observe: Callable[[np.ndarray, Occupancy], None] | None = None,
) -> Model:
    """One pass. `observe` sees each batch, to gather statistics of its own."""
    statistics = model.emission.new_statistics()
    occupied, leaves = np.zeros((2, model.topology.states))
    total, frame_count = 0.0, 0
    for frames, posteriors in expectations(model, training, method):
        occupancy = posteriors.occupancy
        model.emission.accumulate(statistics, frames, occupancy)
        if observe:
            observe(frames, occupancy)
        occupied += np.bincount(occupancy.states, occupancy.weights, minlength=len(occupied))
        leaves += posteriors.leaves
        total += posteriors.log_likelihoods.sum()
        frame_count += len(frames)
    model = model.after_epoch(
        method,
        {"log_likelihood": total / frame_count},
        emission=model.emission.reestimated(statistics, options),
        stay=updated_stay(model, occupied, leaves, options),
    )
    model = after_training(model, occupied, options.min_frames)
    return model.with_notes(*training.notes, *_unseen_states_note(model, occupied))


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
) -> Model:
    """Maximum-likelihood passes over the training split. `viterbi` is segmental k-means.

    An epoch's `log_likelihood` is by frame, of the model that the epoch began with.
    """
    training = training_set(model.topology, features)
    options = UpdateOptions(variance_prior=variance_prior, transitions=transitions)
    checkpoints = []
    for _ in range(epochs):
        model = reestimate(model, training, method, options)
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
