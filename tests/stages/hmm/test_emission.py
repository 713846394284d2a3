import numpy as np
import pytest

from hmmlab.stages.hmm.emission import Occupancy, occupied_log_likelihoods
from tests.stages.toys import plain_log_likelihoods, random_mixtures


def test_scattered_frames_of_many_score_as_in_the_whole_table():
    random = np.random.default_rng(0)
    mixtures, frames = random_mixtures(random, [2, 3, 1, 2], 2), random.normal(size=(9000, 2))
    occupancy = Occupancy(random.integers(9000, size=50), random.integers(4, size=50), np.ones(50))
    expected = plain_log_likelihoods(mixtures, frames)[occupancy.frames, occupancy.states]
    assert occupied_log_likelihoods(mixtures, frames, occupancy) == pytest.approx(
        expected, abs=1e-4
    )
