"""MCE training by generalised probabilistic descent (GPD), for any differentiable model."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import cast

import numpy as np

from ..declarations import uses
from ..decoding.decode import error_rate, recognize
from ..features.features import Features
from ..graph.grammar import Grammar
from ..hmm.emission import Descent, Differentiable, Occupancy, Scorer, is_framewise, require
from ..hmm.gmm import kernel_gmm
from ..hmm.model import Model
from ..hmm.single_gaussians import SingleGaussians
from ..monitor import track_progress
from ..parallel import resumable
from ..significance.errors import total_errors
from .denominator import Denominator, denominator_search
from .denominator_lattices import DenominatorLattices
from .mce import MceBatch, MceCriterion, OccupiedFrames


def gpd_step(
    emission: Differentiable, batch: Sequence[OccupiedFrames], rates: Mapping[str, float]
) -> Differentiable:
    """Take one step against a batch's summed gradient (Potamianos and Graf, eq. 13)."""
    gradients = [emission.gradients(frames, occupancy, rates) for frames, occupancy in batch]
    scales, updated = emission.step_scales(rates), {}
    for name, value in emission.parameters(rates).items():
        gradient = reduce(np.add, (part[name] for part in gradients))
        updated[name] = value - rates[name.rpartition(".")[2]] * scales.get(name, 1.0) * gradient
    return emission.with_parameters(updated)


def _occupied(frames: np.ndarray, occupancy: Occupancy) -> OccupiedFrames:
    """Drop the frames that have no gradient."""
    used = np.zeros(len(frames), bool)
    used[occupancy.frames] = True
    return frames[used], occupancy._replace(frames=np.cumsum(used)[occupancy.frames] - 1)


def _descent(emission: Differentiable, kinds: Collection[str]) -> Descent | None:
    """Return the model's working copy. An inherited one would ignore what a subclass overrides."""
    if (gmm := kernel_gmm(emission)) and len(gmm.means) == gmm.state_count:
        return SingleGaussians(gmm)
    offer = vars(type(emission)).get("descent")
    return offer(emission, kinds) if offer and is_framewise(emission) else None


def rate_factor(step: int, steps: int, decay_every: int | None) -> float:
    """Return the learning rate's factor at a step, which counts from 0.

    It falls linearly to zero, or with `decay_every` as in Potamianos and Graf, eq. 19.
    """
    return 1 - step / steps if decay_every is None else 1 / (1 + step // decay_every)


def training_set_wer(
    features: Features, indices: Sequence[int], hypotheses: Sequence[tuple]
) -> float:
    """Return the WER, in per cent, of the hypotheses for these utterances."""
    references = [features.utterances[index].words for index in indices]
    wrong = [pair for pair in zip(references, hypotheses, strict=True) if pair[0] != pair[1]]
    errors = total_errors(*zip(*wrong, strict=True)) if wrong else 0
    return 100 * errors / max(sum(map(len, references)), 1)


def shuffled(indices: Sequence[int], epochs: int, seed: int | Sequence[int]) -> list[list[int]]:
    """Return a seeded random order of the utterances for each epoch."""
    generator = np.random.default_rng(seed)
    return [generator.permutation(indices).tolist() for _ in range(epochs)]


def run_epochs(
    run_epoch: Callable[..., Model], model: Model, orders: list[list[int]], *inputs: object
) -> tuple[Model, tuple[Model, ...]]:
    """Call `run_epoch(model, order, steps so far)` for each order of the utterances.

    It returns the last model and those of all epochs. An epoch is resumable after an
    interruption, so `inputs` must hold whatever else decides its result.
    """
    models = []
    for epoch, order in enumerate(track_progress(orders, "pass")):
        arguments = model, order, epoch * len(order)
        model = resumable(partial(run_epoch, *arguments), arguments, len(orders), *inputs)
        models.append(model)
    return model, tuple(models)


@uses("split")
def train_gpd(
    model: Model,
    features: Features,
    denominator: Denominator,
    rates: Mapping[str, float],
    epochs: int = 5,
    competitors: int = 1,
    sharpness: float = 1.0,
    slope: float = 1.0,
    shift: float = 0.0,
    per_frame: bool = True,
    decay_every: int | None = None,
    stop_on_dev: bool = False,
    keep_checkpoints: bool = False,
    seed: int | Sequence[int] = 0,
    batch: int = 1,
    split: str = "train",
    observe: Callable[[int, Scorer], None] | None = None,
    rate_scale: float = 1.0,
) -> Model:
    """Train by MCE with GPD, updating after each utterance in a seeded order.

    The competitors come from `denominator`. With a grammar they are the N best wrong hypotheses of
    the current model, where N is `competitors`: an isolated-word grammar gives token-level MCE, and
    a loop string-level MCE. With denominator lattices they are all wrong word sequences in the
    lattice.

    `rates` maps each kind of parameter to train to its initial learning rate: `means`, `variances`,
    `weights`, `exponents`, or whatever else the emission model offers. `rate_scale` multiplies them
    all. `stop_on_dev` returns the epoch with the lowest dev WER, the latest if several tie.

    A `batch` of several utterances takes their steps at once, which is faster; rates and
    `decay_every` still count by utterance. After each batch, `observe` is given the number of
    utterances so far and the emission model.
    """
    rates = {kind: rate * rate_scale for kind, rate in rates.items()}
    criterion = MceCriterion(competitors, sharpness, slope, shift, per_frame)
    initial = require(model.emission, Differentiable, "GPD")
    if not rates or not all(0 <= rate < np.inf for rate in rates.values()):
        raise ValueError(f"rates must give each kind to train a rate of 0 or more, not {rates}")
    if lacking := [kind for kind in rates if not initial.parameters([kind])]:
        raise ValueError(f"a {type(initial).__name__} emission model has no {lacking} to train")
    if epochs < 0 or batch < 1 or (decay_every is not None and decay_every < 1):
        raise ValueError("epochs must be at least 0, and batch and decay_every at least 1")
    if stop_on_dev and isinstance(denominator, DenominatorLattices):
        raise ValueError("stop_on_dev needs a grammar: lattices are of the training split alone")
    search = denominator_search(model.topology, features, denominator, criterion, split)
    model = model.with_notes(*search.notes)
    if isinstance(denominator, DenominatorLattices):
        model = model.noting_ignored(train_gpd, "on lattices", competitors=competitors)
    elif competitors == 1:
        model = model.noting_ignored(train_gpd, "with one competitor", sharpness=sharpness)

    def mce_batch(model: Model, indices: Sequence[int]) -> MceBatch:
        if search.mce_batch:
            return search.mce_batch(model, indices)
        results, utterances = search.mce_results(model, indices), [features[i] for i in indices]
        return MceBatch.of_results(results, utterances, is_framewise(model.emission))

    def run_epoch(model: Model, order: list[int], step: int) -> Model:
        emission, losses, hypotheses = cast(Differentiable, model.emission), [], []
        descent = _descent(emission, rates)
        model = replace(model, emission=descent or emission)
        for start in track_progress(range(0, len(order), batch), "step"):
            result = mce_batch(model, order[start : start + batch])
            if parts := result.parts:
                factor = rate_factor(step, epochs * len(order), decay_every)
                decayed = {kind: rate * factor for kind, rate in rates.items()}
                if descent:
                    descent.step(*parts[0], decayed)
                else:
                    parts = [_occupied(*parts[0])] if is_framewise(emission) else parts
                    emission = gpd_step(emission, parts, decayed)
                    model = replace(model, emission=emission)
            step += len(result.losses)
            losses += result.losses
            hypotheses += result.hypotheses
            if observe:
                observe(step, descent.emission if descent else emission)
        model = replace(model, emission=descent.emission if descent else emission)
        measures = {"loss": float(np.mean(losses))}
        measures["train_error"] = training_set_wer(features, order, hypotheses)
        if stop_on_dev:
            decoded = recognize(model, features, cast(Grammar, denominator), "dev")
            measures["dev_error"] = error_rate(features, decoded, "dev")
        return model.after_epoch("gpd", measures, discriminative=True)

    inputs = features, denominator, rates, criterion, batch, decay_every, stop_on_dev, observe
    orders = shuffled(search.indices, epochs, seed)
    model, checkpoints = run_epochs(run_epoch, model, orders, inputs)
    if stop_on_dev and checkpoints:
        model = min(reversed(checkpoints), key=lambda kept: kept.epochs[-1].measures["dev_error"])
    return replace(model, checkpoints=checkpoints if keep_checkpoints else ())
