"""K-means clustering."""

import numpy as np


def nearest_centers(points: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Return the index of each point's nearest centre."""
    centers = centers.astype(points.dtype)
    return np.argmax(points @ centers.T - 0.5 * (centers**2).sum(axis=1), axis=1)


def cluster_sums(points: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """Return the (count, dimensions) sums of the points with each label."""
    return (labels == np.arange(count)[:, None]).astype(points.dtype) @ points


def kmeans(
    points: np.ndarray, count: int, generator: np.random.Generator, iterations: int = 10
) -> np.ndarray:
    """Return k-means centres, by Lloyd's algorithm from randomly chosen points."""
    chosen = generator.choice(len(points), min(count, len(points)), replace=False)
    return _lloyd(points, points[chosen], iterations)


def kmeans_in_order(points: np.ndarray, count: int, iterations: int = 10) -> np.ndarray:
    """Return k-means centres, by Lloyd's algorithm from the first of some shuffled points."""
    return _lloyd(points, points[:count], iterations)


def _lloyd(points: np.ndarray, centers: np.ndarray, iterations: int) -> np.ndarray:
    """Lloyd's algorithm. A centre that loses all points stays put."""
    for _ in range(iterations):
        labels = nearest_centers(points, centers)
        sizes = np.bincount(labels, minlength=len(centers))[:, None]
        means = cluster_sums(points, labels, len(centers)) / np.maximum(sizes, 1)
        centers = np.where(sizes > 0, means, centers).astype(points.dtype)
    return centers
