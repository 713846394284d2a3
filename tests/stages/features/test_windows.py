import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.features.dynamics import Deltas
from hmmlab.stages.features.windows import Windows


def test_a_row_is_the_frame_and_then_each_dimensions_window_with_the_ends_repeated():
    frames = np.array([[1, 10], [2, 20], [3, 30]], np.float32)
    rows = Windows(orders=1, back=1, forward=2, reach=1)(frames)
    assert rows[0].tolist() == [1, 10, 1, 1, 2, 3, 10, 10, 20, 30]
    assert rows[2].tolist() == [3, 30, 2, 3, 3, 3, 20, 30, 30, 30]


@given(st.integers(0, 12), st.integers(1, 3), st.integers(1, 3), st.integers(0, 2))
def test_the_delta_taps_give_ordinary_deltas_at_every_frame(count, orders, reach, extra):
    frames = np.random.default_rng(count).normal(size=(count, 2)).astype(np.float32)
    step = Windows(orders, reach + extra, reach, reach)
    found = step(frames)[:, 2:].reshape(count, 2 * orders, len(step.lags)) @ step.delta_taps
    np.testing.assert_allclose(found, Deltas(orders, reach)(frames)[:, 2:], atol=1e-6)


@pytest.mark.parametrize("settings", [(0, 2, 2, 2), (1, 1, 2, 2), (1, 2, 2, 0), (1, 2, -1, 1)])
def test_a_window_must_hold_the_ordinary_delta(settings):
    with pytest.raises(ValueError, match="at least 1"):
        Windows(*settings)
