import numpy as np
import pytest
from numba import njit

from hmmlab.stages.lanes import LANES, aligned_zeros, exp, load, log, reduce_max, reduce_sum, store


@njit
def evaluate(values, exponentials, logarithms):
    for start in range(0, len(values), LANES):
        store(exponentials, start, exp(load(values, start)))
        store(logarithms, start, log(load(exponentials, start)))
    return reduce_sum(load(values, 3)), reduce_max(load(values, 3))


def test_functions_agree_with_numpy():
    values = np.random.default_rng(0).uniform(-40, 80, 100 * LANES).astype(np.float32)
    exponentials, logarithms = np.empty((2, len(values)), np.float32)
    summed, highest = evaluate(values, exponentials, logarithms)
    assert exponentials == pytest.approx(np.exp(values.astype(float)), rel=1e-5, abs=0)
    assert logarithms == pytest.approx(values, abs=2e-5)
    assert (summed, highest) == pytest.approx((values[3:19].sum(), values[3:19].max()))


def test_rows_are_aligned():
    assert {aligned_zeros(size, 3).ctypes.data % 64 for size in range(1, 9)} == {0}
