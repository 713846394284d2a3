import numpy as np
from numba import njit

from hmmlab.stages.lanes import load, prefetch, shifted, store, transpose


@njit
def shuffle(values, transposed, moved):
    prefetch(values, 1 << 40)
    transpose(values, 2, values.shape[1], transposed, 0, 16)
    store(moved, 0, shifted(load(values, 0), 3, -1.0))


def test_shuffles_agree_with_numpy():
    values = np.random.default_rng(0).random((16, 21), np.float32)
    transposed, moved = np.empty((16, 16), np.float32), np.empty(16, np.float32)
    shuffle(values, transposed, moved)
    assert (transposed == values[:, 2:18].T).all()
    assert (moved == np.r_[-1, -1, -1, values[0, :13]]).all()
