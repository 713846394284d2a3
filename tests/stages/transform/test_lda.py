import numpy as np
import pytest
from scipy.linalg import subspace_angles

from hmmlab.stages.features.splice import splice_frames
from hmmlab.stages.transform.lda import estimate_lda
from tests.stages.training.toys import TOPOLOGY, aligned_speech


def test_lda_finds_the_plane_of_the_classes_and_whitens_them():
    features, alignment = aligned_speech(
        np.random.default_rng(4), ["pat", "tan", "pam"] * 100, noise=3
    )
    projection = estimate_lda(TOPOLOGY, features, alignment, splice=0, dimensions=2)
    assert subspace_angles(projection.matrix.T, np.eye(5)[:, :2]).max() < 0.05
    within = projection(features.values[alignment.states(TOPOLOGY) == 4])
    assert np.cov(within.T) == pytest.approx(np.eye(2), abs=0.1)
    assert splice_frames(np.array([[1], [2]]), 1).tolist() == [[1, 1, 2], [1, 2, 2]]


def test_lda_takes_a_handful_of_frames_with_a_constant_dimension():
    features, alignment = aligned_speech(np.random.default_rng(5), ["pat"], noise=11)
    features.values[:, -1] = 1
    matrix = estimate_lda(TOPOLOGY, features, alignment).matrix
    assert matrix.shape == (2, 91) and np.isfinite(matrix).all()
