import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.hmm.emission import Occupancy
from hmmlab.stages.methods.filters.model import FilteredMixtures
from tests.stages.toys import plain_log_likelihoods, random_mixtures

WIDTH, TAPS, SIZES = 3, 4, [1, 3, 2]
SHAPES = {"scalar": (1, TAPS), "vector": (WIDTH, TAPS), "matrix": (WIDTH, WIDTH * TAPS)}


def random_density(random, shape, orders, statics, count):
    density = FilteredMixtures(
        mixtures=random_mixtures(random, SIZES, statics + orders * WIDTH),
        filters=0.4 * random.normal(size=(len(SIZES), orders, *SHAPES[shape])),
        statics=statics,
        power=np.ones((orders, WIDTH, TAPS)),
    )
    return density, random.normal(size=(count, statics + density.power.size)).astype(np.float32)


def plain_scores(density, frames):
    """The paper's sum over lags of a matrix times a frame, state by state."""
    windows = frames[:, density.statics :].reshape(len(frames), -1, WIDTH, TAPS).astype(float)
    columns = []
    for state, filters in enumerate(density.filters):
        seen = [frames[:, : density.statics]]
        for order, taps in enumerate(filters):
            full = taps.shape[1] > TAPS
            matrices = [
                taps[:, lag::TAPS] if full else np.eye(WIDTH) * taps[:, lag] for lag in range(TAPS)
            ]
            seen.append(sum(windows[:, order, :, lag] @ matrices[lag].T for lag in range(TAPS)))
        columns.append(plain_log_likelihoods(density.mixtures, np.hstack(seen))[:, state])
    return np.column_stack(columns)


@given(
    st.sampled_from(list(SHAPES)),
    st.integers(1, 2),
    st.sampled_from([0, WIDTH]),
    st.sampled_from([0, 1, 7, 129]),
)
def test_scores_equal_the_papers_formula(shape, orders, statics, count):
    density, frames = random_density(np.random.default_rng(count), shape, orders, statics, 129)
    expected = plain_scores(density, frames)[:count]
    np.testing.assert_allclose(density.log_likelihoods(frames[:count]), expected, atol=1e-4)
    for some in ([0], [0, 2]):
        found = density.log_likelihoods(frames[:count], np.array(some))
        np.testing.assert_allclose(found, expected[:, some], atol=1e-4)


@pytest.mark.parametrize("kind", ["means", "variances", "weights", "filters"])
@pytest.mark.parametrize("shape", SHAPES)
def test_gradients_equal_finite_differences(shape, kind):
    random = np.random.default_rng(1)
    density, frames = random_density(random, shape, 2, WIDTH, 9)
    occupancy = Occupancy(random.integers(9, size=20), np.arange(20) % 3, random.normal(size=20))
    value, gradient = density.parameters([kind])[kind], density.gradients(frames, occupancy, [kind])

    def total(step):
        scores = plain_scores(density.with_parameters({kind: value + step}), frames)
        return scores[occupancy.frames, occupancy.states] @ occupancy.weights

    for direction in random.normal(size=(5, *value.shape)):
        expected = (total(1e-5 * direction) - total(-1e-5 * direction)) / 2e-5
        assert (gradient[kind] * direction).sum() == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_features_of_another_width_are_refused():
    density, frames = random_density(np.random.default_rng(0), "vector", 1, WIDTH, 4)
    with pytest.raises(ValueError, match="have 6 dimensions, the model's filters need 15"):
        density.log_likelihoods(frames[:, :6])
