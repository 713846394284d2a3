import numpy as np
import pytest
from scipy.cluster.vq import kmeans2

from hmmlab.stages.training.clustering import kmeans_in_order


@pytest.mark.parametrize("count", [30, 2500])
def test_kmeans_agrees_with_scipy(count):
    points = np.random.default_rng(count).normal(size=(count, 3))
    expected, _ = kmeans2(points, points[:4].copy(), iter=10, minit="matrix")
    assert kmeans_in_order(points, 4) == pytest.approx(expected)
