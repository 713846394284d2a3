"""Gives every stage one thread: parallel work is between stages, and sums keep their order."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module

_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@cache
def use_one_thread() -> None:
    """Limit BLAS, OpenMP and Numba to one thread, in this process and its children."""
    already = all(os.environ.get(name) == "1" for name in _VARIABLES)
    os.environ.update(dict.fromkeys(_VARIABLES, "1"))
    if "numba" not in sys.modules:  # Numba refuses a change once it has started its threads
        os.environ["NUMBA_NUM_THREADS"] = "1"
    if "numpy" in sys.modules and not already:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


@contextmanager
def one_thread() -> Iterator[None]:
    """Use one thread inside the block, and restore the caller's settings afterwards."""
    from threadpoolctl import threadpool_limits

    # Loaded first, or these would start with one thread and have no other number to go back to.
    import_module("scipy.linalg")
    before = {name: os.environ.get(name) for name in (*_VARIABLES, "NUMBA_NUM_THREADS")}
    try:
        with threadpool_limits(1):
            use_one_thread.cache_clear()
            use_one_thread()
            yield
    finally:
        use_one_thread.cache_clear()
        for name, value in before.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})


def available_cores() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
