"""A SIMD vector type for Numba kernels: sixteen float32 lanes.

Numba vectorises only long loops. `Lanes` is LLVM's portable vector type, which stays in registers
through short ones. Arithmetic works lane by lane, and a plain number is broadcast to all lanes. The
kernels' cache misses edits to what `_define` makes: delete `__pycache__` after one.
"""

import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from .compiled import inlined

LANES = 16
Lanes = Any
"""A value, or an array of values, that exists only inside kernels."""

_BYTES = 4 * LANES
_INT, _SHORT = ir.IntType(32), ir.IntType(16)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def aligned_zeros(*shape: int) -> np.ndarray:
    """Allocate (*shape, LANES) float32 zeros, with each row aligned to one cache line."""
    size = math.prod(shape) * LANES
    buffer = np.zeros(size + LANES, np.float32)
    start = -buffer.ctypes.data % _BYTES // 4
    return buffer[start : start + size].reshape(*shape, LANES)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), number, _INT(0))
    return builder.shuffle_vector(first, first, _INTS(None))


LANES_TYPE, lower_broadcast = _LANES, _broadcast
"""For intrinsics in other modules: Numba's type of `Lanes`, and the conversion of a value to it."""


def _max(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _define(function: Callable[..., Any], build: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_broadcast(context, builder, *pair) for pair in pairs))

    for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(function, *kinds)(lower)


for _name, _build in {
    "add": ir.IRBuilder.fadd,
    "sub": ir.IRBuilder.fsub,
    "mul": ir.IRBuilder.fmul,
    "truediv": ir.IRBuilder.fdiv,
}.items():
    _define(getattr(operator, _name), _build)
    _define(getattr(operator, f"i{_name}"), _build)


def _operation(result: Any, build: Callable[..., Any]) -> Any:
    """A kernel function of one argument."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, _broadcast(context, builder, values[0], signature.args[0]))

    return intrinsic(lambda typing, value: (result(value), lower))


def _fold(builder: Any, value: Any, combine: Callable[..., Any]) -> Any:
    for step in (8, 4, 2, 1):
        swapped = _INTS([lane ^ step for lane in range(LANES)])
        value = combine(builder, value, builder.shuffle_vector(value, value, swapped))
    return builder.extract_element(value, _INT(0))


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [value])

    return build


def _build_power_of_two(builder: Any, value: Any) -> Any:
    biased = builder.add(builder.fptosi(value, _INTS), _INTS([_EXPONENT_BIAS] * LANES))
    return builder.bitcast(builder.shl(biased, _INTS([_MANTISSA_BITS] * LANES)), _FLOATS)


def _build_exponent(builder: Any, value: Any) -> Any:
    biased = builder.lshr(builder.bitcast(value, _INTS), _INTS([_MANTISSA_BITS] * LANES))
    return builder.sitofp(builder.sub(biased, _INTS([_EXPONENT_BIAS] * LANES)), _FLOATS)


broadcast = _operation(_LANES, lambda builder, value: value)
"""Copies a number into every lane."""
reduce_sum = _operation(
    types.float32, lambda builder, value: _fold(builder, value, ir.IRBuilder.fadd)
)
"""The sum of the lanes."""
reduce_max = _operation(types.float32, lambda builder, value: _fold(builder, value, _max))
"""The maximum of the lanes."""
sqrt = _operation(_LANES, _llvm("sqrt"))
_round = _operation(_LANES, _llvm("rint"))
_power_of_two = _operation(_LANES, _build_power_of_two)
_exponent = _operation(_LANES, _build_exponent)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """Return the maximum in each lane, or `b` where `a` is NaN."""
    return np.fmax(a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """Return the minimum in each lane, or `b` where `a` is NaN."""
    return np.fmin(a, b)


_define(maximum, _max)
_define(minimum, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def with_low_bits(typing: Any, value: Any, mask: Any, tag: Any) -> Any:
    """Replace the low bits `mask` of each lane by `tag`, such as an index to survive a maximum."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def splat(number: Any) -> Any:
            first = builder.insert_element(_INTS(ir.Undefined), number, _INT(0))
            return builder.shuffle_vector(first, first, _INTS(None))

        kept = builder.and_(builder.bitcast(values[0], _INTS), splat(builder.not_(values[1])))
        return builder.bitcast(builder.or_(kept, splat(values[2])), _FLOATS)

    return _LANES(_LANES, types.int32, types.int32), lower


@intrinsic
def greater_bits(typing: Any, a: Any, b: Any) -> Any:
    """Compare lane by lane. Bit i of the uint16 result tells whether `a` is greater in lane i."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        greater = builder.fcmp_ordered(">", *values)
        if sys.byteorder == "big":  # where lane 0 would become the highest bit
            greater = builder.shuffle_vector(greater, greater, _INTS([*reversed(range(LANES))]))
        return builder.bitcast(greater, ir.IntType(LANES))

    return types.uint16(_LANES, _LANES), lower


@intrinsic
def where_greater(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Choose lane by lane: `then` where `a` is greater than `b`, and else `otherwise`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        first, second, *choices = (_broadcast(context, builder, *pair) for pair in pairs)
        return builder.select(builder.fcmp_ordered(">", first, second), *choices)

    return _LANES(a, b, then, otherwise), lower


@intrinsic
def pack_pairs(typing: Any, first: Any, second: Any) -> Any:
    """Round two numbers to int16, which they must fit, and keep the pair in each lane's bits."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = (builder.fptosi(_llvm("rint")(builder, value), _INTS) for value in values)
        a, b = (builder.trunc(value, ir.VectorType(_SHORT, LANES)) for value in whole)
        order = ir.VectorType(_INT, 2 * LANES)([n // 2 + n % 2 * LANES for n in range(2 * LANES)])
        return builder.bitcast(builder.shuffle_vector(a, b, order), _FLOATS)

    return _LANES(_LANES, _LANES), lower


@intrinsic
def add_pair_products(typing: Any, total: Any, pairs: Any, pair: Any) -> Any:
    """Add the dot product of each lane's pair of int16 with one `pair`, to the lanes as int32."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = values[1], _broadcast(context, builder, values[2], types.float32)
        shorts = (builder.bitcast(value, ir.VectorType(_SHORT, 2 * LANES)) for value in operands)
        terms = builder.mul(*(builder.sext(v, ir.VectorType(_INT, 2 * LANES)) for v in shorts))
        even, odd = (
            builder.shuffle_vector(terms, terms, _INTS([*range(n, 2 * LANES, 2)])) for n in (0, 1)
        )
        sums = builder.add(builder.bitcast(values[0], _INTS), builder.add(even, odd))
        return builder.bitcast(sums, _FLOATS)

    return _LANES(_LANES, _LANES, types.float32), lower


from_int32 = _operation(
    _LANES, lambda builder, value: builder.sitofp(builder.bitcast(value, _INTS), _FLOATS)
)
"""Converts lanes whose bits are int32, as from `add_pair_products`, to floats."""


@inlined
def exp(x: Lanes) -> Lanes:
    """Approximate the exponential within 1e-5, for x below 88.

    It is floored at exp(-40), so that no product is subnormal.
    """
    exponent = maximum(x, -40.0) * 1.4426950409
    whole = _round(exponent)
    y = (exponent - whole) * 0.6931471806
    series = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 23.9 + y * (1 / 120)))))
    return series * _power_of_two(whole)


@inlined
def log(x: Lanes) -> Lanes:
    """Approximate the natural logarithm of positive, normal numbers."""
    exponent = _exponent(x * 1.4142135624)
    mantissa = x * _power_of_two(0 - exponent)
    z = (mantissa - 1) / (mantissa + 1)  # log(mantissa) = 2 atanh(z)
    z2 = z * z
    return exponent * 0.6931471806 + z * (2 + z2 * (2 / 3 + z2 * (2 / 5 + z2 * (2 / 7))))


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _FLOATS.as_pointer())


def _is_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Load sixteen numbers from index `start` of a flattened array, without a bounds check."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=4)

    return (_LANES(array, types.intp), lower) if _is_floats(array) else None


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Store sixteen numbers at index `start` of a flattened array, without a bounds check."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, signature, values), align=4)

    return (types.void(array, types.intp, _LANES), lower) if _is_floats(array) else None


@intrinsic
def store_first(typing: Any, array: Any, start: Any, value: Any, count: Any) -> Any:
    """Store only the first `count` lanes, as `store` does all."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = builder.insert_element(_INTS(ir.Undefined), builder.trunc(values[3], _INT), _INT(0))
        counts = builder.shuffle_vector(first, first, _INTS(None))
        mask = builder.icmp_signed("<", _INTS([*range(LANES)]), counts)
        arguments = values[2], _pointer(context, builder, signature, values), _INT(4), mask
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        name = f"llvm.masked.store.v{LANES}f32.p0"
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return (types.void(array, types.intp, _LANES, types.intp), lower) if _is_floats(array) else None


@intrinsic
def add_to(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Add the lanes to sixteen numbers of a flattened float64 array, from index `start`."""
    doubles = ir.VectorType(ir.DoubleType(), LANES)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = builder.bitcast(
            _pointer(context, builder, signature, values), doubles.as_pointer()
        )
        sums = builder.fadd(builder.load(pointer, align=8), builder.fpext(values[2], doubles))
        builder.store(sums, pointer, align=8)

    is_doubles = array == types.Array(types.float64, array.ndim, "C")
    return (types.void(array, types.intp, _LANES), lower) if is_doubles else None


@intrinsic
def as_lanes(typing: Any, array: Any) -> Any:
    """View an array from `aligned_zeros` as an array of `Lanes`, without its last axis."""
    if not _is_floats(array):
        return None
    result = types.Array(_LANES, array.ndim - 1, "C", aligned=False)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        view = context.make_array(result)(context, builder)
        populate_array(
            view,
            data=builder.bitcast(source.data, view.data.type),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=_BYTES,
            meminfo=None,  # the caller's array outlives the kernel
        )
        return view._getvalue()

    return result(array), lower


@intrinsic(prefer_literal=True)
def shifted(typing: Any, value: Any, places: Any, fill: Any) -> Any:
    """Move lane i to lane i + `places`, a constant, and put `fill` into the first lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = _INTS([LANES + lane - places.literal_value for lane in range(LANES)])
        return builder.shuffle_vector(
            _broadcast(context, builder, values[2], fill), values[0], chosen
        )

    is_constant = isinstance(places, types.IntegerLiteral)
    return (_LANES(_LANES, places, fill), lower) if is_constant else None


def _transposition(bits: tuple[int, ...]) -> Any:
    """An intrinsic that copies a tile, and swaps these bits of each row's and lane's number."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def pointers(kind: Any, array: Any, first: Any, step: Any) -> list[Any]:
            indices = (builder.add(first, builder.mul(step, step.type(i))) for i in range(LANES))
            return [_pointer(context, builder, types.void(kind), (array, i)) for i in indices]

        rows = [builder.load(at, align=4) for at in pointers(signature.args[0], *values[:3])]
        for bit in bits:
            low = _INTS([LANES + i - bit if i & bit else i for i in range(LANES)])
            high = _INTS([LANES + i if i & bit else i + bit for i in range(LANES)])
            rows = [
                builder.shuffle_vector(rows[i & ~bit], rows[i | bit], high if i & bit else low)
                for i in range(LANES)
            ]
        for row, at in zip(rows, pointers(signature.args[3], *values[3:]), strict=True):
            builder.store(row, at, align=4)

    def typed(
        typing: Any, source: Any, start: Any, stride: Any, target: Any, to: Any, step: Any
    ) -> Any:
        kinds = source, types.intp, types.intp, target, types.intp, types.intp
        return (types.void(*kinds), lower) if _is_floats(source) and _is_floats(target) else None

    return intrinsic(typed)


transpose = _transposition((1, 2, 4, 8))
"""Copies a 16 by 16 tile between flattened arrays, transposed and without a bounds check.

In `transpose(source, start, stride, target, to, step)`, row i is read at `start + i * stride`, and
the rows are written in order at `to + i * step`.
"""
transpose_quads = _transposition((4, 8))
"""As `transpose`, but of quads, which are four adjacent lanes.

Quad d of row 4q + j becomes quad q of row 4d + j.
"""


@intrinsic
def load_quad(typing: Any, array: Any, start: Any) -> Any:
    """Load four numbers from a flattened array into each quad, without a bounds check."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(ir.FloatType(), 4).as_pointer()
        pointer = builder.bitcast(_pointer(context, builder, signature, values), kind)
        quad = builder.load(pointer, align=4)
        return builder.shuffle_vector(quad, quad, _INTS([lane % 4 for lane in range(LANES)]))

    return (_LANES(array, types.intp), lower) if _is_floats(array) else None


@intrinsic
def sum_quads(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Sum each quad of four vectors. Lane 4q + j of the result is quad q of the j-th."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def add_pairs(first: Any, second: Any) -> Any:
            even = [q + at for q in range(0, LANES, 4) for at in (0, 2, LANES, LANES + 2)]
            halves = (_INTS([lane + odd for lane in even]) for odd in (0, 1))
            return builder.fadd(*(builder.shuffle_vector(first, second, half) for half in halves))

        return add_pairs(add_pairs(*values[:2]), add_pairs(*values[2:]))

    return _LANES(*[_LANES] * 4), lower
