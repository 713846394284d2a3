"""Accumulates a pass's statistics shard by shard, and sums them in the shards' order."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from ..hmm.emission import Occupancy
from ..parallel import reduce_shards, sum_arrays

_MAX_RESULTS = 128
"""Results in one pass. Each is as large as the model, so on a vast corpus shards share one."""
_ENOUGH_RESULTS, _USUAL_GROUP = 24, 4
"""A result is slow to hand over, so a few shards share one as long as there are enough results."""


class Accumulator(Protocol):
    """Anything that sums statistics of frames by state, as a `Trainable` emission model does."""

    def new_statistics(self) -> Any:
        """Return empty statistics."""

    def accumulate(self, statistics: Any, frames: np.ndarray, occupancy: Occupancy) -> None:
        """Add the occupied frames to `statistics`, in place."""


class StatsSource(Protocol):
    """A shard of frames that can assign them to states, and pass them to accumulators."""

    @property
    def accumulate(self) -> Callable[..., list[np.ndarray]]:
        """The method that adds the shard's frames, and returns any further totals.

        It is called as `accumulate(accumulators, statistics, *context)`.
        """


def accumulate_shards(
    shards: Sequence[StatsSource], accumulators: Sequence[Accumulator], *context: Any
) -> tuple[list[Any], list[np.ndarray]]:
    """Return each accumulator's statistics over all shards, and the sums of the shards' totals.

    Only arrays that start at zero, in lists or tuples, are known to add up. Statistics of another
    kind are filled by one worker.
    """
    statistics = [accumulator.new_statistics() for accumulator in accumulators]
    arrays = list(_flatten(statistics))
    if not all(isinstance(array, np.ndarray) and not array.any() for array in arrays):
        results = (shard.accumulate(accumulators, statistics, *context) for shard in shards)
        return statistics, sum_arrays(results)
    size = max(-(-len(shards) // _MAX_RESULTS), min(len(shards) // _ENOUGH_RESULTS, _USUAL_GROUP))
    groups = [shards[start : start + size] for start in range(0, len(shards), size)]
    totals = reduce_shards(_accumulate_group, (accumulators, context), groups, sum_arrays)
    for array, total in zip(arrays, totals, strict=False):
        array[...] = total
    return statistics, totals[len(arrays) :]


def _accumulate_group(
    accumulators: Sequence[Accumulator], context: tuple, shards: Sequence[StatsSource]
) -> list[np.ndarray]:
    statistics = [accumulator.new_statistics() for accumulator in accumulators]
    totals = sum_arrays(shard.accumulate(accumulators, statistics, *context) for shard in shards)
    return [*_flatten(statistics), *totals]


def _flatten(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple) and value:  # an empty list may grow, so it does not add up
        for item in value:
            yield from _flatten(item)
    else:
        yield value
