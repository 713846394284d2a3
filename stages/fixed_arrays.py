"""Arrays whose shape is part of their Numba type, so that a kernel is compiled for each shape.

LLVM then unrolls the loops over a short axis, and keeps a whole row in registers. Indices must lie
from 0 to the end of their axis: they are neither checked nor wrapped around.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
    unbox,
)

from .lanes import LANES, LANES_TYPE, aligned_zeros, lower_broadcast


class FixedArray:
    """A copy of an array, for a kernel. With `in_lanes`, the last axis becomes one `Lanes`.

    With `any_length`, the first axis is no part of the type, and the kernel cannot ask its length.
    """

    def __init__(
        self, values: np.ndarray, in_lanes: bool = False, any_length: bool = False
    ) -> None:
        copy = aligned_zeros(*values.shape[:-1]) if in_lanes else np.empty_like(values, order="C")
        copy[:] = values
        self._hold(copy, in_lanes, any_length)

    @classmethod
    def zero_lanes(cls, *shape: int) -> Self:
        """Make an array of this shape whose elements are `Lanes` of zeros."""
        array = cls.__new__(cls)
        array._hold(aligned_zeros(*shape), in_lanes=True, any_length=False)
        return array

    def _hold(self, values: np.ndarray, in_lanes: bool, any_length: bool) -> None:
        self.values, self.address, self._options = (
            values,
            values.ctypes.data,
            (in_lanes, any_length),
        )
        shape = values.shape[:-1] if in_lanes else values.shape
        dtype = LANES_TYPE if in_lanes else from_dtype(values.dtype)
        self._numba_type_ = _FixedType(dtype, (None, *shape[1:]) if any_length else shape)

    def __reduce__(self) -> tuple:
        return FixedArray, (self.values, *self._options)  # aligned anew


Fixed = Any
"""A `FixedArray`, or a part of one, as a kernel sees it."""


class _FixedType(types.Type):
    def __init__(self, dtype: Any, shape: tuple[Any, ...]) -> None:
        self.dtype, self.shape = dtype, shape
        super().__init__(name=f"Fixed({dtype}, {shape})")

    def indexed(self, index: Any) -> Any:
        rest = self.shape[len(index) if isinstance(index, types.BaseTuple) else 1 :]
        return _FixedType(self.dtype, rest) if rest else self.dtype


@register_model(_FixedType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _FixedType) -> None:
        super().__init__(manager, kind, manager[kind.dtype].get_value_type().as_pointer())


@unbox(_FixedType)
def _unbox(kind: _FixedType, array: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(array, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, c.context.get_value_type(kind)))


@type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda array: types.intp if isinstance(array, _FixedType) and array.shape[0] else None


@type_callable(operator.getitem)
def _type_getitem(_: Any) -> Any:
    return lambda array, index: array.indexed(index) if isinstance(array, _FixedType) else None


@type_callable(operator.setitem)
def _type_setitem(_: Any) -> Any:
    def typer(array: Any, index: Any, value: Any) -> Any:
        return (
            types.void if isinstance(array, _FixedType) and array.indexed(index) == value else None
        )

    return typer


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (array, kind), pointer = signature.args[:2], values[0]
    several = isinstance(kind, types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, values[1]) if several else [values[1]]
    for axis, index in enumerate(indices):
        index = context.cast(builder, index, kind[axis] if several else kind, types.intp)
        stride = index.type(math.prod(array.shape[axis + 1 :]))
        pointer = builder.gep(pointer, [builder.mul(index, stride)], inbounds=True)
    return pointer


@lower_builtin(len, _FixedType)
def _len(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.get_constant(types.intp, signature.args[0].shape[0])


@lower_builtin(operator.getitem, _FixedType, types.Any)
def _getitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _element(context, builder, signature, values)
    return pointer if isinstance(signature.return_type, _FixedType) else builder.load(pointer)


@lower_builtin(operator.setitem, _FixedType, types.Any, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _element(context, builder, signature, values))
    return context.get_dummy_value()


@intrinsic(prefer_literal=True)
def local_lanes(typing: Any, like: Any, axis: Any) -> Any:
    """Make an uninitialised vector of `Lanes` on the stack, as long as an axis of `like`."""
    if not isinstance(axis, types.IntegerLiteral):
        return None
    size = like.shape[axis.literal_value]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(LANES_TYPE), size=size)

    return _FixedType(LANES_TYPE, (size,))(like, axis), lower


def _view(array: Any, result: _FixedType) -> Callable[..., Any] | None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(result))

    return lower if isinstance(array, types.Array) and array.layout == "C" else None


@intrinsic
def flat(typing: Any, array: Any) -> Any:
    """View a contiguous argument of a kernel as a vector of any length, which is quick to index."""
    result = _FixedType(array.dtype, (None,))
    return (result(array), lower) if (lower := _view(array, result)) else None


@intrinsic
def lanes_of(typing: Any, array: Any) -> Any:
    """View a kernel's argument from `aligned_zeros` as a vector of `Lanes` of any length."""
    result = _FixedType(LANES_TYPE, (None,))
    return (result(array), lower) if (lower := _view(array, result)) else None


@intrinsic
def rows_of(typing: Any, array: Any) -> Any:
    """View a kernel's argument as any number of rows of sixteen numbers."""
    result = _FixedType(array.dtype, (None, LANES))
    return (result(array), lower) if (lower := _view(array, result)) else None


@intrinsic
def tail(typing: Any, array: Any, start: Any) -> Any:
    """`array[start:]`, of an array of any length."""
    return (array(array, types.intp), _element) if array.shape[0] is None else None


@intrinsic
def shaped_like(typing: Any, array: Any, like: Any) -> Any:
    """View an argument of a kernel, from `aligned_zeros`, with the type of a `FixedArray`."""
    return (like(array, like), lower) if (lower := _view(array, like)) else None


@intrinsic
def add_product(
    typing: Any, out: Any, base: Any, vector: Any, matrix: Any, rows: Any, first: Any
) -> Any:
    """Compute `out[first:] = (base + vector[:rows] @ matrix[:rows])[first:]` in registers.

    `base` is a vector or a number. Elements before `first` may be computed too.
    """
    size = matrix.shape[1]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def lanes_at(argument: int, index: Any) -> Any:
            value, kind = values[argument], signature.args[argument]
            if isinstance(kind, _FixedType):
                value, kind = builder.load(cgutils.gep_inbounds(builder, value, index)), kind.dtype
            return lower_broadcast(context, builder, value, kind)

        def compute(start: int) -> None:
            sums = {
                i: cgutils.alloca_once_value(builder, lanes_at(1, i)) for i in range(start, size)
            }
            with cgutils.for_range(builder, values[4]) as loop:
                factor, row = (
                    lanes_at(2, loop.index),
                    builder.mul(loop.index, loop.index.type(size)),
                )
                for i, total in sums.items():
                    term = builder.fmul(factor, lanes_at(3, builder.add(row, row.type(i))))
                    builder.store(builder.fadd(builder.load(total), term), total)
            for i, total in sums.items():
                builder.store(builder.load(total), cgutils.gep_inbounds(builder, values[0], i))

        if isinstance(first, types.NoneType):
            compute(0)
        else:
            is_late = builder.icmp_signed(">=", values[5], values[5].type(size // 2))
            with builder.if_else(is_late) as branches:
                for branch, start in zip(branches, (size // 2, 0), strict=True):
                    with branch:
                        compute(start)
        return context.get_dummy_value()

    fits = out.shape in ((size,), (None,)) and out.dtype == LANES_TYPE
    return (types.void(out, base, vector, matrix, types.intp, first), lower) if fits else None
