"""Generalised probabilistic descent on the MCE loss, for any emission density."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..decoding.decode import error_rate, recognise
from ..decoding.grammar import Grammar
from ..features.features import Features
from ..hmm.emission import Emission, Occupancy
from ..hmm.model import Model
from ..significance.errors import total_errors
from ..training.batches import alignable
from .mce import Criterion, contest


def descend(
    emission: Emission, frames: np.ndarray, occupancy: Occupancy, rates: Mapping[str, float]
) -> Emission:
    """One step against the gradient (Potamianos and Graf, eq. 13)."""
    gradients, scales = emission.gradients(frames, occupancy, rates), emission.step_scales(rates)
    stepped = {
        name: value - rates[name.rpartition(".")[2]] * scales.get(name, 1.0) * gradients[name]
        for name, value in emission.parameters(rates).items()
    }
    return emission.with_parameters(stepped)


def rate_factor(step: int, steps: int, decay_every: int | None) -> float:
    """Falls linearly to zero, or as Potamianos and Graf, eq. 19. `step` counts from 0."""
    return 1 - step / steps if decay_every is None else 1 / (1 + step // decay_every)


def train_gpd(
    model: Model,
    features: Features,
    grammar: Grammar,
    rates: Mapping[str, float],
    epochs: int = 5,
    rivals: int = 1,
    sharpness: float = 1.0,
    slope: float = 1.0,
    shift: float = 0.0,
    per_frame: bool = True,
    decay_every: int | None = None,
    stop_on_dev: bool = False,
    keep_checkpoints: bool = False,
    seed: int = 0,
) -> Model:
    """Update after each training utterance, in a seeded order, against freshly decoded rivals.

    `rates` maps each kind of parameter to train to its first learning rate: `means`, `variances`,
    `weights`, `exponents`, or whatever else the density offers. With an isolated-word grammar this
    is token-level MCE, and with a loop string-level. `stop_on_dev` returns the epoch with the
    fewest dev errors, the latest of equals.
    """
    criterion = Criterion(rivals, sharpness, slope, shift, per_frame)
    if lacking := [kind for kind in rates if not model.emission.parameters([kind])]:
        raise ValueError(f"a {type(model.emission).__name__} density has no {lacking} to train")
    usable, notes = alignable(model.topology, features)
    model, graph = model.with_notes(*notes), grammar.graph(model.topology)
    generator, step, checkpoints = np.random.default_rng(seed), 0, []
    for _ in range(epochs):
        losses, references, hypotheses = [], [], []
        for index in generator.permutation(usable):
            frames, words = features[index], features.utterances[index].words
            result = contest(model, frames, words, grammar, graph, criterion)
            if result.occupancy is not None:
                factor = rate_factor(step, epochs * len(usable), decay_every)
                now = {kind: rate * factor for kind, rate in rates.items()}
                emission = descend(model.emission, frames, result.occupancy, now)
                model = replace(model, emission=emission)
            step += 1
            losses.append(result.loss)
            references.append(words)
            hypotheses.append(result.recognised)
        tokens = max(sum(map(len, references)), 1)
        measures = {
            "loss": float(np.mean(losses)),
            "train_error": 100 * total_errors(references, hypotheses) / tokens,
        }
        if stop_on_dev:
            found = recognise(model, features, grammar, "dev")
            measures["dev_error"] = error_rate(features, found, "dev")
        model = model.after_epoch("gpd", measures)
        checkpoints.append(model)
    if stop_on_dev and checkpoints:
        model = min(reversed(checkpoints), key=lambda kept: kept.epochs[-1].measures["dev_error"])
    return replace(model, checkpoints=tuple(checkpoints) if keep_checkpoints else ())
