import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.features.deltas import Deltas
from hmmlab.stages.methods.filters.windows import Windows


def test_a_row_is_the_frame_and_then_each_dimensions_window_with_the_ends_repeated():
    frames = np.array([[1, 10], [2, 20], [3, 30]], np.float32)
    rows = Windows(orders=1, back=1, forward=2, delta_window=1)(frames)
    assert rows[0].tolist() == [1, 10, 1, 1, 2, 3, 10, 10, 20, 30]
    assert rows[2].tolist() == [3, 30, 2, 3, 3, 3, 20, 30, 30, 30]


@given(st.integers(0, 12), st.integers(1, 3), st.integers(1, 3), st.integers(0, 2))
def test_the_delta_taps_give_ordinary_deltas_at_every_frame(count, orders, window, extra):
    frames = np.random.default_rng(count).normal(size=(count, 2)).astype(np.float32)
    step = Windows(orders, window + extra, window, window)
    actual = step(frames)[:, 2:].reshape(count, 2 * orders, len(step.lags)) @ step.delta_taps
    np.testing.assert_allclose(actual, Deltas(orders, window)(frames)[:, 2:], atol=1e-6)


@pytest.mark.parametrize("settings", [(0, 2, 2, 2), (1, 1, 2, 2), (1, 2, 2, 0), (1, 2, -1, 1)])
def test_a_window_must_hold_the_ordinary_delta(settings):
    with pytest.raises(ValueError, match="at least 1"):
        Windows(*settings)


def test_windows_of_existing_derivatives_are_the_usual_ones_and_keep_any_others():
    static = np.random.default_rng(0).normal(size=(9, 3)).astype(np.float32)
    usual, ramped = Windows(2, 3, 2, 2), Windows(2, 3, 2, 2, has_deltas=True)
    derived = Deltas(2, 2)(static)
    assert np.allclose(ramped(derived), usual(static), atol=1e-5)
    adapted = derived @ np.random.default_rng(1).normal(size=(9, 9)).astype(np.float32)
    outputs = ramped(adapted)[:, 3:].reshape(9, 6, 6) @ ramped.delta_taps
    assert np.allclose(outputs, adapted[:, 3:], atol=1e-4)
