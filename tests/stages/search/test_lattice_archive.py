import numpy as np
import pytest

from hmmlab.stages.search.lattice import Lattice
from hmmlab.stages.search.lattice_archive import pack_lattices


def test_packed_lattices_come_back_the_same():
    random = np.random.default_rng(0)
    given = {
        index: Lattice(
            random.integers(9, size=(n, 4)), random.normal(size=(n, 3)), np.arange(n + 2)
        )
        for index, n in ((7, 3), (2, 5))
    }
    lattices = pack_lattices([(7, given[7]), (4, None), (2, given[2])])
    assert list(lattices) == [7, 2] and list(lattices.take([2, 4])) == [2] and not pack_lattices([])
    for index, each in given.items():
        assert (lattices[index].arcs == each.arcs).all() and (
            lattices[index].times == each.times
        ).all()
        assert lattices[index].scores == pytest.approx(each.scores)
