"""Initialisation of tied codebooks from segmented speech, by the methods of Kurimo, table I."""

from typing import Literal, get_args

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...hmm.emission import Occupancy, UpdateOptions
from ...hmm.model import Model
from ...initialization.segmentation import Segmentation, frame_sort_keys
from ...training.clustering import kmeans_in_order
from ...training.untrained import mark_untrained_from_states
from .context import ContextVectors
from .lvq import knn_is_correct, lvq3
from .model import TiedCodebooks
from .selection import SAMPLE_SPACING
from .som import SOM_STEPS, train_som_in_order

CodebookMethod = Literal["ran", "even", "knn", "km", "som", "lvq3", "som+lvq3"]

_MAX_KMEANS_FRAMES = 20_000
"""Of one phoneme; only silence has more in a small corpus."""
_KNN_REFERENCES = 20_000
_CANDIDATES_PER_UNIT = 4
_BLOCK_FRAMES = 1 << 12


def _centers(
    points: np.ndarray, count: int, method: CodebookMethod, equal_cost: bool
) -> np.ndarray:
    """Find the centres of one class's points, which must already be shuffled."""
    if method == "even":
        return points[:count]
    if method != "km":
        return train_som_in_order(points, count)
    if not equal_cost:
        return kmeans_in_order(points[:_MAX_KMEANS_FRAMES], count)
    samples = points[:SOM_STEPS]
    return kmeans_in_order(samples, count, min(round(SOM_STEPS / len(samples)), 10))


def reference_vectors(
    points: np.ndarray,
    labels: np.ndarray,
    classes: int,
    size: int,
    method: CodebookMethod,
    seed: int | tuple[int, int],
    equal_cost: bool = False,
    order: np.ndarray | None = None,
) -> np.ndarray:
    """Find (classes, size, dimensions) reference vectors for labelled points, by `method`.

    A class without points draws on those of all. Points are drawn in `order`, or else in one that
    the seed gives.
    """
    if method not in (known := get_args(CodebookMethod)):
        raise ValueError(f"method must be one of {', '.join(known)}, not '{method}'")
    generator = np.random.default_rng(seed)
    order = generator.permutation(len(points)) if order is None else order
    codebook, ordered = np.empty((classes, size, points.shape[1]), np.float32), labels[order]
    for label in range(classes):
        members = order[ordered == label]
        members = members if len(members) else order
        if method == "ran":
            inside = points[members]
            centers = generator.uniform(inside.min(axis=0), inside.max(axis=0), codebook.shape[1:])
        elif method in ("knn", "lvq3"):
            candidates = members[: _CANDIDATES_PER_UNIT * size]
            correct = knn_is_correct(points, labels, candidates, order[:_KNN_REFERENCES])
            centers = points[candidates[np.argsort(~correct, kind="stable")]]
        else:
            centers = _centers(
                points.take(members[: size + _MAX_KMEANS_FRAMES], axis=0), size, method, equal_cost
            )
        codebook[label] = np.resize(centers, codebook.shape[1:])  # repeats them if too few
    return lvq3(codebook, points, labels, generator) if method.endswith("lvq3") else codebook


def _scatter(points: np.ndarray) -> np.ndarray:
    """Sum each dimension's squared gaps from its mean, which is exactly 0 for a constant one."""
    gaps = np.subtract(points, points[0], dtype=float)
    return np.einsum("td,td->d", gaps, gaps) - np.einsum("td->d", gaps) ** 2 / len(gaps)


def _spans_samples(features: Features) -> bool:
    """Whether these are context vectors that reach the sample frames on both of their sides."""
    step = features.front_end.steps[-1] if features.front_end else None
    return isinstance(step, ContextVectors) and sum(step.windows) > 2 * SAMPLE_SPACING


@uses("train_dev")
def init_codebooks(
    model: Model,
    features: Features,
    segmentation: Segmentation,
    method: CodebookMethod = "som",
    mixtures: int = 70,
    nearest: int | None = 3,
    variance_floor: float = 0.01,
    weight_floor: float = 1e-4,
    seed: int = 0,
    draw: int = 0,
    shared_covariance: bool = False,
    equal_cost: bool = False,
    quantized: bool = False,
    selection_beam: float | None = None,
) -> Model:
    """Initialise a tied-mixture model with a codebook of `mixtures` Gaussians for each unit.

    It has `model`'s topology and transitions. The means are found on frames scaled to unit variance
    within the units. The variances and weights are those of the frames nearest to each mean
    (Kurimo, section 2.6). Each `draw` is another random initialisation from the same seed. With
    `equal_cost`, k-means gets as many distance computations as a SOM, and not ten iterations.

    `quantized` and `selection_beam` make scoring faster, as `TiedCodebooks` explains. The first
    serves a shared covariance, and the second context vectors that average neighbouring frames.
    """
    if len(segmentation.states) != len(features.values):
        raise ValueError("the segmentation was made from other speech than these features")
    if mixtures < 1:
        raise ValueError(f"mixtures must be at least 1, not {mixtures}")
    topology, segmented = model.topology, np.flatnonzero(segmentation.states >= 0)
    states, points = segmentation.states[segmented], features.values.take(segmented, axis=0)
    labels, classes = topology.unit_of_state[states], len(topology.units)
    if not np.isfinite(points).all():
        raise ValueError(f"the training features of {features.corpus} hold NaN or infinity")
    scatters = (_scatter(points.compress(labels == label, axis=0)) for label in np.unique(labels))
    within = np.sum(list(scatters), axis=0) / len(points)
    within = np.where(within > 0, within, 1.0)
    center, scale = points.mean(axis=0, dtype=float).astype(np.float32), np.sqrt(within)
    points -= center
    points /= scale.astype(points.dtype)
    order = np.argsort(frame_sort_keys(features, (seed, draw))[segmented])
    means = center + scale * reference_vectors(
        points, labels, classes, mixtures, method, (seed, draw), equal_cost, order
    )
    initial = TiedCodebooks(
        means=means.astype(np.float32),
        variances=np.tile(within, (classes, 1)),
        weights=np.full((topology.states, mixtures), 1 / mixtures),
        codebooks=topology.unit_of_state,
        variance_floor=variance_floor * within,
        weight_floor=weight_floor,
        nearest=nearest,
        shared_covariance=shared_covariance,
        quantized=quantized and shared_covariance,
        selection_beam=selection_beam if _spans_samples(features) else None,
    )
    statistics = initial.new_statistics()
    for start in range(0, len(states), _BLOCK_FRAMES):
        block = slice(start, start + _BLOCK_FRAMES)
        occupancy = Occupancy.of_path(states[block])._replace(frames=segmented[block])
        initial.accumulate(statistics, features.values, occupancy)
    statistics.residuals[:] = 0  # so that the means stay as the method left them
    emission = initial.reestimated(statistics, UpdateOptions())
    new = Model(topology, model.self_loop_prob, emission, features.front_end)
    return mark_untrained_from_states(new.with_notes(*model.notes, *segmentation.notes), states)
