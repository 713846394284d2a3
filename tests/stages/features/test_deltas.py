import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import savgol_filter

from hmmlab.stages.features.deltas import add_deltas
from tests.stages.toys import features_of


@given(st.integers(0, 10_000), st.integers(1, 4))
def test_deltas_are_least_squares_slopes(seed, window):
    static = np.random.default_rng(seed).normal(size=(12, 3))
    actual = add_deltas(features_of([static], [["a"]]), orders=1, window=window)
    expected = savgol_filter(static, 2 * window + 1, 1, deriv=1, axis=0, mode="nearest")
    np.testing.assert_allclose(actual[0], np.hstack([static, expected]), atol=1e-5)
    assert actual.streams == (3, 3)
