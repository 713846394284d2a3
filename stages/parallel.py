"""Map and reduce over shards of data, in parallel if a runner is installed.

A runner may distribute the shards, but never changes them or their order. In `function(*shared,
shard)`, the function must be defined at module level, its arguments must be serialisable, and it
must modify none of them. Without a runner, as in a notebook, everything runs in this process and in
memory.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from .monitor import setting, track_progress

Result = TypeVar("Result")
Total = TypeVar("Total")


class Runner(Protocol):
    """The executor of sharded work, which the pipeline provides."""

    def map(self, function: Callable, shared: tuple, shards: Sequence) -> Iterator:
        """Yield each shard's result, in order."""

    def remember(self, function: Callable, shared: tuple, shards: Sequence, work: Callable) -> Any:
        """Return `work()`, or its checkpointed result for these arguments after an interruption."""

    def join(self, arrays: Iterable[np.ndarray]) -> np.ndarray:
        """Concatenate arrays, as `join_rows` does."""


@runtime_checkable
class CombiningRunner(Protocol):
    """A runner whose workers can also combine the shards' results. It may decline with None.

    `track` wraps the iterator over the shards' results, to report progress.
    """

    def as_sent(self, shared: tuple) -> tuple:
        """Return shared arguments as another worker would get them."""

    def join_shards(
        self, function: Callable, shared: tuple, shards: Sequence, track: Callable
    ) -> tuple[np.ndarray, list[int], list] | None:
        """Return the joined arrays, the length of each, and the shards' extras."""

    def sum_shards(
        self, function: Callable, shared: tuple, shards: Sequence, track: Callable, add: Callable
    ) -> list[np.ndarray] | None:
        """Return the same as `add` does for the shards' results."""


class Joined(NamedTuple):
    """Arrays end to end, the (arrays + 1,) bounds between them, and an extra from each shard."""

    values: np.ndarray
    bounds: np.ndarray
    extras: list


_runner: ContextVar[Runner | None] = ContextVar("runner", default=None)


def running_with(runner: Runner | None) -> AbstractContextManager[None]:
    """Use `runner` for sharded work while the context is open."""
    return setting(_runner, runner)


def map_shards(
    function: Callable[..., Result], shared: tuple, shards: Sequence[Any]
) -> Iterator[Result]:
    """Yield `function(*shared, shard)` for each shard, in order.

    Results come one at a time, so they need not fit in memory together.
    """
    runner = _runner.get()
    if runner is None or len(shards) < 2:
        return (function(*shared, shard) for shard in track_progress(shards, "shard"))
    return _tracked(shards, runner.map(function, shared, shards))


def _tracked(shards: Sequence[Any], results: Iterable[Result]) -> Iterator[Result]:
    return (result for _, result in zip(track_progress(shards, "shard"), results, strict=True))


def join_shards(
    function: Callable[..., Iterable[np.ndarray]], shared: tuple, shards: Sequence[Any]
) -> Joined:
    """Concatenate the arrays that `function(*shared, shard)` yields, which have one dtype.

    The workers write a large result to disk themselves. What a generator returns is its extra.
    """
    runner, joined = _runner.get(), None
    if len(shards) > 1 and isinstance(runner, CombiningRunner):
        joined = runner.join_shards(function, shared, shards, partial(_tracked, shards))
        shared = shared if joined else runner.as_sent(shared)
    values, lengths, extras = joined or _join_here(function, shared, shards)
    return Joined(values, np.cumsum([0, *lengths], dtype=np.int64), extras)


def _join_here(
    function: Callable[..., Any], shared: tuple, shards: Sequence[Any]
) -> tuple[np.ndarray, list[int], list]:
    lengths, extras = list[int](), []

    def arrays() -> Iterator[np.ndarray]:
        for shard in track_progress(shards, "shard"):
            extras.append((yield from function(*shared, shard)))

    return join_rows(checked_rows(arrays(), lengths)), lengths, extras


def checked_rows(arrays: Iterable[np.ndarray], lengths: list[int]) -> Iterator[np.ndarray]:
    """Yield one or more arrays, check that their rows are alike, and append to `lengths`."""
    first = None
    for array in arrays:
        first = array[:0].copy() if first is None else first
        if array.shape[1:] != (shape := first.shape[1:]):
            raise ValueError(f"utterances have rows of the shapes {shape} and {array.shape[1:]}")
        if array.dtype != first.dtype:
            raise ValueError(f"utterances have rows of the types {first.dtype} and {array.dtype}")
        lengths.append(len(array))
        yield array
    if first is None:
        raise ValueError("there are no utterances to work on")


def may_modify_inputs() -> bool:
    """Tell whether the running stage may write to the arrays it was given, as a user's may."""
    return getattr(_runner.get(), "may_modify_inputs", False)


def is_in_run() -> bool:
    """Tell whether a runner is installed, so that large results go to disk."""
    return _runner.get() is not None


def reduce_shards(
    function: Callable[..., Result],
    shared: tuple,
    shards: Sequence[Any],
    reduce: Callable[[Iterator[Result]], Total],
) -> Total:
    """Map over the shards and reduce the results, as one pass of a trainer does.

    The total is checkpointed, so a stage that restarts after an interruption does not repeat the
    pass. If `reduce` is `sum_arrays`, the workers may share the sums too.
    """

    def work() -> Any:
        if reduce is sum_arrays and len(shards) > 1 and isinstance(runner, CombiningRunner):
            track = partial(_tracked, shards)
            if totals := runner.sum_shards(function, shared, shards, track, sum_arrays):
                return totals
        return reduce(map_shards(function, shared, shards))

    runner = _runner.get()
    return runner.remember(function, shared, shards, work) if runner else work()


def resumable(work: Callable[[], Result], *inputs: Any) -> Result:
    """Run and checkpoint a pass without shards, such as an epoch of gradient descent.

    `inputs` must determine its result.
    """
    runner = _runner.get()
    return runner.remember(type(work), inputs, (), work) if runner else work()


def sum_arrays(results: Iterable[Sequence[np.ndarray]]) -> list[np.ndarray]:
    """Sum lists of arrays position by position, such as the statistics of each shard."""
    remaining = iter(results)
    totals = [np.array(array) for array in next(remaining, ())]
    for arrays in remaining:
        for total, array in zip(totals, arrays, strict=True):
            total += array
    return totals


def join_rows(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """Concatenate one or more arrays of one dtype. A runner keeps a large result on disk."""
    if runner := _runner.get():
        return runner.join(arrays)
    pending = list(arrays)
    result = np.empty((sum(map(len, pending)), *pending[0].shape[1:]), pending[0].dtype)
    end = len(result)
    while pending:  # each is freed once copied, so the rows are never held twice
        array = pending.pop()
        result[end - len(array) : end], end = array, end - len(array)
    return result


def balanced_slices(sizes: Sequence[float] | np.ndarray, max_size: float) -> list[slice]:
    """Split items into consecutive slices of about equal size, of about `max_size` or less.

    Their number is even, if not 1, since most machines have an even number of cores.
    """
    ends = np.cumsum(sizes)
    if not len(ends) or ends[-1] <= max_size:
        return [slice(0, len(ends))]
    count = 2 * int(np.ceil(ends[-1] / max_size / 2))
    middles = ends - np.asarray(sizes) / 2
    cuts = np.searchsorted(middles, np.arange(1, count) * ends[-1] / count)
    return [slice(*pair) for pair in pairwise(sorted({0, *cuts.tolist(), len(ends)}))]
