import numpy as np
import pytest

from hmmlab.stages.hmm import gmm_kernels
from hmmlab.stages.hmm.emission import Occupancy
from tests.stages.toys import random_mixtures


@pytest.mark.filterwarnings("ignore:.*gmm_kernels")
def test_the_released_kernels_give_what_the_methods_give():
    random = np.random.default_rng(0)
    gmm, frames = random_mixtures(random, [1, 5, 2], 3), random.random((40, 3), np.float32)
    *tables, scratch = gmm.kernel_args()
    path = Occupancy.of_path(random.integers(3, size=40))
    scores = gmm_kernels.score_states(frames, *tables, np.arange(3), scratch)
    assert (scores == gmm.log_likelihoods(frames)).all()
    best = gmm_kernels.best_gaussians(frames, *tables, path.states, scratch)
    assert (best == gmm.best_gaussians(frames, path.states)).all()
    actual, expected = gmm.new_statistics(), gmm.new_statistics()
    total = gmm_kernels.add_frames(actual, frames, *tables, *path, scratch, scratch)
    assert total == gmm.accumulate_scored(expected, frames, path) and (actual == expected).all()
