"""The enhancer's and the CMHMM's kernels, with the arguments that they used to take."""

from typing import Any, NamedTuple

import numpy as np

from ....stages.fixed_arrays import FixedArray
from ....stages.methods.cmhmm.kernels import search
from ....stages.methods.sldm.enhancement import make_scratch, make_transform
from ....stages.methods.sldm.kernels import enhance_frames


class Workspace(NamedTuple):
    """Scratch arrays that the filter no longer reads."""

    matrices: np.ndarray
    vectors: np.ndarray
    channel_rows: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    weights: np.ndarray


def kalman_filter(
    frames: np.ndarray,
    noise_variance: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    noise_mean: np.ndarray,
    cosines: np.ndarray,
    regimes: Any,
    iterations: int,
    linearization_start: float,
    work: Any,
) -> None:
    """Enhance the frames in place, and leave the last one in `mean`."""
    moments = FixedArray(np.vstack([covariance, mean, noise_mean, noise_variance], dtype="f4"))
    tables = [FixedArray(a, in_lanes=True) for a in (regimes[0].swapaxes(1, 2), *regimes[1:])]
    settings = iterations, float(linearization_start), make_scratch(len(regimes[0]), len(mean))
    arguments: list[Any] = [*make_transform(cosines.T), *tables, *settings]
    enhance_frames(frames, moments, *arguments)
    mean[:] = frames[-1] if len(frames) else mean


def filter_frames(
    frames: np.ndarray,
    noise_variance: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    noise_mean: np.ndarray,
    cosines: np.ndarray,
    regimes: Any,
    iterations: int,
    head_start: float,
    room: Any,
) -> None:
    """`kalman_filter`, as it was released."""
    moments = noise_variance, mean, covariance, noise_mean
    kalman_filter(frames, *moments, cosines, regimes, iterations, head_start, room)


def search_by_nodes(scores: np.ndarray, network: Any, tables: Any, scratch: Any, terms: Any) -> Any:
    """The unpruned search of (frames, Gaussians) scores."""
    padded = np.append(scores, np.zeros(tables.masks.shape[1], np.float32))
    return search(padded, len(scores), network, tables, np.inf)


def search_small(scores: np.ndarray, network: Any, tables: Any, room: Any, terms: Any) -> Any:
    """`search_by_nodes`, as it was released."""
    return search_by_nodes(scores, network, tables, room, terms)
