"""Embedded Baum-Welch and Viterbi training, for any trainable emission model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..declarations import uses
from ..features.features import Features
from ..hmm.emission import Trainable, UpdateOptions, require
from ..hmm.gmm import kernel_gmm
from ..hmm.model import Model
from ..monitor import track_progress
from ..search.align import Alignment
from .accumulation import Accumulator, accumulate_shards
from .e_step import BEAM, AlignedTrainingShard, Method, TrainingShards, training_shards
from .untrained import update_untrained

_SELF_LOOP_LIMITS = (1e-3, 1 - 1e-3)
"""No state is forced to last exactly one frame, or for ever."""
_FALL_TOLERANCE = 0.01
"""Floors and rounding explain a smaller fall of the log-likelihood per frame."""


def em_update(
    model: Model,
    shards: TrainingShards,
    method: Method,
    options: UpdateOptions,
    extra_accumulators: Sequence[Accumulator] = (),
    note_unseen: bool = True,
) -> tuple[Model, dict[str, float], list[Any]]:
    """Run one EM iteration, for a trainer that goes on to record its own epoch.

    Returns the new model, the measures for the epoch (the log-likelihood per frame), and the
    statistics of `extra_accumulators`, which see the same posteriors as the emission model. With
    `note_unseen`, a note names the trained states that got no frames.
    """
    emission = require(model.emission, Trainable, "maximum-likelihood training")
    # A fixed alignment needs no search, so the workers are not sent the whole model.
    is_aligned = all(isinstance(shard, AlignedTrainingShard) for shard in shards.shards)
    context = () if is_aligned else (model.stripped, method)
    (statistics, *extra), (frames, exits, total) = accumulate_shards(
        shards.shards, [emission, *extra_accumulators], *context
    )
    self_loops = reestimate_self_loops(model, frames, exits, options)
    updated = emission.reestimated(statistics, options)
    model = replace(model, emission=updated, self_loop_prob=self_loops)
    model = update_untrained(model, frames, options.min_frames).with_notes(*shards.notes)
    unseen = set(np.flatnonzero(frames == 0).tolist()) - set(model.topology.untrained)
    if note_unseen and (units := ", ".join(model.topology.units_of(unseen))):
        note = f"States of {units} got no frames in a pass and kept their parameters."
        model = model.with_notes(note)
    return model, {"log_likelihood": float(total) / shards.frames}, extra


def em_pass(
    model: Model,
    shards: TrainingShards,
    method: Method,
    options: UpdateOptions,
    extra_accumulators: Sequence[Accumulator] = (),
) -> tuple[Model, list[Any]]:
    """Run `em_update` as an epoch of its own. Return the model, and the extra statistics."""
    model, measures, extra = em_update(model, shards, method, options, extra_accumulators)
    return model.after_epoch(method, measures), extra


def reestimate_self_loops(
    model: Model, frames: np.ndarray, exits: np.ndarray, options: UpdateOptions
) -> np.ndarray:
    """Return new self-loop probabilities, from each state's counts of frames and of exits."""
    frames, exits = frames + 2 * options.transition_prior, exits + options.transition_prior
    probs = np.clip(1 - exits / np.maximum(frames, 1e-300), *_SELF_LOOP_LIMITS)
    is_updated = (frames >= options.min_frames) & options.transitions
    return np.where(is_updated, probs, model.self_loop_prob)


def with_convergence_note(model: Model, epochs: int) -> Model:
    """Add a note if the likelihood fell within the last `epochs`, which plain EM never does."""
    recent = [e.measures["log_likelihood"] for e in model.epochs[len(model.epochs) - epochs :]]
    if np.diff(recent).min(initial=0) > -_FALL_TOLERANCE:
        return model
    return model.with_notes("The likelihood fell in training: check the floors and priors.")


def with_beam_note(model: Model, shards: TrainingShards, beam: float | None) -> Model:
    """Add a note if a beam other than the default was asked for, and nothing will be pruned."""
    if beam in (None, BEAM) or (shards.shards[0].beam and kernel_gmm(model.emission)):
        return model
    return model.with_notes(
        "beam is ignored: only plain GMMs on long transcripts, without an alignment, are pruned."
    )


@uses("train_dev")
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
    """Train a GMM-HMM, or any trainable model, by Baum-Welch or Viterbi passes, as HERest does.

    `viterbi` is segmental k-means. An epoch's `log_likelihood` is per frame, under the model that
    the epoch began with. Without a `beam`, no pass is pruned. An `alignment` is held fixed,
    which is Viterbi training whatever the `method`.
    """
    shards = training_shards(model.topology, features, beam, alignment)
    model = with_beam_note(model, shards, beam)
    method = "viterbi" if alignment else method
    options = UpdateOptions(variance_prior=variance_prior, transitions=transitions)
    checkpoints = []
    for _epoch in track_progress(range(epochs), "pass"):
        model, _ = em_pass(model, shards, method, options)
        if keep_checkpoints:
            checkpoints.append(model)
    return replace(with_convergence_note(model, epochs), checkpoints=tuple(checkpoints))


@uses("train_dev")
def bootstrap_flat_start(model: Model, features: Features, epochs: int = 2) -> Model:
    """Run Baum-Welch passes on a flat-start model. Any other model is returned as it is.

    All alignments tie under a flat model, so rounding would decide where Viterbi training begins.
    """
    probe = features[max(features.indices("train"), key=lambda index: len(features[index]))]
    scores = np.delete(model.emission.log_likelihoods(probe), model.topology.silence_states, 1)
    is_flat = np.allclose(scores, scores[:, :1], rtol=1e-5, atol=1e-3)
    if is_flat:
        return train(model, features, "baum_welch", epochs)
    return model.noting_ignored(bootstrap_flat_start, "unless the model is flat", epochs=epochs)
