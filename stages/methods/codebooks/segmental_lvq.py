"""Segmental LVQ3 and LVQ2 corrective tuning, for any density with Gaussian means."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...features.features import Features
from ...graph.grammar import Grammar
from ...hmm.emission import Emission, Occupancy, UpdateOptions
from ...hmm.model import Model
from ...monitor import counted
from ...parallel import resumable
from ...refinement.denominator_lattices import DenominatorLattices
from ...refinement.gpd import rate_factor
from ...refinement.paths import PathFinder, PathPair, training_paths
from ...significance.errors import total_errors
from ...training.batches import alignable
from ...training.em import updated_stay
from ...training.untrained import after_training
from .nearest import GaussianPool, gaussian_pools

_BLOCK_UTTERANCES = 64


@dataclass
class LvqStatistics:
    """What a pool's nearest Gaussians were given: frames to move to, and frames to move from."""

    pool: GaussianPool
    residuals: np.ndarray
    """Shaped as the means: the sum of correct frames' residuals, less that of rival frames'."""
    counts: np.ndarray
    """(2, weights): how often each state's Gaussian was nearest as correct, and as rival."""

    def means(self) -> np.ndarray:
        """Kurimo, eq. 6: the average of the correct frames and the reflected rival frames."""
        pool = self.pool
        states = np.arange(len(pool.sizes))
        offsets = np.repeat(pool.first - pool.weight_starts(states), pool.sizes)
        gaussians = offsets + np.arange(len(offsets))
        frames = np.bincount(gaussians, self.counts.sum(axis=0), minlength=len(pool.means))
        return pool.means + self.residuals / np.maximum(frames, 1)[:, None]

    def weights(self) -> np.ndarray:
        """Kurimo, eq. 8: a rival frame's count goes to the other Gaussians, by their weights."""
        pool, (correct, rival) = self.pool, self.counts
        states = np.repeat(np.arange(len(pool.sizes)), pool.sizes)
        others = np.bincount(states, pool.weights)[states] - pool.weights
        shared = rival / np.maximum(others, 1e-12)
        counts = correct + pool.weights * (np.bincount(states, shared)[states] - shared)
        totals = np.bincount(states, counts)[states]
        return np.where(totals > 0, counts / np.maximum(totals, 1e-300), pool.weights)


def lvq_statistics(
    emission: Emission, frames: np.ndarray, states: np.ndarray, correct: int
) -> Iterator[LvqStatistics]:
    """Give each frame to its state's nearest Gaussian. The first `correct` are not rivals."""
    is_rival = np.arange(len(frames)) >= correct
    for pool, part in gaussian_pools(emission, frames, states):
        nearest = pool.nearest(part, states)
        slots = pool.weight_starts(states) + nearest + is_rival * len(pool.weights)
        chosen, signs = pool.first[states] + nearest, np.where(is_rival, -1, 1)
        yield LvqStatistics(
            pool,
            pool.residual_sums(part, chosen[:, None], signs[:, None]),
            np.bincount(slots, minlength=2 * len(pool.weights)).reshape(2, -1),
        )


def _with_values(density: Emission, kind: str, values: Sequence[np.ndarray]) -> Emission:
    """`values` holds one array for each pool."""
    named = zip(density.parameters([kind]).items(), values, strict=True)
    return density.with_parameters({name: new.reshape(old.shape) for (name, old), new in named})


def _measures(
    features: Features, indices: Sequence[int], found: list[PathPair]
) -> dict[str, float]:
    references = [features.utterances[index].words for index in indices]
    errors = total_errors(references, [paths.competitor.words for paths in found])
    frames = sum(len(paths.correct.states) for paths in found)
    return {
        "log_likelihood": sum(paths.correct.score for paths in found) / frames,
        "train_error": 100 * errors / max(sum(map(len, references)), 1),
        "rival_frames": 100 * sum(len(paths.wrong_frames) for paths in found) / frames,
    }


def _lvq3_epoch(
    model: Model,
    features: Features,
    usable: Sequence[int],
    find: Callable[[Model], list[PathPair]],
    options: UpdateOptions,
) -> Model:
    density, found = model.emission, find(model)
    statistics = density.new_statistics()
    totals: list[LvqStatistics] = []
    for start in range(0, len(usable), _BLOCK_UTTERANCES):
        block = found[start : start + _BLOCK_UTTERANCES]
        spoken = [features[index] for index in usable[start : start + _BLOCK_UTTERANCES]]
        frames = np.concatenate(
            spoken + [f[p.wrong_frames] for f, p in zip(spoken, block, strict=True)]
        )
        states = np.concatenate(
            [p.correct.states for p in block] + [p.competitor.states[p.wrong_frames] for p in block]
        )
        correct = sum(map(len, spoken))
        density.accumulate(statistics, frames[:correct], Occupancy.of_path(states[:correct]))
        matches = list(lvq_statistics(density, frames, states, correct))
        for new, old in zip(matches, totals, strict=False):
            new.residuals, new.counts = new.residuals + old.residuals, new.counts + old.counts
        totals = matches
    # The variances are those of segmental k-means; eqs. 6 and 8 replace its means and weights.
    density = _with_values(
        density.reestimated(statistics, options), "means", [each.means() for each in totals]
    )
    weights = [np.log(np.maximum(each.weights(), options.weight_floor)) for each in totals]
    states = np.concatenate([paths.correct.states for paths in found])
    leaves = np.concatenate([paths.correct.leaves for paths in found])
    occupied, left = (np.bincount(states, w, model.topology.states) for w in (None, leaves))
    return after_training(model, occupied, options.min_frames).after_epoch(
        "segmental_lvq3",
        _measures(features, usable, found),
        emission=_with_values(density, "weights", weights),
        stay=updated_stay(model, occupied, left, options),
    )


def train_segmental_lvq3(
    model: Model,
    features: Features,
    denominator: Grammar | DenominatorLattices,
    epochs: int = 5,
    variance_prior: float = 0.0,
    keep_checkpoints: bool = False,
) -> Model:
    """Kurimo, section 3.3: segmental k-means that also pushes away the Gaussians of rival units.

    An epoch's measures are of the model that it began with. `rival_frames` is in per cent.
    With `Rivals` in place of a grammar, the rival is the best path of each lattice.
    """
    usable, notes, find = training_paths(model.topology, features, denominator)
    model, checkpoints = model.with_notes(*notes), []
    options = UpdateOptions(variance_prior=variance_prior)
    for _ in counted(range(epochs), "pass"):
        work = partial(_lvq3_epoch, model, features, usable, find, options)
        model = resumable(work, model, features, denominator, options)
        checkpoints.append(model)
    return replace(model, checkpoints=tuple(checkpoints) if keep_checkpoints else ())


def train_lvq2(
    model: Model,
    features: Features,
    denominator: Grammar,
    rate: float = 0.02,
    epochs: int = 5,
    keep_checkpoints: bool = False,
    seed: int | Sequence[int] = 0,
    rate_scale: float = 1.0,
) -> Model:
    """Kurimo, sections 2.4 and 3.4: LVQ2 on the means, after each misrecognised utterance.

    At each frame given to a wrong unit, the correct state's nearest mean moves towards the frame
    and the rival's away from it, by a share of the distance that falls to 0 from `rate` times
    `rate_scale`.
    """
    rate *= rate_scale
    if not 0 < rate < 1:
        raise ValueError(f"rate must lie between 0 and 1, not {rate}")
    usable, notes = alignable(model.topology.recognisable, features)
    model, find = model.with_notes(*notes), PathFinder(model.topology, denominator)

    def run_epoch(model: Model, order: list[int], epoch: int) -> Model:
        found = []
        for step, index in enumerate(order, start=epoch * len(order)):
            scores = model.emission.log_likelihoods(features[index], find.graph.states)
            found.append(find(model, scores, features.utterances[index].words))
            if len(found[-1].wrong_frames):
                gain = rate * rate_factor(step, epochs * len(order), None)
                corrected = _corrected(model.emission, features[index], found[-1], gain)
                model = replace(model, emission=corrected)
        return model.after_epoch("lvq2", _measures(features, order, found))

    generator, checkpoints = np.random.default_rng(seed), []
    for epoch in counted(range(epochs), "pass"):
        own = model, generator.permutation(usable).tolist(), epoch
        model = resumable(partial(run_epoch, *own), own, features, denominator, rate, epochs)
        checkpoints.append(model)
    return replace(model, checkpoints=tuple(checkpoints) if keep_checkpoints else ())


def _corrected(density: Emission, frames: np.ndarray, paths: PathPair, gain: float) -> Emission:
    states = np.concatenate(
        [paths.correct.states[paths.wrong_frames], paths.competitor.states[paths.wrong_frames]]
    )
    matches = lvq_statistics(
        density, frames[np.tile(paths.wrong_frames, 2)], states, len(paths.wrong_frames)
    )
    return _with_values(density, "means", [m.pool.means + gain * m.residuals for m in matches])
