"""The decorators that compile inner loops with Numba, and their cache on disk."""

import hashlib
from collections.abc import Callable, Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "nopython": True,
    "no_cfunc_wrapper": True,
}
_TESTED_VERSIONS = [(0, 68)]
"""The releases of Numba that `compiler` extends. Any other compiles the kernels by itself."""


def kernel(function: Function) -> Function:
    """Compile a function on first use, and cache it until it or anything it uses is edited."""
    compiled = _dispatcher(function, nogil=True)
    compiled._cache = _Cache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a small helper that is always inlined, so that the calling kernel can vectorise."""
    return cast(Function, _dispatcher(function, forceinline=True))


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    if numba.version_info.short not in _TESTED_VERSIONS:
        return numba.jit(**_OPTIONS, **options)(function)
    from .compiler import Kernel

    return Kernel(function, _OPTIONS | options)


class _Cache(FunctionCache):
    """Numba looks only at a kernel's own file, though it compiles in constants and callees."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple:
        digest = hashlib.sha256(b"\0".join(_fingerprint(self._py_func, (), set())))
        return (*super()._index_key(sig, codegen), digest.hexdigest())


def _fingerprint(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[bytes]:
    """The bytes of all that compiling `value` freezes; of a module, its attributes in `names`."""
    value = value if isinstance(value, ModuleType) else _python_function(value)
    if isinstance(value, FunctionType):
        if value in seen or value.__module__.partition(".")[0] in ("numpy", "numba", "llvmlite"):
            return
        seen.add(value)
        names = tuple(_names(value.__code__))
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        used = [value.__globals__[name] for name in names if name in value.__globals__]
        yield from _fingerprint((value.__code__, value.__defaults__, *cells, *used), names, seen)
    elif isinstance(value, ModuleType):
        if (value, names) not in seen:
            seen.add((value, names))
            yield from _fingerprint(tuple(map(vars(value).get, names)), names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code
        yield from _fingerprint((value.co_names, value.co_consts), names, seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _fingerprint(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, EnumMeta):
        yield repr(list(value.__members__.items())).encode()
    elif isinstance(value, type):
        yield f"{value.__name__}{getattr(value, '_fields', '')}".encode()
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        yield repr(value).encode()


def _python_function(value: Any) -> Any:
    """The function behind a compiled one, or behind an intrinsic."""
    return getattr(value, "py_func", getattr(value, "_defn", value))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
