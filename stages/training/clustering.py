"""K-means clustering."""

import numpy as np

_BLOCK = 1024
"""So many points are taken at a time, so that their table of distances stays in the cache."""


def _blocks(points: np.ndarray) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, max(len(points), 1), _BLOCK)]


def nearest_centers(points: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Return the index of each point's nearest centre."""
    centers = centers.astype(points.dtype)
    offsets, labels = 0.5 * (centers**2).sum(axis=1), np.empty(len(points), np.intp)
    for block in _blocks(points):
        scores = points[block] @ centers.T
        labels[block] = (scores - offsets).argmax(axis=1)
    return labels


def cluster_sums(points: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """Return the (count, dimensions) sums of the points with each label."""
    sums, one_hot = np.zeros((count, points.shape[1]), points.dtype), np.arange(count)[:, None]
    for block in _blocks(points):
        sums += (labels[block] == one_hot).astype(points.dtype) @ points[block]
    return sums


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
    previous: np.ndarray | None = None
    for _ in range(iterations):
        labels = nearest_centers(points, centers)
        if previous is not None and (labels == previous).all():
            break
        previous = labels
        sizes = np.bincount(labels, minlength=len(centers))[:, None]
        means = cluster_sums(points, labels, len(centers)) / np.maximum(sizes, 1)
        centers = np.where(sizes > 0, means, centers).astype(points.dtype)
    return centers
