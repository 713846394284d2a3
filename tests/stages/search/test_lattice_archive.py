import numpy as np
import pytest

from hmmlab.stages.search.lattice import Lattice
from hmmlab.stages.search.lattice_archive import LatticeArchive, pack_lattices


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


def test_a_large_lattice_is_compressed_without_loss():
    random, count = np.random.default_rng(0), 3000
    targets = np.sort(random.integers(1, 2500, count))
    sources = np.maximum(targets - random.integers(1, 40, count), 0)
    kinds = random.integers(50, size=count)
    arcs = np.column_stack([sources, targets, kinds, kinds - 45]).astype(np.int32)
    scores = random.normal(size=(50, 3)).astype(np.float32)[kinds]
    large = Lattice(arcs, scores, np.arange(2500, dtype=np.int32) // 9)
    small = Lattice(arcs[:5], scores[:5], large.times[:9])
    archive = pack_lattices(enumerate([large, small, large]))
    assert archive.data.nbytes < arcs.nbytes + scores.nbytes
    for packed, given in zip(archive.values(), [large, small, large], strict=True):
        for name, array in vars(packed).items():
            np.testing.assert_array_equal(array, getattr(given, name), strict=True)
            assert array.flags.c_contiguous and array.flags.writeable


def test_an_archive_of_an_earlier_release_opens():
    archive = LatticeArchive(np.arange(9, dtype=np.int32), np.array([[4, 0, 1, 2]]))
    assert archive[4].arcs.tolist() == [[0, 1, 2, 3]] and archive[4].times.tolist() == [7, 8]
