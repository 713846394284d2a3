from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from hmmlab.conf.compat.adapters.codebooks import distance_table, score_states
from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.methods.codebooks.model import CodebookDescent
from hmmlab.stages.refinement.gpd import gpd_step
from tests.stages.methods.codebooks.test_model import (
    plain_densities,
    plain_log_likelihoods,
    random_codebooks,
)


def shared(emission, **changes):
    variances = np.tile(emission.variances[0], (len(emission.means), 1))
    return replace(emission, variances=variances, **changes)


@pytest.mark.parametrize("dimensions", [1, 2, 21, 80])
@pytest.mark.parametrize("nearest", [None, 1, 3, 5])
def test_quantized_scores_are_scipys_even_for_outliers(dimensions, nearest):
    random = np.random.default_rng(0)
    emission = shared(random_codebooks(random, 24, dimensions, nearest), quantized=True)
    frames = random.normal(size=(300, dimensions)).astype(np.float32)
    frames[7], frames[8] = 300 * frames[7], emission.means[:, 0].mean(axis=0)
    actual, expected = emission.log_likelihoods(frames), plain_log_likelihoods(emission, frames)
    assert np.isclose(actual, expected, rtol=1e-4, atol=2e-3).mean() > 0.99  # but for near ties
    np.testing.assert_allclose(actual[7:9], expected[7:9], rtol=1e-3)
    assert (actual != replace(emission, quantized=False).log_likelihoods(frames)).any()


def test_codebooks_with_their_own_variances_are_not_quantized():
    random = np.random.default_rng(0)
    emission, frames = random_codebooks(random), random.normal(size=(20, 3))
    actual = replace(emission, quantized=True).log_likelihoods(frames)
    np.testing.assert_array_equal(actual, emission.log_likelihoods(frames))


@pytest.mark.parametrize("settings", [{}, {"quantized": True, "selection_beam": 5}])
def test_a_frame_with_nan_gets_no_finite_score_and_spoils_no_other(settings):
    random = np.random.default_rng(0)
    emission = shared(random_codebooks(random, nearest=3), **settings)
    frames = random.normal(size=(100, 3))
    frames[[0, 41], 1] = np.nan
    is_finite = np.isfinite(emission.log_likelihoods(frames)).all(axis=1)
    assert np.flatnonzero(~is_finite).tolist() == [0, 41]


def test_a_codebook_may_have_many_states_that_lie_apart():
    random = np.random.default_rng(0)
    emission = random_codebooks(random, nearest=3, codebooks=(1, 0, 1, *[2] * 19, 0))
    frames, states = random.normal(size=(20, 3)), np.array([0, 2, 3, 5, 6, 21, 22])
    expected = plain_log_likelihoods(emission, frames)
    np.testing.assert_allclose(emission.log_likelihoods(frames), expected, atol=1e-3)
    actual = emission.log_likelihoods(frames, states)
    np.testing.assert_allclose(actual, expected[:, states], atol=1e-3)


def separate_phonemes(random, duration, length):
    """Codebooks that lie far apart, and frames that stay with each for `duration`."""
    emission = shared(random_codebooks(random, 10, 20, 3, codebooks=np.arange(40) // 2))
    means = emission.means + 14 * np.eye(20, dtype=np.float32)[:, None]
    spoken = random.integers(20, size=length).repeat(duration)[:length]
    return replace(emission, means=means), means[spoken, 0] + random.normal(size=(length, 20))


@pytest.mark.parametrize("length", [33, 240, 250, 707])
def test_selection_scores_fewer_codebooks_and_the_likely_ones_exactly(length):
    emission, frames = separate_phonemes(np.random.default_rng(0), 9, length)
    frames, exact = uniform_filter1d(frames, 3, axis=0), emission._tables.score
    (expected, everything), (actual, count) = (exact(frames, None, 3, b) for b in (None, 45))
    likely = expected > expected.max(axis=1, keepdims=True) - 20
    np.testing.assert_array_equal(actual[likely], expected[likely])
    assert (actual.argmax(axis=1) == expected.argmax(axis=1)).all()
    assert np.isfinite(actual).all() and count < 0.6 * everything


def test_selection_falls_back_on_all_codebooks_where_the_samples_mislead():
    emission, frames = separate_phonemes(np.random.default_rng(0), 1, 500)
    actual = replace(emission, selection_beam=45).log_likelihoods(frames)
    np.testing.assert_array_equal(actual.max(axis=1), emission.log_likelihoods(frames).max(axis=1))


@pytest.mark.parametrize("quantized", [False, True])
@pytest.mark.parametrize("rates", [{"means": 0.3}, {"means": 3, "weights": 0.5}, {"weights": 1}])
def test_descent_takes_the_steps_of_the_gradients(quantized, rates):
    random = np.random.default_rng(0)
    start = expected = shared(random_codebooks(random, 12, nearest=3), quantized=quantized)
    means, descent = start.means.copy(), start.descent(rates)
    for _ in range(2):
        frames, states = random.normal(size=(8, 3)), random.integers(4, size=16)
        occupancy = Occupancy(np.arange(16) % 8, states, random.normal(size=16))
        expected = gpd_step(expected, [(frames, occupancy)], rates)
        descent.step(frames, occupancy, rates)
    np.testing.assert_allclose(descent.emission.means, expected.means, atol=0.01)
    np.testing.assert_allclose(descent.emission.weights, expected.weights, atol=1e-3)
    scores = plain_log_likelihoods(descent.emission, frames)
    np.testing.assert_allclose(descent.log_likelihoods(frames), scores, atol=0.01)
    assert (start.means == means).all() and start.descent(["variances"]) is None


def test_attraction_moves_each_frames_nearest_mean():
    random = np.random.default_rng(0)
    emission, frames = random_codebooks(random), random.normal(size=(50, 3))
    states, gains = random.integers(4, size=50), random.normal(0, 0.1, 50)
    nearest = plain_densities(emission, frames)[np.arange(50), states].argmax(axis=1)
    places, expected = (emission.codebooks[states], nearest), emission.means.copy()
    np.add.at(expected, places, gains[:, None] * (frames - emission.means[places]))
    descent = CodebookDescent(emission)
    descent.attract(frames, states, gains)
    np.testing.assert_allclose(descent.emission.means, expected, atol=1e-5)


def test_the_released_kernels_still_score():
    random = np.random.default_rng(0)
    emission, frames = random_codebooks(random, 7, nearest=3), random.normal(size=(9, 3))
    center, precisions, states = np.ones(3), 1 / emission.variances, np.array([1, 3])
    peaks = 0.5 * np.log(precisions / 2 / np.pi).sum(axis=1)
    gaussians = center, distance_table(emission.means, center, precisions), precisions, peaks
    actual = score_states(frames, *gaussians, emission.weights, emission.codebooks, states, 3, 0, 0)
    np.testing.assert_allclose(
        actual, plain_log_likelihoods(emission, frames)[:, states], atol=1e-4
    )
