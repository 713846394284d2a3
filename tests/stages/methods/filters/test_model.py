import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.methods.filters.model import FilteredMixtures
from tests.stages.toys import plain_log_likelihoods, random_mixtures

WIDTH, TAPS, SIZES = 3, 4, [1, 3, 2]
SHAPES = {"scalar": (1, TAPS), "vector": (WIDTH, TAPS), "matrix": (WIDTH, WIDTH * TAPS)}


def random_emission(random, shape, orders, statics, count):
    emission = FilteredMixtures(
        mixtures=random_mixtures(random, SIZES, statics + orders * WIDTH),
        filters=0.4 * random.normal(size=(len(SIZES), orders, *SHAPES[shape])),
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
)
def test_scores_equal_the_papers_formula(shape, orders, statics, count):
    emission, frames = random_emission(np.random.default_rng(count), shape, orders, statics, 129)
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


def test_features_of_another_width_are_refused():
    emission, frames = random_emission(np.random.default_rng(0), "vector", 1, WIDTH, 4)
    with pytest.raises(ValueError, match="have 6 dimensions, the model's filters need 15"):
        emission.log_likelihoods(frames[:, :6])
