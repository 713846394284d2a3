"""Constraints that keep a maximum-likelihood filter from shrinking to zero.

Each function finds a stationary point of wᵀ·scatter·w under its constraint, for every row w of a
state's filters. `scatter` and `overall`, the covariance of all training windows, are (..., inputs,
inputs). `delta` is the (..., inputs) ordinary delta, which meets every constraint.
"""

import numpy as np


def fixed_norm(scatter: np.ndarray, overall: np.ndarray, delta: np.ndarray) -> np.ndarray:
    """Solve for filters whose taps keep their sum of squares (Chengalvarayan, section 5).

    This is the paper's non-linear constraint. The result is the direction in which the state varies
    least, which for speech is a high-pass filter. Its sign has no effect, and is set so that its
    gain is positive at the top frequency.
    """
    smallest = np.linalg.eigh(scatter)[1][..., 0]
    signs = np.where(smallest @ (-1.0) ** np.arange(smallest.shape[-1]) < 0, -1, 1)
    return smallest * signs[..., None] * np.linalg.norm(delta, axis=-1, keepdims=True)


def fixed_norm_nearest(scatter: np.ndarray, overall: np.ndarray, delta: np.ndarray) -> np.ndarray:
    """Solve under the constraint of `fixed_norm` for the root that is nearest the ordinary delta.

    Every eigenvector of `scatter` is a root, and the paper does not say which it takes. This one
    need not have the highest likelihood.
    """
    vectors = np.linalg.eigh(scatter)[1]
    overlaps = (delta[..., None, :] @ vectors)[..., 0, :]
    nearest = np.abs(overlaps).argmax(axis=-1)[..., None]
    signs = np.sign(np.take_along_axis(overlaps, nearest, -1))
    root = np.take_along_axis(vectors, nearest[..., None], -1)[..., 0]
    return root * signs * np.linalg.norm(delta, axis=-1, keepdims=True)


def anchored(scatter: np.ndarray, overall: np.ndarray, delta: np.ndarray) -> np.ndarray:
    """Solve for filters whose output keeps its overall covariance with the ordinary delta.

    So the output is that delta plus something uncorrelated with it: the filter can cancel variation
    within its state, but cannot discard what the delta measures.
    """
    anchor = (overall @ delta[..., None])[..., 0]
    direction = np.linalg.solve(scatter, anchor[..., None])[..., 0]
    return direction * ((anchor * delta).sum(-1) / (anchor * direction).sum(-1))[..., None]
