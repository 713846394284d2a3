"""K-means clustering."""

import numpy as np


def nearest_centers(points: np.ndarray, centers: np.ndarray) -> np.ndarray:
    centers = centers.astype(points.dtype)
    return np.argmax(points @ centers.T - 0.5 * (centers**2).sum(axis=1), axis=1)


def cluster_sums(points: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    return (labels == np.arange(count)[:, None]).astype(points.dtype) @ points


def kmeans(
    points: np.ndarray, count: int, generator: np.random.Generator, iterations: int = 10
) -> np.ndarray:
    """Lloyd's algorithm from randomly chosen points."""
    chosen = generator.choice(len(points), min(count, len(points)), replace=False)
    return _improved(points, points[chosen], iterations)


def kmeans_in_order(points: np.ndarray, count: int, iterations: int = 10) -> np.ndarray:
    """Lloyd's algorithm from the first of some shuffled points."""
    return _improved(points, points[:count], iterations)


def _improved(points: np.ndarray, centres: np.ndarray, iterations: int) -> np.ndarray:
    """Lloyd's algorithm. A centre that loses all points stays put."""
    for _ in range(iterations):
        labels = nearest_centers(points, centres)
        sizes = np.bincount(labels, minlength=len(centres))[:, None]
        means = cluster_sums(points, labels, len(centres)) / np.maximum(sizes, 1)
        centres = np.where(sizes > 0, means, centres).astype(points.dtype)
    return centres
