from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from hmmlab.stages.hmm.emission import Occupancy, UpdateOptions
from hmmlab.stages.methods.streams.model import WeightedStreams
from tests.stages.toys import (
    plain_gaussian_scores,
    plain_log_likelihoods,
    random_mixtures,
)

seeds = st.integers(0, 10_000)
state_sizes = st.lists(st.integers(1, 9), min_size=2, max_size=5)


@given(seeds, state_sizes, st.integers(1, 40), st.sampled_from([0, 1000]))
def test_log_likelihoods_equal_scipys(seed, sizes, dimensions, offset):
    random = np.random.default_rng(seed)
    mixtures = random_mixtures(random, sizes, dimensions)
    mixtures = replace(mixtures, means=mixtures.means + offset)
    frames = random.normal(offset, 2, (7, dimensions)).astype(np.float32)
    expected = plain_log_likelihoods(mixtures, frames)
    np.testing.assert_allclose(mixtures.log_likelihoods(frames), expected, rtol=1e-5, atol=1e-4)
    some = np.arange(1, len(sizes))
    actual = mixtures.log_likelihoods(frames, some)
    np.testing.assert_allclose(actual, expected[:, some], rtol=1e-5, atol=1e-4)


def test_many_frames_score_as_few_do():
    random = np.random.default_rng(0)
    mixtures, frames = random_mixtures(random, [64] * 20, 3), random.normal(size=(700, 3))
    expected = plain_log_likelihoods(mixtures, frames)
    np.testing.assert_allclose(mixtures.log_likelihoods(frames), expected, atol=1e-4)


@given(seeds, state_sizes)
def test_reestimation_gives_the_weighted_moments(seed, sizes):
    random = np.random.default_rng(seed)
    mixtures = random_mixtures(random, sizes, 2, spread=0.5)
    frames = random.normal(size=(300, 2))
    occupancy = Occupancy(np.arange(300), np.arange(300) % len(sizes), random.random(300))
    statistics = mixtures.new_statistics()
    mixtures.accumulate(statistics, frames, occupancy)
    updated = mixtures.reestimated(statistics, UpdateOptions(min_frames=0))
    in_state = occupancy.states[:, None] == mixtures.state_of_gaussian
    scores = np.where(in_state, plain_gaussian_scores(mixtures, frames), -np.inf)
    posteriors = softmax(scores, axis=1) * occupancy.weights[:, None]
    counts = posteriors.sum(axis=0)
    means = posteriors.T @ frames / counts[:, None]
    variances = posteriors.T @ frames**2 / counts[:, None] - means**2
    np.testing.assert_allclose(updated.means, means, atol=1e-3)
    np.testing.assert_allclose(updated.variances, variances, atol=1e-3)
    np.testing.assert_allclose(updated.weights, counts / (occupancy.weights @ in_state), atol=1e-4)


def test_an_empty_state_and_an_empty_gaussian_keep_their_parameters():
    random = np.random.default_rng(0)
    mixtures = random_mixtures(random, [2, 2], 2)
    mixtures.means[1] += 100
    statistics = mixtures.new_statistics()
    mixtures.accumulate(statistics, np.ones((9, 2)), Occupancy.of_path(np.zeros(9, np.int64)))
    updated = mixtures.reestimated(statistics, UpdateOptions())
    assert (updated.means[1:] == mixtures.means[1:]).all()
    assert updated.weights[2:] == pytest.approx(mixtures.weights[2:])
    assert 0 < updated.weights[1] < 1e-4
    assert (updated.variances[0] == mixtures.variance_floor).all()


@given(seeds)
def test_streams_are_raised_to_their_states_weights(seed):
    random = np.random.default_rng(seed)
    left, right = random_mixtures(random, [2, 1, 3], 2), random_mixtures(random, [1, 2, 2], 3)
    weights, frames = random.random((3, 2)), random.normal(size=(5, 5))
    streams = WeightedStreams((left, right), ((0, 2), (2, 5)), weights, np.arange(3))
    expected = weights[:, 0] * plain_log_likelihoods(left, frames[:, :2])
    expected += weights[:, 1] * plain_log_likelihoods(right, frames[:, 2:])
    actual = streams.log_likelihoods(frames, np.array([0, 2]))
    np.testing.assert_allclose(actual, expected[:, [0, 2]], atol=1e-4)


def test_features_of_another_width_are_refused():
    mixtures = random_mixtures(np.random.default_rng(0), [1], 3)
    with pytest.raises(ValueError, match="2 dimensions, the model 3"):
        mixtures.log_likelihoods(np.zeros((4, 2)))


@pytest.mark.parametrize("dimensions", [3, 16, 39])
@pytest.mark.parametrize("states", [1, 16, 37])
def test_a_frame_scores_as_in_numpy_whatever_its_neighbours(dimensions, states):
    random = np.random.default_rng(states)
    mixtures = random_mixtures(random, random.integers(1, 6, states), dimensions, spread=0.4)
    frames = random.normal(size=(70, dimensions)).astype(np.float32)
    scores, chosen = mixtures.log_likelihoods(frames), np.arange(0, states, 2)
    assert scores == pytest.approx(plain_log_likelihoods(mixtures, frames), rel=1e-5, abs=1e-4)
    for start, end in ((0, 0), (5, 6), (17, 66)):
        part = mixtures.log_likelihoods(frames[start:end], chosen)
        assert np.array_equal(part, scores[start:end, chosen])


def test_runs_of_frames_accumulate_as_their_frames_do():
    random = np.random.default_rng(0)
    mixtures, frames = random_mixtures(random, [3, 6], 20), random.normal(size=(500, 20))
    runs = Occupancy(np.array([300, 0, 290]), np.array([1, 1, 0]), np.array([1.0, 2.0, 3.0]))
    statistics, durations = mixtures.new_statistics(), np.array([200, 150, 7])
    mixtures.accumulate_scored(statistics, frames, runs, durations)
    rows = np.r_[300:500, 0:150, 290:297]
    states, weights = np.repeat(runs.states, durations), np.repeat(runs.weights, durations)
    scores = plain_gaussian_scores(mixtures, frames[rows])
    shares = np.exp(np.where(mixtures.state_of_gaussian == states[:, None], scores, -np.inf))
    shares *= (weights / shares.sum(axis=1))[:, None]
    expected = np.einsum("tg,tgd->gd", shares, (frames[rows, None] - mixtures.means) ** 2)
    assert mixtures.centered_statistics(statistics)[2] == pytest.approx(
        expected, rel=1e-3, abs=0.01
    )


@pytest.mark.parametrize("dimensions", [3, 16, 39])
def test_the_mixtures_kernels_agree_with_numpy(dimensions):
    random = np.random.default_rng(dimensions)
    mixtures = random_mixtures(random, [1, 5, 9, 2], dimensions, spread=0.4)
    frames = random.normal(size=(70, dimensions)).astype(np.float32)
    occupancy = Occupancy(
        random.integers(70, size=150), random.integers(4, size=150), random.random(150)
    )
    likelihoods = plain_log_likelihoods(mixtures, frames)[occupancy.frames, occupancy.states]
    shares = np.exp(
        plain_gaussian_scores(mixtures, frames)[occupancy.frames] - likelihoods[:, None]
    )
    shares *= mixtures.state_of_gaussian == occupancy.states[:, None]
    assert (
        mixtures.best_gaussians(frames[occupancy.frames], occupancy.states) == shares.argmax(axis=1)
    ).all()

    statistics = mixtures.new_statistics()
    total = mixtures.accumulate_scored(statistics, frames, occupancy)
    assert total == pytest.approx(occupancy.weights @ likelihoods, rel=1e-5)
    gaps = frames[occupancy.frames, None] - mixtures.means
    for power, actual in enumerate(mixtures.centered_statistics(statistics)):
        expected = np.einsum("t,tg,tgd->gd", occupancy.weights, shares, gaps**power)
        assert actual == pytest.approx(expected[:, : actual.shape[1]], abs=5e-3)
