"""A hint that lets a kernel fetch memory before it needs it."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .compiled import inlined

_INT, _POINTER = ir.IntType(32), ir.IntType(8).as_pointer()
_READ, _KEEP_IN_CACHE, _DATA = _INT(0), _INT(3), _INT(1)
_LINE_BYTES = 64


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start loading element `index` of a flattened array into the cache. Any index is safe."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), _POINTER)
        kind = ir.FunctionType(ir.VoidType(), [_POINTER, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _READ, _KEEP_IN_CACHE, _DATA])

    return types.void(array, types.intp), lower


@inlined
def prefetch_all(array: np.ndarray) -> None:
    """Start loading a whole contiguous array into the cache."""
    for index in range(0, array.size, _LINE_BYTES // array.itemsize):
        prefetch(array, index)
