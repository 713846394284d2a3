"""Self-organising maps (SOM), and GMMs that are initialised from them."""

from collections.abc import Sequence

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...hmm.model import Model
from ...initialization.kmeans import as_clustering, init_from_clusters, initial_sizes
from ...initialization.segmentation import Segmentation
from ...training.mix_up import with_silence_note
from .competitive_kernels import som_update
from .som_grid import grid_distances, grid_shape

_ORDERING_STEPS, _TUNING_STEPS = 1000, 10_000
SOM_STEPS = _ORDERING_STEPS + _TUNING_STEPS


def train_som_in_order(points: np.ndarray, count: int) -> np.ndarray:
    """Train a hexagonal SOM of (count, dimensions) by the two phases of Kurimo, section 4.1.

    It cycles through the points, which must be shuffled. The initial radius, 8 for a map 10 units
    wide, is in proportion for other maps.
    """
    units, samples = np.split(points[np.arange(count + SOM_STEPS) % len(points)], [count])
    grid, radius = grid_distances(count), max(0.8 * grid_shape(count)[0], 1.0)
    # A wide radius draws units closer together than float32 can tell, and rounding would then
    # choose among them.
    columns = units.T.astype(float, order="C")
    som_update(columns, samples[:_ORDERING_STEPS].astype(float), grid, 0.2, radius)
    columns, rest = columns.astype(np.float32), np.asarray(samples[_ORDERING_STEPS:], np.float32)
    if len(np.unique(grid <= 1, axis=0)) < count:
        grid = 2 * grid  # units with the same neighbours would end as one, so each learns alone
    som_update(columns, rest, grid, 0.02, min(radius, 2.0))
    return columns.T.copy()


def train_som(points: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """Shuffle the points, and train a hexagonal SOM of `count` units on them."""
    return train_som_in_order(generator.permutation(points), count)


@uses("train_dev")
def init_som(
    model: Model,
    features: Features,
    segmentation: Segmentation,
    mixtures: int | None = 8,
    silence_mixtures: int | None = None,
    variance_floor: float = 0.01,
    seed: int | Sequence[int] = 0,
) -> Model:
    """Initialise each state's GMM from a SOM of its frames, with `model`'s topology."""
    model = with_silence_note(model, mixtures, silence_mixtures)
    sizes = initial_sizes(model, mixtures, silence_mixtures)
    cluster = as_clustering(train_som_in_order)
    return init_from_clusters(model, features, segmentation, sizes, cluster, seed, variance_floor)
