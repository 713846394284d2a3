"""Segmental LVQ3 and corrective training by LVQ2, for any emission model with Gaussian means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...hmm.emission import (
    Differentiable,
    Emission,
    Occupancy,
    UpdateOptions,
    is_framewise,
    require,
)
from ...hmm.model import Model
from ...refinement.denominator import Denominator, DenominatorSearch, denominator_search
from ...refinement.gpd import rate_factor, run_epochs, shuffled, training_set_wer
from ...refinement.paths import PathPair
from ...training.em import reestimate_self_loops
from ...training.untrained import update_untrained
from .model import CodebookDescent, TiedCodebooks
from .nearest import GaussianPool, gaussian_pools

_BLOCK_UTTERANCES = 16


@dataclass
class LvqStatistics:
    """The correct and the competing frames that each Gaussian of a pool was nearest to."""

    pool: GaussianPool
    residuals: np.ndarray
    """Shaped as the means: the sum of correct frames' residuals, less that of competing ones."""
    counts: np.ndarray
    """(2, weights): how many correct and competing frames each state's Gaussian was nearest to."""

    def means(self) -> np.ndarray:
        """Average the correct frames and the reflected competing frames (Kurimo, eq. 6)."""
        pool = self.pool
        states = np.arange(len(pool.sizes))
        offsets = np.repeat(pool.first - pool.weight_starts(states), pool.sizes)
        gaussians = offsets + np.arange(len(offsets))
        frames = np.bincount(gaussians, self.counts.sum(axis=0), minlength=len(pool.means))
        return pool.means + self.residuals / np.maximum(frames, 1)[:, None]

    def weights(self) -> np.ndarray:
        """Share a competing frame's count among the other Gaussians, by weight (Kurimo, eq. 8)."""
        pool, (correct, competing) = self.pool, self.counts
        states = np.repeat(np.arange(len(pool.sizes)), pool.sizes)
        others = np.bincount(states, pool.weights)[states] - pool.weights
        shared = competing / np.maximum(others, 1e-12)
        counts = correct + pool.weights * (np.bincount(states, shared)[states] - shared)
        totals = np.bincount(states, counts)[states]
        return np.where(totals > 0, counts / np.maximum(totals, 1e-300), pool.weights)


def lvq_statistics(
    emission: Differentiable, frames: np.ndarray, states: np.ndarray, correct: int
) -> Iterator[LvqStatistics]:
    """Assign each frame to its state's nearest Gaussian, and yield each pool's statistics.

    The first `correct` frames are of the correct path, and the rest of competitors.
    """
    is_competing = np.arange(len(frames)) >= correct
    for pool, part in gaussian_pools(emission, frames, states):
        nearest = pool.nearest(part, states)
        slots = pool.weight_starts(states) + nearest + is_competing * len(pool.weights)
        chosen, signs = pool.first[states] + nearest, np.where(is_competing, -1, 1)
        yield LvqStatistics(
            pool,
            pool.residual_sums(part, chosen[:, None], signs[:, None]),
            np.bincount(slots, minlength=2 * len(pool.weights)).reshape(2, -1),
        )


def _with_values(
    emission: Differentiable, kind: str, values: Sequence[np.ndarray]
) -> Differentiable:
    """Replace the parameters of one kind. `values` holds an array for each pool."""
    named = zip(emission.parameters([kind]).items(), values, strict=True)
    return emission.with_parameters({name: new.reshape(old.shape) for (name, old), new in named})


def _measures(
    features: Features, indices: Sequence[int], pairs: list[PathPair]
) -> dict[str, float]:
    frames = sum(len(pair.correct.states) for pair in pairs)
    return {
        "log_likelihood": sum(pair.correct.score for pair in pairs) / frames,
        "train_error": training_set_wer(
            features, indices, [pair.competitor.words for pair in pairs]
        ),
        "rival_frames": 100 * sum(len(pair.wrong_frames) for pair in pairs) / frames,
    }


def _pool_statistics(
    emission: Emission, features: Features, indices: Sequence[int], pairs: list[PathPair]
) -> tuple[Any, list[LvqStatistics]]:
    """Return the statistics of segmental k-means, and those of LVQ3 for each pool."""
    statistics, totals = emission.new_statistics(), list[LvqStatistics]()
    step = 4 * _BLOCK_UTTERANCES if is_framewise(emission) else 1
    for start in range(0, len(indices), step):
        block = pairs[start : start + step]
        utterances = [features[index] for index in indices[start : start + step]]
        wrong = [f[p.wrong_frames] for f, p in zip(utterances, block, strict=True)]
        wrong_states = [pair.competitor.states[pair.wrong_frames] for pair in block]
        frames, correct = np.concatenate(utterances + wrong), sum(map(len, utterances))
        states = np.concatenate([pair.correct.states for pair in block] + wrong_states)
        emission.accumulate(statistics, frames[:correct], Occupancy.of_path(states[:correct]))
        previous, totals = totals, list(lvq_statistics(emission, frames, states, correct))
        for new, old in zip(totals, previous, strict=False):
            new.residuals, new.counts = new.residuals + old.residuals, new.counts + old.counts
    return statistics, totals


def _codebook_statistics(
    emission: TiedCodebooks, features: Features, indices: Sequence[int], pairs: list[PathPair]
) -> tuple[Any, list[LvqStatistics]]:
    """As `_pool_statistics`. Codebooks' own statistics are those of the nearest Gaussians."""
    correct, competing = emission.new_statistics(), emission.new_statistics()
    for start in range(0, len(indices), _BLOCK_UTTERANCES):
        block = slice(start, start + _BLOCK_UTTERANCES)
        placed = list(zip(features.bounds[indices[block]].tolist(), pairs[block], strict=True))
        right = [(at + np.arange(len(p.correct.states)), p.correct.states) for at, p in placed]
        wrong = [(at + p.wrong_frames, p.competitor.states[p.wrong_frames]) for at, p in placed]
        for statistics, parts in ((correct, right), (competing, wrong)):
            rows, states = map(np.concatenate, zip(*parts, strict=True))
            occupancy = Occupancy(rows, states, np.ones(len(rows)))
            emission.accumulate(statistics, features.values, occupancy)
    residuals = (correct.residuals - competing.residuals).reshape(emission.pool.means.shape)
    counts = np.stack([correct.counts.ravel(), competing.counts.ravel()])
    return correct, [LvqStatistics(emission.pool, residuals, counts)]


def _lvq3_epoch(
    features: Features, search: DenominatorSearch, options: UpdateOptions, model: Model, *_: object
) -> Model:
    emission, indices = require(model.emission, Emission, "LVQ3"), search.indices
    pairs = search.path_pairs(model, indices)
    collect: Any = _codebook_statistics if type(emission) is TiedCodebooks else _pool_statistics
    statistics, totals = collect(emission, features, indices, pairs)
    # The variances are those of segmental k-means; eqs. 6 and 8 replace its means and weights.
    means = [total.means() for total in totals]
    updated = _with_values(emission.reestimated(statistics, options), "means", means)
    weights = [np.log(np.maximum(total.weights(), options.weight_floor)) for total in totals]
    states = np.concatenate([pair.correct.states for pair in pairs])
    exits = np.concatenate([pair.correct.exits for pair in pairs])
    counts, exit_counts = (np.bincount(states, w, model.topology.states) for w in (None, exits))
    return update_untrained(model, counts, options.min_frames).after_epoch(
        "segmental_lvq3",
        _measures(features, indices, pairs),
        discriminative=True,
        emission=_with_values(updated, "weights", weights),
        self_loop_prob=reestimate_self_loops(model, counts, exit_counts, options),
    )


@uses("train_dev")
def train_segmental_lvq3(
    model: Model,
    features: Features,
    denominator: Denominator,
    epochs: int = 5,
    variance_prior: float = 0.0,
    keep_checkpoints: bool = False,
) -> Model:
    """Train by segmental LVQ3: segmental k-means that also repels competing units' Gaussians.

    This is Kurimo, section 3.3. The competitor is the best path through `denominator`, a grammar or
    lattices. An epoch's measures are of the model that it began with, and `rival_frames` is the
    percentage of frames that the competitor aligns to a wrong unit.
    """
    search = denominator_search(model.topology, features, denominator)
    model, options = model.with_notes(*search.notes), UpdateOptions(variance_prior=variance_prior)
    run_epoch, orders = partial(_lvq3_epoch, features, search, options), [search.indices] * epochs
    model, checkpoints = run_epochs(run_epoch, model, orders, features, denominator, options)
    return replace(model, checkpoints=checkpoints if keep_checkpoints else ())


@uses("train_dev")
def train_lvq2(
    model: Model,
    features: Features,
    denominator: Denominator,
    rate: float = 0.02,
    epochs: int = 5,
    keep_checkpoints: bool = False,
    seed: int | Sequence[int] = 0,
    rate_scale: float = 1.0,
) -> Model:
    """Train the means by LVQ2, after each misrecognised utterance (Kurimo, sections 2.4 and 3.4).

    This is the paper's corrective tuning. The competitor is the best path through `denominator`, a
    grammar or lattices. At each frame aligned to a wrong unit, the correct state's nearest mean
    moves towards the frame and the competitor's away from it, by a fraction of the distance that
    falls to 0 from `rate` times `rate_scale`.
    """
    rate *= rate_scale
    if not 0 < rate < 1:
        raise ValueError(f"rate must lie between 0 and 1, not {rate}")
    search = denominator_search(model.topology, features, denominator)
    model = model.with_notes(*search.notes)

    def run_epoch(model: Model, order: list[int], first_step: int) -> Model:
        emission, pairs = require(model.emission, Differentiable, "LVQ2"), []
        descent = CodebookDescent(emission) if type(emission) is TiedCodebooks else None
        model = replace(model, emission=descent or emission)
        for step, index in enumerate(order, start=first_step):
            pairs += search.path_pairs(model, [index])
            if len(wrong := pairs[-1].wrong_frames):
                paths, frames = (pairs[-1].correct, pairs[-1].competitor), features[index]
                states = np.concatenate([path.states[wrong] for path in paths])
                frames = frames.take(np.concatenate([wrong, wrong]), axis=0)
                gain = rate * rate_factor(step, epochs * len(order), None)
                if descent:
                    descent.attract(frames, states, np.array([gain, -gain]).repeat(len(wrong)))
                    continue
                totals = lvq_statistics(emission, frames, states, len(wrong))
                means = [total.pool.means + gain * total.residuals for total in totals]
                emission = _with_values(emission, "means", means)
                model = replace(model, emission=emission)
        model = replace(model, emission=descent.emission if descent else emission)
        return model.after_epoch("lvq2", _measures(features, order, pairs), discriminative=True)

    orders = shuffled(search.indices, epochs, seed)
    model, checkpoints = run_epochs(run_epoch, model, orders, features, denominator, rate)
    return replace(model, checkpoints=checkpoints if keep_checkpoints else ())
