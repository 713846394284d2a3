import numpy as np
from numba import njit

from hmmlab.stages import lanes
from hmmlab.stages.lanes import load, shifted, store, transpose
from hmmlab.stages.prefetch import prefetch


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


@njit
def shuffle_quads(values, transposed, results):
    lanes.transpose_quads(values, 0, 16, transposed, 0, 16)
    store(results, 0, lanes.load_quad(values, 5))
    rows = load(values, 0), load(values, 16), load(values, 32), load(values, 48)
    store(results, 16, lanes.sum_quads(*rows))


def test_operations_on_quads_agree_with_numpy():
    values = np.random.default_rng(0).integers(100, size=(16, 16)).astype(np.float32)
    transposed, results = np.empty((16, 16), np.float32), np.empty((2, 16), np.float32)
    shuffle_quads(values, transposed, results)
    assert (transposed == values.reshape(4, 4, 4, 4).swapaxes(0, 2).reshape(16, 16)).all()
    assert (results[0] == np.tile(values[0, 5:9], 4)).all()
    assert (results[1] == values[:4].reshape(4, 4, 4).sum(axis=2).T.ravel()).all()
