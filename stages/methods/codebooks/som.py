"""Self-organising maps (SOM), and GMMs that are initialised from them."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...hmm.model import Model
from ...initialization.kmeans import as_clustering, init_from_clusters, initial_sizes
from ...initialization.segmentation import Segmentation
from ...lanes import LANES, aligned_zeros
from ...training.mix_up import with_silence_note
from .competitive_kernels import som_tune, som_update
from .som_grid import grid_distances, grid_shape

_ORDERING_STEPS, _TUNING_STEPS = 1000, 10_000
SOM_STEPS = _ORDERING_STEPS + _TUNING_STEPS


@lru_cache(16)
def _grids(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances on the map for ordering, and those for tuning, padded to vectors."""
    grid = grid_distances(count)
    # Units with the same neighbours would end as one, so each learns alone.
    tuning = 2 * grid if len(np.unique(grid <= 1, axis=0)) < count else grid
    return grid, np.pad(
        tuning.astype(np.float32), ((0, 0), (0, -count % LANES)), constant_values=np.inf
    )


def _tuned(columns: np.ndarray, points: np.ndarray, drawn: np.ndarray, radius: float) -> np.ndarray:
    """Run the second phase from (dimensions, count) units, on the `drawn` points."""
    (width, count), grid = columns.shape, _grids(columns.shape[1])[1]
    padded = np.pad(columns, ((0, -width % 4), (0, -count % LANES)))
    units = aligned_zeros(padded.shape[1] // LANES, len(padded))
    units[:] = padded.reshape(len(padded), -1, LANES).swapaxes(0, 1)
    points = np.pad(points[: drawn.max() + 1].astype(np.float32), ((0, 0), (0, -width % 4)))
    scratch = aligned_zeros(4, len(units)).reshape(4, -1)
    scratch[0], scratch[1, count:] = np.arange(scratch.shape[1]), np.inf
    som_tune(units, points.take(np.r_[0, drawn, 0], axis=0), grid, 0.02, radius, scratch)
    return units.swapaxes(1, 2).reshape(-1, len(padded))[:count, :width].copy()


def train_som_in_order(points: np.ndarray, count: int) -> np.ndarray:
    """Train a hexagonal SOM of (count, dimensions) by the two phases of Kurimo, section 4.1.

    It cycles through the points, which must be shuffled. The initial radius, 8 for a map 10 units
    wide, is in proportion for other maps.
    """
    drawn = np.arange(count + SOM_STEPS) % len(points)
    first, ordering, tuning = np.split(drawn, [count, count + _ORDERING_STEPS])
    radius = max(0.8 * grid_shape(count)[0], 1.0)
    # A wide radius draws units closer together than float32 can tell, and rounding would then
    # choose among them.
    columns = points[first].T.astype(float, order="C")
    som_update(columns, points[ordering].astype(float), _grids(count)[0], 0.2, radius)
    return _tuned(columns, points, tuning, min(radius, 2.0))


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
