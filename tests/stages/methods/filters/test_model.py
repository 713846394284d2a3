from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.methods.filters.model import FilteredMixtures
from hmmlab.stages.refinement.gpd import gpd_step
from tests.stages.toys import plain_log_likelihoods, random_mixtures

WIDTH, TAPS, SIZES = 3, 4, [1, 3, 2]
SHAPES = {"scalar": (1, TAPS), "vector": (WIDTH, TAPS), "matrix": (WIDTH, WIDTH * TAPS)}


def random_emission(random, shape, orders, statics, count, sizes=SIZES):
    emission = FilteredMixtures(
        mixtures=random_mixtures(random, sizes, statics + orders * WIDTH),
        filters=0.4 * random.normal(size=(len(sizes), orders, *SHAPES[shape])),
        statics=statics,
        power=np.ones((orders, WIDTH, TAPS)),
    )
    return emission, random.normal(size=(count, statics + emission.power.size)).astype(np.float32)


def plain_scores(emission, frames):
    """The paper's sum over lags of a matrix times a frame, state by state."""
    windows = frames[:, emission.statics :].reshape(len(frames), -1, WIDTH, TAPS).astype(float)
    columns = []
    for state, filters in enumerate(emission.filters):
        observations = [frames[:, : emission.statics]]
        for order, taps in enumerate(filters):
            full = taps.shape[1] > TAPS
            matrices = [
                taps[:, lag::TAPS] if full else np.eye(WIDTH) * taps[:, lag] for lag in range(TAPS)
            ]
            observations.append(
                sum(windows[:, order, :, lag] @ matrices[lag].T for lag in range(TAPS))
            )
        columns.append(plain_log_likelihoods(emission.mixtures, np.hstack(observations))[:, state])
    return np.column_stack(columns)


@given(
    st.sampled_from(list(SHAPES)),
    st.integers(1, 2),
    st.sampled_from([0, WIDTH]),
    st.sampled_from([0, 1, 7, 129]),
    st.sampled_from([SIZES, [1, 1, 1]]),
)
def test_scores_equal_the_papers_formula(shape, orders, statics, count, sizes):
    random = np.random.default_rng(count)
    emission, frames = random_emission(random, shape, orders, statics, 129, sizes)
    expected = plain_scores(emission, frames)[:count]
    np.testing.assert_allclose(emission.log_likelihoods(frames[:count]), expected, atol=1e-4)
    for some in ([0], [0, 2]):
        actual = emission.log_likelihoods(frames[:count], np.array(some))
        np.testing.assert_allclose(actual, expected[:, some], atol=1e-4)


@pytest.mark.parametrize("kind", ["means", "variances", "weights", "filters"])
@pytest.mark.parametrize("shape", SHAPES)
def test_gradients_equal_finite_differences(shape, kind):
    random = np.random.default_rng(1)
    emission, frames = random_emission(random, shape, 2, WIDTH, 9)
    occupancy = Occupancy(random.integers(9, size=20), np.arange(20) % 3, random.normal(size=20))
    value, gradient = (
        emission.parameters([kind])[kind],
        emission.gradients(frames, occupancy, [kind]),
    )

    def total(step):
        scores = plain_scores(emission.with_parameters({kind: value + step}), frames)
        return scores[occupancy.frames, occupancy.states] @ occupancy.weights

    for direction in random.normal(size=(5, *value.shape)):
        expected = (total(1e-5 * direction) - total(-1e-5 * direction)) / 2e-5
        assert (gradient[kind] * direction).sum() == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("kinds", [["means"], ["filters"], ["means", "variances", "filters"]])
@pytest.mark.parametrize("shape", SHAPES)
def test_steps_in_place_equal_those_of_the_gradients(shape, kinds):
    random, rates = np.random.default_rng(2), dict.fromkeys(kinds, 0.02)
    start, frames = random_emission(random, shape, 2, WIDTH, 40, [1, 1, 1])
    expected = start = replace(start, power=random.uniform(0.5, 2, start.power.shape))
    descent, filters = start.descent(kinds), start.filters.copy()
    for _ in range(2):
        occupancy = Occupancy(
            np.arange(40), np.sort(random.integers(3, size=40)), random.normal(size=40)
        )
        expected = gpd_step(expected, [(frames, occupancy)], rates)
        descent.step(frames, occupancy, rates)
    for name, value in descent.emission.parameters(kinds).items():
        np.testing.assert_allclose(value, expected.parameters(kinds)[name], atol=1e-4)
    np.testing.assert_allclose(
        descent.log_likelihoods(frames), plain_scores(expected, frames), rtol=1e-3
    )
    np.testing.assert_array_equal(start.filters, filters)


def test_features_of_another_width_are_refused():
    emission, frames = random_emission(np.random.default_rng(0), "vector", 1, WIDTH, 4)
    with pytest.raises(ValueError, match="have 6 dimensions, the model's filters need 15"):
        emission.log_likelihoods(frames[:, :6])
