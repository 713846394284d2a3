"""Generalised probabilistic descent on the MCE loss, for any emission density."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..decoding.decode import error_rate, recognise
from ..features.features import Features
from ..graph.grammar import Grammar
from ..hmm.emission import Emission, Occupancy
from ..hmm.model import Model
from ..monitor import counted
from ..parallel import resumable
from ..significance.errors import total_errors
from ..training.batches import alignable
from .denominator_lattices import DenominatorLattices
from .mce import LatticeMceLoss, MceCriterion, MceLoss, MceResult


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


def _joined(
    utterances: Sequence[np.ndarray], results: Sequence[MceResult]
) -> tuple[np.ndarray, Occupancy] | None:
    """The frames that have a gradient, end to end, with their occupancy."""
    pairs = zip(utterances, results, strict=True)
    kept = [(frames, result.occupancy) for frames, result in pairs if result.occupancy]
    if not kept:
        return None
    blocks, parts = zip(*kept, strict=True)
    positions, states, weights = map(np.concatenate, zip(*parts, strict=True))
    starts = np.cumsum([0, *map(len, blocks)])
    positions += np.repeat(starts[:-1], [len(part.frames) for part in parts])
    used = np.zeros(starts[-1], bool)
    used[positions] = True
    frames = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    return frames[used], Occupancy(np.cumsum(used)[positions] - 1, states, weights)


def rate_factor(step: int, steps: int, decay_every: int | None) -> float:
    """Falls linearly to zero, or as Potamianos and Graf, eq. 19. `step` counts from 0."""
    return 1 - step / steps if decay_every is None else 1 / (1 + step // decay_every)


def train_gpd(
    model: Model,
    features: Features,
    denominator: Grammar | DenominatorLattices,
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
    observe: Callable[[int, Emission], None] | None = None,
    rate_scale: float = 1.0,
) -> Model:
    """Update after each training utterance, in a seeded order, against freshly decoded rivals.

    `rates` maps each kind of parameter to train to its first learning rate: `means`, `variances`,
    `weights`, `exponents`, or whatever else the density offers. With an isolated-word grammar this
    is token-level MCE, and with a loop string-level. `stop_on_dev` returns the epoch with the
    fewest dev errors, the latest of equals.

    A `batch` of several utterances takes their steps at once, which is faster; rates and
    `decay_every` still count by utterance. `observe` is given the number of utterances so far and
    the density, after each batch. `rate_scale` multiplies all rates.

    With `Rivals` in place of a grammar, all other strings in a lattice are the `rivals`.
    """
    rates = {kind: rate * rate_scale for kind, rate in rates.items()}
    criterion = MceCriterion(competitors, sharpness, slope, shift, per_frame)
    _check(model.emission, rates, epochs, batch, decay_every)
    if isinstance(denominator, DenominatorLattices) and (stop_on_dev or split != "train"):
        raise ValueError("lattices are of the training split, so they allow no other and no stop")
    usable, notes, contests = _contests(model, features, denominator, criterion, split)
    model = model.with_notes(*notes)

    def run_epoch(model: Model, order: list[int], step: int) -> Model:
        references = [features.utterances[index].words for index in order]
        losses, hypotheses = [], []
        for start in counted(range(0, len(order), batch), "step"):
            utterances = [features[index] for index in order[start : start + batch]]
            results = contests(model, order[start : start + batch])
            if evidence := _joined(utterances, results):
                factor = rate_factor(step, epochs * len(order), decay_every)
                now = {kind: rate * factor for kind, rate in rates.items()}
                model = replace(model, emission=descend(model.emission, *evidence, now))
            step += len(results)
            losses += [result.loss for result in results]
            hypotheses += [result.hypothesis for result in results]
            if observe:
                observe(step, model.emission)
        tokens = max(sum(map(len, references)), 1)
        measures = {
            "loss": float(np.mean(losses)),
            "train_error": 100 * total_errors(references, hypotheses) / tokens,
        }
        if stop_on_dev and isinstance(denominator, Grammar):
            found = recognise(model, features, denominator, "dev")
            measures["dev_error"] = error_rate(features, found, "dev")
        return model.after_epoch("gpd", measures)

    settings = rates, criterion, epochs, batch, decay_every, stop_on_dev, observe
    generator, checkpoints = np.random.default_rng(seed), []
    for epoch in counted(range(epochs), "pass"):
        own = model, generator.permutation(usable).tolist(), epoch * len(usable)
        model = resumable(partial(run_epoch, *own), own, features, denominator, settings)
        checkpoints.append(model)
    if stop_on_dev and checkpoints:
        model = min(reversed(checkpoints), key=lambda kept: kept.epochs[-1].measures["dev_error"])
    return replace(model, checkpoints=tuple(checkpoints) if keep_checkpoints else ())


def _contests(
    model: Model,
    features: Features,
    grammar: Grammar | DenominatorLattices,
    criterion: MceCriterion,
    split: str,
) -> tuple[list[int], tuple[str, ...], Callable[[Model, list[int]], list[MceResult]]]:
    """The utterances to train on, a note on the others, and what judges a batch of them."""
    if isinstance(grammar, DenominatorLattices):
        judge = LatticeMceLoss(grammar, criterion)
        return list(grammar.lattices), (), lambda now, own: [judge(now, features, i) for i in own]
    contests = MceLoss(model.topology, grammar, criterion)

    def batch(now: Model, indices: list[int]) -> list[MceResult]:
        words = [features.utterances[index].words for index in indices]
        return contests.batch(now, [features[index] for index in indices], words)

    return *alignable(model.topology.recognisable, features, split), batch


def _check(
    emission: Emission, rates: Mapping[str, float], epochs: int, batch: int, decay_every: int | None
) -> None:
    if not rates or not all(0 <= rate < np.inf for rate in rates.values()):
        raise ValueError(f"rates must give each kind to train a rate of 0 or more, not {rates}")
    if lacking := [kind for kind in rates if not emission.parameters([kind])]:
        raise ValueError(f"a {type(emission).__name__} density has no {lacking} to train")
    if epochs < 0 or batch < 1 or (decay_every is not None and decay_every < 1):
        raise ValueError("epochs must be at least 0, and batch and decay_every at least 1")
