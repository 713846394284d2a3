"""Self-organising maps, and mixtures that start from them."""

from collections.abc import Sequence

import numpy as np

from ..features.features import Features
from ..hmm.hexagons import map_distances, map_shape
from ..hmm.model import Model
from ..training.mixtures import mixture_sizes
from .competitive_kernels import adapt_map
from .kmeans import clustered_start
from .segmentation import Segmentation

_ORDERING_STEPS, _TUNING_STEPS = 1000, 10_000
MAP_STEPS = _ORDERING_STEPS + _TUNING_STEPS


def self_organising_map(
    points: np.ndarray, count: int, generator: np.random.Generator
) -> np.ndarray:
    """(count, dimensions) units of a hexagonal map, by the two phases of Kurimo, section 4.1.

    The first radius, 8 for a map 10 units wide, is in proportion for other maps.
    """
    points = points.astype(np.float32, copy=False)
    units = points[generator.integers(len(points), size=count)].T.copy()
    grid, widest = map_distances(count), max(0.8 * map_shape(count)[0], 1.0)
    phases = (_ORDERING_STEPS, 0.2, widest), (_TUNING_STEPS, 0.02, min(widest, 2.0))
    for steps, rate, radius in phases:
        adapt_map(units, points[generator.integers(len(points), size=steps)], grid, rate, radius)
    return units.T.copy()


def som_start(
    model: Model,
    features: Features,
    segmentation: Segmentation,
    mixtures: int = 8,
    silence_mixtures: int | None = None,
    variance_floor: float = 0.01,
    seed: int | Sequence[int] = 0,
) -> Model:
    """A new model with `model`'s topology, from a map of each state's frames."""
    sizes = mixture_sizes(model.topology, mixtures, silence_mixtures)
    return clustered_start(
        model, features, segmentation, sizes, self_organising_map, seed, variance_floor
    )
