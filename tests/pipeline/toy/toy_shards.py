"""Stages that work in shards."""

import time
from collections import Counter
from dataclasses import dataclass

import numpy as np
from toy_stages import _called

from hmmlab.stages.monitor import track_progress
from hmmlab.stages.parallel import join_rows, map_shards, reduce_shards, resumable, sum_arrays

ROWS = 600_000


@dataclass(frozen=True)
class Bulk:
    values: np.ndarray
    name: str = ""


def bulk(seed: int = 0) -> Bulk:
    _called("bulk")
    return Bulk(np.random.default_rng(seed).random(ROWS))


def renamed(given: Bulk, name: str, first: float | None = None) -> Bulk:
    _called("renamed")
    if first is not None:
        given.values[0] = first
    return Bulk(given.values, name)


def joined(count: int) -> Bulk:
    return Bulk(join_rows(np.full(ROWS, float(number)) for number in range(count)))


def total(given: Bulk) -> float:
    _called("total")
    return float(given.values.sum())


def _part(values: np.ndarray, level: float, turn: int, shard: int) -> list[np.ndarray]:
    _called(f"pass{turn}shard{shard}")
    return [np.sin(values[shard::4] * level).astype(np.float32).sum(keepdims=True)]


def passes(given: Bulk, count: int = 3, doubling: bool = False) -> list[float]:
    """Sums of float32, which another order would change."""
    levels = [1.0]
    for turn in track_progress(range(count), "pass"):
        if doubling:
            given.values[:] *= 2
        (level,) = reduce_shards(_part, (given.values, levels[-1], turn), range(4), sum_arrays)
        levels.append(float(level[0]))
    return levels


def epochs(count: int = 3) -> int:
    value = 1
    for turn in range(count):
        value = resumable(lambda: _called(f"epoch{turn}") or 3 * value, value)  # noqa: B023
    return value


def _tally(shard: str) -> Counter:
    return Counter(shard)


def kinds() -> list[str]:
    return [type(result).__name__ for result in map_shards(_tally, (), ["ab", "a"] * 20)]


def unreadable() -> Bulk:
    return Bulk(join_rows(np.fromfile("absent") if n else np.zeros(9) for n in range(2)))


def _spin(seconds: float, shard: int) -> int:
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass
    return shard


def spinning(given: Bulk, count: int = 8) -> int:
    """A tenth of a second of the processor in each shard, and 0.4 s without it."""
    time.sleep(0.4)
    return sum(map_shards(_spin, (0.1,), range(count)))
