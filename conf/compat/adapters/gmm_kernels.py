"""The released GMM kernels, in terms of today's. They allocate their own work arrays."""

import numpy as np

from ....stages.compiled import kernel
from ....stages.hmm.gmm_kernels import score_mixtures
from ....stages.hmm.statistics_kernels import (
    CHUNK,
    accumulate_frames,
    choose_gaussians,
    sort_by_state,
)
from ....stages.lanes import LANES


@kernel
def _work_arrays(dimensions: int, first: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    width, gaussians = -(-dimensions // LANES) * LANES, (first[1:] - first[:-1]).max() + 3
    return (
        np.zeros((CHUNK, width), np.float32),
        np.zeros((width + gaussians + 8, LANES), np.float32),
        np.zeros((gaussians, CHUNK), np.float32),
    )


@kernel
def score_states(
    frames: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    states: np.ndarray,
    scratch: np.ndarray,
) -> np.ndarray:
    """Return the (frames, states) log-likelihoods of `score_mixtures`."""
    count, columns = len(frames), len(states)
    blocks = np.zeros((1, LANES * len(scratch), LANES), np.float32)
    result = np.empty((count + LANES) * columns + LANES, np.float32)
    score_mixtures(frames, centre, table, first, states, blocks, result)
    return result[: count * columns].reshape(count, columns)


@kernel
def add_frames(
    statistics: np.ndarray,
    values: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    scratch: np.ndarray,
    expanded: np.ndarray,
) -> float:
    """Call `accumulate_frames` with the unsorted entries of an occupancy."""
    ones = np.ones(len(frames), np.int64)
    bounds, rows, shares = sort_by_state(frames, ones, states, weights, len(first) - 1)
    work = _work_arrays(len(centre), first)
    return accumulate_frames(statistics, values, centre, table, first, bounds, rows, shares, *work)


@kernel
def best_gaussians(
    values: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    states: np.ndarray,
    scratch: np.ndarray,
) -> np.ndarray:
    """Call `choose_gaussians` with each frame's state."""
    count = len(states)
    runs = np.arange(count), np.ones(count, np.int64), states, np.ones(count), len(first) - 1
    bounds, rows, _ = sort_by_state(*runs)
    gathered, scores, _ = _work_arrays(len(centre), first)
    return choose_gaussians(values, centre, table, first, bounds, rows, gathered, scores)
