import gc
import sys

import numba
import numpy as np
import pytest
from numba.core.registry import cpu_target
from numba.core.runtime import _nrt_python, rtsys

from hmmlab.stages import compiled as decorators
from hmmlab.stages.compiled import inlined, kernel

extended = pytest.mark.skipif(
    numba.version_info.short not in decorators._TESTED_VERSIONS, reason="another release of Numba"
)


def uncached(function):
    compiled = kernel(function)
    compiled._cache = numba.core.caching.NullCache()
    return compiled


@inlined
def add_row(totals, row, weight):
    for i in range(len(row)):
        totals[i] += weight * row[i]


def add_rows(totals, table):
    for t in range(len(table)):
        add_row(totals, table[t], 2)
        add_row(totals, table[t], -1)


borrowing = uncached(add_rows)


@uncached
def column_sums(table):
    totals = np.zeros(table.shape[1], table.dtype)
    borrowing(totals, table)
    return totals


@uncached
def first_sum(table):
    if not len(table):
        raise ValueError("no rows")
    return column_sums(table)[0]


@uncached
def first_row(table):
    return table[0]


TABLE = np.random.default_rng(0).random((5, 70), np.float32)


def code_of(compiled):
    return compiled.inspect_llvm(compiled.signatures[0])


def test_kernels_agree_with_numpy_from_python_and_from_each_other():
    totals = np.zeros(70, np.float32)
    borrowing(totals, TABLE)
    np.testing.assert_allclose(totals, TABLE.sum(axis=0), rtol=1e-5)
    assert column_sums(TABLE).tobytes() == totals.tobytes()
    add_row(totals, TABLE[0], 3)
    np.testing.assert_allclose(totals, TABLE.sum(axis=0) + 3 * TABLE[0], rtol=1e-5)
    with pytest.raises(ValueError, match="no rows"):
        first_sum(TABLE[:0])


@extended
def test_a_loop_vectorises_as_under_numbas_own_compiler_and_counts_no_references():
    plain = numba.njit(fastmath=True)(add_rows)
    for compiled in (borrowing, plain):
        compiled(np.zeros(70, np.float32), TABLE)
    assert (" x float>" in code_of(borrowing)) == (" x float>" in code_of(plain))
    assert "@NRT_decref" in code_of(plain) and "@NRT_decref" not in code_of(borrowing)


@extended
def test_constant_arguments_share_one_compilation():
    column_sums(TABLE)
    assert len(add_row._callee.signatures) == 1


def test_arrays_are_neither_leaked_nor_freed_early():
    table = TABLE.copy()
    first_sum(table), first_row(table), borrowing(table[0], table[1:])
    references = sys.getrefcount(table)
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        first_sum(table), borrowing(table[0], table[1:])
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.alloc - before.alloc == after.free - before.free > 0
    assert sys.getrefcount(table) == references
    row = first_row(table)
    assert sys.getrefcount(table) > references and np.shares_memory(row, table)


def test_numba_is_left_as_it_was_even_by_a_kernel_that_fails():
    with pytest.raises(numba.TypingError):
        uncached(lambda table: table.nothing)(TABLE)
    assert gc.isenabled()
    assert "resolve_function_type" not in vars(cpu_target.typing_context)
    assert cpu_target.target_context.codegen()._library_class.__module__.startswith("numba")


def test_a_function_that_copies_its_arguments_keeps_its_reference_counts():
    dot = uncached(lambda a, b: np.dot(a, b))
    with pytest.warns(numba.NumbaPerformanceWarning):
        assert dot(TABLE[:, 0], TABLE[:, 1]) == pytest.approx(TABLE[:, 0] @ TABLE[:, 1])


def test_an_untested_release_of_numba_uses_its_own_compiler(monkeypatch):
    monkeypatch.setattr(decorators, "_TESTED_VERSIONS", [])
    double = inlined(lambda x: 2 * x)
    compiled = uncached(lambda x: double(x) + 1)
    assert type(compiled) is type(double) is numba.core.registry.CPUDispatcher
    assert compiled(3) == 7
