import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.methods.streams import ml_weights as weighting
from hmmlab.stages.methods.streams.initialization import separate_streams
from tests.stages.toys import features_of, random_model, speak

positive_totals = st.lists(st.floats(0.1, 100), min_size=2, max_size=2).map(np.array)
SHARES = np.linspace(1e-6, 1 - 1e-6, 20_001)[:, None] * [1, -1] + [0, 1]


@given(positive_totals, st.floats(1.5, 5), st.floats(1, 20))
def test_the_formulas_find_the_best_point_on_each_constraint(totals, power, constant):
    norm = weighting.norm_weights(totals[None], power, constant)[0]
    assert (norm**power).sum() == pytest.approx(constant)
    assert norm @ totals >= ((constant * SHARES) ** (1 / power) @ totals).max() - 1e-9
    exponential = weighting.exponential_weights(totals[None], power, constant)[0]
    assert (power**exponential).sum() == pytest.approx(constant)
    assert exponential @ totals >= (np.emath.logn(power, constant * SHARES) @ totals).max() - 1e-9


def two_streams(scales):
    """Features whose streams are in these units, and the model that made them."""
    random = np.random.default_rng(0)
    model = random_model(random, dimensions=4, spread=5)
    transcripts = [["x", "y"]] * 100
    arrays = [speak(model, words, random) * np.repeat(scales, 2) for words in transcripts]
    model.emission.means[:] *= np.repeat(scales, 2)
    model.emission.variances[:] *= np.repeat(scales, 2) ** 2
    model.emission.variance_floor[:] = 1e-9
    return model, features_of(arrays, transcripts, streams=(2, 2))


def test_separate_single_gaussian_streams_score_as_the_joint_model():
    model, features = two_streams([1, 1])
    actual = separate_streams(model, features).emission.log_likelihoods(features[0])
    np.testing.assert_allclose(actual, model.emission.log_likelihoods(features[0]), atol=1e-3)


def test_weights_follow_each_streams_negative_entropy():
    model, features = two_streams([0.05, 0.005])
    trained = weighting.train_stream_weights(separate_streams(model, features), features)
    entropies = 0.5 * np.log(2 * np.pi * np.e * model.emission.variances).reshape(4, 2, 2).sum(2)
    expected = -entropies * np.sqrt(2 / (entropies**2).sum(axis=1, keepdims=True))
    np.testing.assert_allclose(trained.emission.weights, expected, atol=0.04)
    assert (weighting.reset_stream_weights(trained).emission.weights == 1).all()


def test_negative_log_likelihoods_give_equal_weights_and_a_note():
    model, features = two_streams([1, 1])
    trained = weighting.train_stream_weights(separate_streams(model, features), features)
    np.testing.assert_allclose(trained.emission.weights, 1)
    assert trained.history.states_with_equal_weights.iloc[-1] == 4
    assert "equal stream weights" in trained.notes[-1]


def test_one_negative_log_likelihood_gives_that_stream_no_weight():
    model, features = two_streams([1, 0.005])
    trained = weighting.train_stream_weights(separate_streams(model, features), features)
    np.testing.assert_allclose(trained.emission.weights, [[0, 2**0.5]] * 4)
    assert trained.history.states_with_a_zero_weight.iloc[-1] == 4


@given(st.floats(-50, 50), st.floats(0.1, 100), st.floats(1.5, 5), st.floats(2.1, 20))
def test_the_weights_are_the_best_that_are_not_negative(first, second, power, constant):
    totals = np.array([first, second])
    norm = weighting.norm_weights(totals[None], power, constant)[0]
    assert norm.min() >= 0 and (norm**power).sum() == pytest.approx(constant)
    assert norm @ totals >= ((constant * SHARES) ** (1 / power) @ totals).max() - 1e-9
    bounded = weighting.bounded_exponential_weights(totals[None], power, constant)[0]
    assert bounded.min() >= 0 and (power**bounded).sum() == pytest.approx(constant)
    allowed = np.emath.logn(power, 1 + (constant - 2) * SHARES)
    assert bounded @ totals >= (allowed @ totals).max() - 1e-9
