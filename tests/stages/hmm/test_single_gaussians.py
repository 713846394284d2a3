from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.hmm.single_gaussians import SingleGaussians
from hmmlab.stages.refinement.gpd import gpd_step
from tests.stages.toys import plain_log_likelihoods, random_mixtures


@pytest.mark.parametrize("states", [1, 5, 16, 35])
@pytest.mark.parametrize("count", [0, 1, 6])
def test_scores_equal_scipys(states, count):
    random = np.random.default_rng(states)
    gmm, frames = random_mixtures(random, [1] * states, 3), random.normal(size=(6, 3))
    expected, some = plain_log_likelihoods(gmm, frames)[:count], np.arange(0, states, 2)
    score = SingleGaussians(gmm).log_likelihoods
    np.testing.assert_allclose(score(frames[:count]), expected, atol=1e-4)
    np.testing.assert_allclose(score(frames[:count], some), expected[:, some], atol=1e-4)


@pytest.mark.parametrize("kinds", [["means"], ["variances"], ["means", "variances", "weights"]])
@pytest.mark.parametrize(("count", "dimensions"), [(7, 3), (45, 19)])
def test_steps_equal_those_of_the_gradients(kinds, count, dimensions):
    random, rates = np.random.default_rng(count), dict.fromkeys(kinds, 0.05)
    expected = random_mixtures(random, [1] * 20, dimensions)
    expected = start = replace(expected, variance_floor=expected.variances.min(axis=0))
    descent, means = SingleGaussians(start), start.means.copy()
    for _ in range(3):
        frames = random.normal(size=(count, dimensions)).astype("f4")
        rows = np.append(np.arange(count), random.integers(count, size=9))
        states = np.append(np.sort(random.choice([2, 17], count)), random.integers(20, size=9))
        occupancy = Occupancy(rows, states, random.normal(size=len(rows)))
        expected = gpd_step(expected, [(frames, occupancy)], rates)
        descent.step(frames, occupancy, rates)
    np.testing.assert_allclose(descent.emission.means, expected.means, atol=1e-4)
    np.testing.assert_allclose(descent.emission.variances, expected.variances, rtol=1e-4)
    scores = plain_log_likelihoods(expected, frames)
    np.testing.assert_allclose(descent.log_likelihoods(frames), scores, rtol=1e-4)
    np.testing.assert_array_equal(start.means, means)


def test_mixtures_are_refused():
    with pytest.raises(ValueError, match="2 states have 3 Gaussians"):
        SingleGaussians(random_mixtures(np.random.default_rng(0), [1, 2], 3))
