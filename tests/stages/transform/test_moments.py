import numpy as np
import pytest
from scipy.optimize import approx_fprime

from hmmlab.stages.transform.moments import optimize_rows, weighted_outers


def test_weighted_outer_products_agree_with_numpy():
    random = np.random.default_rng(0)
    for count, width, columns in ((0, 2, 1), (5, 1, 3), (300, 41, 40), (130, 17, 9)):
        rows, weights = random.normal(size=(count, width)), random.random((count, columns))
        expected = np.einsum("tk,ti,tj->kij", weights, rows, rows, optimize=True)
        np.testing.assert_allclose(weighted_outers(rows, weights), expected, atol=1e-3)


def test_row_updates_end_where_the_gradient_is_zero():
    random = np.random.default_rng(6)
    rows, weights = random.normal(size=(2000, 4)), random.random((2000, 3))
    squares, linear = weighted_outers(rows, weights), 100 * random.normal(size=(3, 4))
    assert squares == pytest.approx(np.einsum("nk,ni,nj->kij", weights, rows, rows), abs=0.01)

    def objective(flat):
        matrix = flat.reshape(3, 4)
        quadratic = np.einsum("ki,kij,kj", matrix, squares, matrix)
        return 900 * np.linalg.slogdet(matrix[:, :3])[1] + (matrix * linear).sum() - quadratic / 2

    assert (
        np.abs(approx_fprime(optimize_rows(squares, linear, 900, 500).ravel(), objective)).max()
        < 0.1
    )
