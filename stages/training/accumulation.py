"""A pass's statistics, gathered shard by shard and added up in the shards' order."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from ..hmm.emission import Occupancy
from ..parallel import reduce_shards, summed

_MOST_RESULTS = 128
"""In a pass. Each is as large as the model, so on a vast corpus several shards share one."""


class Accumulator(Protocol):
    """Any density is one."""

    def new_statistics(self) -> Any: ...

    def accumulate(self, statistics: Any, frames: np.ndarray, occupancy: Occupancy) -> None: ...


class Teacher(Protocol):
    """A shard of frames that can say which states they belong to."""

    @property
    def teach(self) -> Callable[..., list[np.ndarray]]:
        """`teach(accumulators, statistics, *context)` adds them, and gives sums of its own."""


def gather(
    shards: Sequence[Teacher], accumulators: Sequence[Accumulator], *context: Any
) -> tuple[list[Any], list[np.ndarray]]:
    """Each accumulator's statistics, and the totals of the shards' own sums.

    Only arrays that start at zero, in lists or tuples, are known to add up. Statistics of another
    kind are filled by one worker.
    """
    statistics = [one.new_statistics() for one in accumulators]
    arrays = list(_leaves(statistics))
    if not all(isinstance(array, np.ndarray) and not array.any() for array in arrays):
        return statistics, summed(one.teach(accumulators, statistics, *context) for one in shards)
    size = -(-len(shards) // _MOST_RESULTS)
    groups = [shards[start : start + size] for start in range(0, len(shards), size)]
    totals = reduce_shards(_from_zero, (accumulators, context), groups, summed)
    for array, total in zip(arrays, totals, strict=False):
        array[...] = total
    return statistics, totals[len(arrays) :]


def _from_zero(
    accumulators: Sequence[Accumulator], context: tuple, shards: Sequence[Teacher]
) -> list[np.ndarray]:
    statistics = [one.new_statistics() for one in accumulators]
    sums = summed(shard.teach(accumulators, statistics, *context) for shard in shards)
    return [*_leaves(statistics), *sums]


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple) and value:  # an empty list is there to grow
        for item in value:
            yield from _leaves(item)
    else:
        yield value
