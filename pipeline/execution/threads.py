"""Every stage gets one core: parallel work is between stages, and sums keep their order."""

import os
import sys
from functools import cache

_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@cache
def use_one_thread() -> None:
    already = all(os.environ.get(name) == "1" for name in _VARIABLES)
    os.environ.update(dict.fromkeys(_VARIABLES, "1"))
    if "numba" not in sys.modules:  # Numba refuses a change once it has started its threads
        os.environ["NUMBA_NUM_THREADS"] = "1"
    if "numpy" in sys.modules and not already:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
