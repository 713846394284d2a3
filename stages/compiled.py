"""How every hot loop is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but infinities and NaN keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz", "arcp"}}


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    The cache misses edits to a callee in another file, so kernels that call each other share one.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A small scalar helper for kernels, which the compiler must inline to vectorise its caller."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
