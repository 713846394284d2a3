"""Tied codebooks from segmented speech, by the seven methods of Kurimo, table I."""

from typing import Literal, get_args

import numpy as np

from ..features.features import Features
from ..hmm.codebooks import TiedCodebooks
from ..hmm.emission import Occupancy, UpdateOptions
from ..hmm.model import Model
from ..training.clustering import kmeans
from .kmeans import Clustering
from .lvq import classified_rightly, lvq3
from .segmentation import Segmentation
from .som import MAP_STEPS, self_organising_map

Method = Literal["ran", "even", "knn", "km", "som", "lvq3", "som+lvq3"]

_CLUSTERED_FRAMES = 20_000
"""Of one phoneme; only silence has more in a small corpus."""
_ELECTORATE = 20_000
_CANDIDATES_A_UNIT = 4
_BLOCK_FRAMES = 1 << 15


def _in_range(points: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    return generator.uniform(points.min(axis=0), points.max(axis=0), (count, points.shape[1]))


def _drawn(points: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    return generator.choice(points, min(count, len(points)), replace=False)


def _kmeans(points: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    return kmeans(_drawn(points, _CLUSTERED_FRAMES, generator), count, generator)


def _brief_kmeans(points: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """It looks at about as many frames as a map's training does."""
    drawn = _drawn(points, MAP_STEPS, generator)
    return kmeans(drawn, count, generator, min(round(MAP_STEPS / len(drawn)), 10))


_CLUSTERINGS: dict[str, Clustering] = {
    "ran": _in_range,
    "even": _drawn,
    "km": _kmeans,
    "som": self_organising_map,
    "som+lvq3": self_organising_map,
}


def reference_vectors(
    points: np.ndarray,
    labels: np.ndarray,
    classes: int,
    size: int,
    method: Method,
    seed: int | tuple[int, int],
    equal_effort: bool = False,
) -> np.ndarray:
    """(classes, size, dimensions). A class without points draws on those of all."""
    if method not in get_args(Method):
        raise ValueError(f"method must be one of {', '.join(get_args(Method))}, not '{method}'")
    generator, everything = np.random.default_rng(seed), np.arange(len(points))
    electorate = _drawn(everything, _ELECTORATE, generator)
    codebook = np.empty((classes, size, points.shape[1]), np.float32)
    for label in range(classes):
        members = np.flatnonzero(labels == label)
        members = members if len(members) else everything
        if method == "km" and equal_effort:
            centres = _brief_kmeans(points[members], size, generator)
        elif method in _CLUSTERINGS:
            centres = _CLUSTERINGS[method](points[members], size, generator)
        else:
            candidates = _drawn(members, _CANDIDATES_A_UNIT * size, generator)
            right = classified_rightly(points, labels, candidates, electorate)
            centres = points[candidates[np.argsort(~right, kind="stable")]]
        codebook[label] = np.resize(centres, codebook.shape[1:])  # repeats them if too few
    return lvq3(codebook, points, labels, generator) if method.endswith("lvq3") else codebook


def codebook_start(
    model: Model,
    features: Features,
    segmentation: Segmentation,
    method: Method = "som",
    mixtures: int = 70,
    nearest: int | None = 3,
    variance_floor: float = 0.01,
    weight_floor: float = 1e-4,
    seed: int = 0,
    draw: int = 0,
    one_covariance: bool = False,
    equal_effort: bool = False,
) -> Model:
    """`model`'s topology and transitions, with a codebook of `mixtures` Gaussians for each unit.

    The means are found on frames scaled to unit variance within the units. The variances and
    weights are those of the frames nearest to each mean (Kurimo, section 2.6). Each `draw` is
    another random start from the same seed. With `equal_effort` k-means gets a map's amount of
    work, and not ten iterations.
    """
    if len(segmentation.states) != len(features.values):
        raise ValueError("the segmentation was made from other speech than these features")
    if mixtures < 1:
        raise ValueError(f"mixtures must be at least 1, not {mixtures}")
    topology, segmented = model.topology, np.flatnonzero(segmentation.states >= 0)
    states, points = segmentation.states[segmented], features.values[segmented]
    labels, classes = topology.unit_of_state[states], len(topology.units)
    if not np.isfinite(points).all():
        raise ValueError(f"the training features of {features.corpus} hold NaN or infinity")
    groups = (points[labels == label] for label in np.unique(labels))
    within = sum(len(group) * group.var(axis=0, dtype=float) for group in groups) / len(points)
    within = np.where(within > 0, within, 1.0)
    centre, scale = points.mean(axis=0, dtype=float).astype(np.float32), np.sqrt(within)
    points -= centre
    points /= scale
    means = centre + scale * reference_vectors(
        points, labels, classes, mixtures, method, (seed, draw), equal_effort
    )
    density = TiedCodebooks(
        means=means.astype(np.float32),
        variances=np.tile(within, (classes, 1)),
        weights=np.full((topology.states, mixtures), 1 / mixtures),
        codebooks=topology.unit_of_state,
        variance_floor=variance_floor * within,
        weight_floor=weight_floor,
        nearest=nearest,
        one_covariance=one_covariance,
    )
    statistics = density.new_statistics()
    for start in range(0, len(states), _BLOCK_FRAMES):
        block = slice(start, start + _BLOCK_FRAMES)
        frames = features.values[segmented[block]]
        density.accumulate(statistics, frames, Occupancy.of_path(states[block]))
    statistics.residuals[:] = 0  # so that the means stay as the method left them
    emission = density.reestimated(statistics, UpdateOptions())
    fresh = Model(topology, model.stay, emission, features.front_end)
    return fresh.with_notes(*model.notes, *segmentation.notes)
