"""Initialises GMMs from k-means clusters of each state's frames."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..declarations import uses
from ..features.features import Features
from ..hmm.gmm import GaussianMixtures, gmm_of
from ..hmm.model import Model
from ..training.clustering import cluster_sums, kmeans_in_order, nearest_centers
from ..training.mix_up import mixture_sizes, with_silence_note
from ..training.untrained import mark_untrained_from_states
from .flat_start import flat_start
from .segmentation import Segmentation, frame_sort_keys

Clustering = Callable[[np.ndarray, int, np.random.Generator], np.ndarray]
"""(points, wanted count, generator) -> (at most count, dimensions) centres."""

_VARIANCE_PRIOR_FRAMES = 5
"""A cluster's variance is smoothed towards its state's by this many frames: it may be tiny."""


def as_clustering(cluster: Callable[[np.ndarray, int], np.ndarray]) -> Clustering:
    """Wrap a function that needs no random generator as a `Clustering`."""
    return lambda points, count, _: cluster(points, count)


def initial_sizes(model: Model, mixtures: int | None, silence_mixtures: int | None) -> np.ndarray:
    """Return each state's number of Gaussians. Without `mixtures`, it is that in `model`."""
    if mixtures is not None:
        return mixture_sizes(model.topology, mixtures, silence_mixtures)
    if not isinstance(model.emission, GaussianMixtures):
        raise ValueError(f"{type(model.emission).__name__} has no mixture sizes: give mixtures")
    return np.diff(model.emission.first)


def init_from_clusters(
    model: Model,
    features: Features,
    segmentation: Segmentation,
    sizes: np.ndarray,
    cluster: Clustering,
    seed: int | Sequence[int],
    variance_floor: float = 0.01,
) -> Model:
    """Initialise GMMs with a Gaussian for each cluster of a state's frames.

    The model keeps its topology and transitions. `cluster` sees standardised frames, shuffled. A
    state without frames keeps its flat start.
    """
    if len(segmentation.states) != len(features.values):
        raise ValueError("the segmentation was made from other speech than these features")
    flat = gmm_of(flat_start(features, "words", 1, 1, variance_floor))
    mean, scale = flat.means[0], np.sqrt(flat.variances[0])
    means, variances, weights = [], [], []
    keys = frame_sort_keys(features, seed)
    by_state = np.argsort(segmentation.states, kind="stable")
    bounds = np.searchsorted(segmentation.states[by_state], np.arange(len(sizes) + 1))
    for state, size in enumerate(sizes):
        rows = by_state[bounds[state] : bounds[state + 1]]
        points = features.values.take(rows[np.argsort(keys[rows])], axis=0) - mean
        points /= scale
        if len(points) < 2:
            fallback = [-1] if state in model.topology.silence_states else [0]
            means.append(flat.means[fallback])
            variances.append(flat.variances[fallback])
            weights.append(np.ones(1))
            continue
        centers = cluster(points, int(size), np.random.default_rng([*np.ravel(seed), state]))
        labels = nearest_centers(points, centers)
        counts = np.bincount(labels, minlength=len(centers))
        scatter = cluster_sums((points - centers[labels]) ** 2, labels, len(centers))
        scatter += _VARIANCE_PRIOR_FRAMES * points.var(axis=0)
        means.append(mean + scale * centers)
        variances.append(scale**2 * scatter / (counts[:, None] + _VARIANCE_PRIOR_FRAMES))
        weights.append((counts + 1) / (counts + 1).sum())
    floor, first = flat.variance_floor, np.cumsum([0, *map(len, weights)])
    floored = np.maximum(np.concatenate(variances), floor)
    gmm = GaussianMixtures(np.concatenate(means), floored, np.concatenate(weights), first, floor)
    fresh = replace(model, emission=gmm, front_end=features.front_end, epochs=(), checkpoints=())
    return mark_untrained_from_states(fresh.with_notes(*segmentation.notes), segmentation.states)


@uses("train_dev")
def init_kmeans(
    model: Model,
    features: Features,
    segmentation: Segmentation,
    mixtures: int | None = 1,
    silence_mixtures: int | None = None,
    variance_floor: float = 0.01,
    seed: int | Sequence[int] = 0,
) -> Model:
    """Initialise GMMs by k-means within each state of a segmentation, on `model`'s topology."""
    model = with_silence_note(model, mixtures, silence_mixtures)
    sizes = initial_sizes(model, mixtures, silence_mixtures)
    cluster = as_clustering(kmeans_in_order)
    return init_from_clusters(model, features, segmentation, sizes, cluster, seed, variance_floor)
