"""Work in shards. A runner may share it out, but never changes the shards or their order.

`function(*shared, shard)` must be a module's own function of values that can be stored, and must
change none of them. Without a runner, as in a notebook, everything happens here and in memory.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import Any, Protocol, TypeVar

import numpy as np

from .monitor import counted

Result = TypeVar("Result")
Total = TypeVar("Total")


class Runner(Protocol):
    def map(self, function: Callable, shared: tuple, shards: Sequence) -> Iterator:
        """Each shard's result, in order."""

    def remember(self, function: Callable, shared: tuple, shards: Sequence, work: Callable) -> Any:
        """`work()`, or what it gave for these arguments before an interruption."""

    def join(self, arrays: Iterable[np.ndarray]) -> np.ndarray:
        """As `join_rows`."""


_runner: ContextVar[Runner | None] = ContextVar("runner", default=None)


@contextmanager
def running_with(runner: Runner | None) -> Iterator[None]:
    token = _runner.set(runner)
    try:
        yield
    finally:
        _runner.reset(token)


def map_shards(
    function: Callable[..., Result], shared: tuple, shards: Sequence[Any]
) -> Iterator[Result]:
    """Results come one at a time, so they need not fit in memory together."""
    runner = _runner.get()
    if runner is None or len(shards) < 2:
        return (function(*shared, shard) for shard in counted(shards, "shard"))
    results = runner.map(function, shared, shards)
    return (result for _, result in zip(counted(shards, "shard"), results, strict=True))


def reduce_shards(
    function: Callable[..., Result],
    shared: tuple,
    shards: Sequence[Any],
    reduce: Callable[[Iterator[Result]], Total],
) -> Total:
    """One pass of a trainer. A stage that starts again after an interruption gets it for free."""

    def work() -> Total:
        return reduce(map_shards(function, shared, shards))

    runner = _runner.get()
    return runner.remember(function, shared, shards, work) if runner else work()


def resumable(work: Callable[[], Result], *inputs: Any) -> Result:
    """The same for a pass without shards, such as gradient descent. `inputs` decide its result."""
    runner = _runner.get()
    return runner.remember(type(work), inputs, (), work) if runner else work()


def summed(results: Iterable[Sequence[np.ndarray]]) -> list[np.ndarray]:
    """Adds up lists of arrays, item by item."""
    totals: list[np.ndarray] = []
    for arrays in results:
        if not totals:
            totals = [np.array(array) for array in arrays]
            continue
        for total, array in zip(totals, arrays, strict=True):
            total += array
    return totals


def join_rows(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """One or more arrays of one type, end to end. A runner keeps a large result on disk."""
    if runner := _runner.get():
        return runner.join(arrays)
    waiting = list(arrays)
    result = np.empty((sum(map(len, waiting)), *waiting[0].shape[1:]), waiting[0].dtype)
    end = len(result)
    while waiting:  # each is freed once copied, so the rows are never held twice
        array = waiting.pop()
        result[end - len(array) : end], end = array, end - len(array)
    return result


def even_runs(sizes: Sequence[float] | np.ndarray, most: float) -> list[slice]:
    """Cuts the items into runs of about equal size, and of about `most` or less.

    Their number is even, if not 1, since most machines have an even number of cores.
    """
    ends = np.cumsum(sizes)
    if not len(ends) or ends[-1] <= most:
        return [slice(0, len(ends))]
    count = 2 * int(np.ceil(ends[-1] / most / 2))
    middles = ends - np.asarray(sizes) / 2
    cuts = np.searchsorted(middles, np.arange(1, count) * ends[-1] / count)
    return [slice(*pair) for pair in pairwise(sorted({0, *cuts.tolist(), len(ends)}))]
