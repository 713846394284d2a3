"""A Numba pass that turns reference counting off in functions that only borrow their arrays.

Numba counts a reference, atomically, whenever an array is sliced or passed to a helper. A function
that neither makes nor returns an array needs none of that, since its caller keeps them all alive.
Without it the function compiles sooner and runs faster.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import AnalysisPass, register_pass
from numba.core.extending import _Intrinsic

_REARRANGING = {
    "cast",
    "build_tuple",
    "exhaust_iter",
    "getiter",
    "iternext",
    "pair_first",
    "pair_second",
}
_PLAIN = (types.Array, types.ArrayIterator, types.Pair, types.Number, types.Boolean)


@register_pass(mutates_CFG=False, analysis_only=True)
class SkipReferenceCounts(AnalysisPass):
    """It follows type inference."""

    _name = "skip_reference_counts"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        if _only_borrows(state):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        return False


def _only_borrows(state: Any) -> bool:
    kinds, models = state.typemap, state.targetctx.data_model_manager
    counted = {kind for kind in {*kinds.values()} if models[kind].contains_nrt_meminfo()}

    def is_counted(variable: Any) -> bool:
        return isinstance(variable, ir.Var) and kinds[variable.name] in counted

    def may_allocate(statement: Any) -> bool:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            return is_counted(statement.value) or is_counted(statement.index)
        value = getattr(statement, "value", None)
        if not isinstance(value, ir.Expr) or value.op in _REARRANGING:
            return False
        makes_array = is_counted(statement.target)
        if value.op in ("getitem", "static_getitem"):
            return is_counted(value.index)  # an array of indices makes a copy
        if value.op == "getattr":
            return makes_array and not isinstance(kinds[value.value.name], types.BaseTuple)
        function = kinds[value.func.name] if value.op == "call" else None
        if isinstance(function, types.Dispatcher):  # it counts its own references
            return makes_array
        return not _only_reads(function) and (
            makes_array or any(map(is_counted, value.list_vars()))
        )

    if models[state.return_type].contains_nrt_meminfo() or not all(map(_is_plain, counted)):
        return False
    blocks = state.func_ir.blocks.values()
    return not any(may_allocate(statement) for block in blocks for statement in block.body)


def _is_plain(kind: Any) -> bool:
    """Whether the type holds only arrays and numbers. A list needs its counts."""
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, kind))
    return isinstance(kind, _PLAIN)


def _only_reads(function: Any) -> bool:
    """Whether this is `len` or one of hmmlab's intrinsics. Any other function may make a copy."""
    called = function.typing_key if isinstance(function, types.Function) else None
    if isinstance(called, _Intrinsic):
        return called._defn.__module__.startswith(f"{__package__}.")
    return called is len
