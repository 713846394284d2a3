"""Lets a caller watch training as it goes. A result never depends on who is watching."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Listener = Callable[[int, Mapping[str, float]], None]
ProgressListener = Callable[[str, float | None], None]
"""Is told where the work stands, and the seconds that its outermost loop may still take."""
Item = TypeVar("Item")


@dataclass(eq=False)
class _Loop:
    unit: str
    costs: Sequence[float]
    started: float
    place: int = 0
    done: float = 0.0


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_progress: ContextVar[tuple[ProgressListener, list[_Loop]] | None] = ContextVar(
    "progress", default=None
)


def report_epoch(epoch: int, measures: Mapping[str, float]) -> None:
    """`Model.after_epoch` calls this; so may a trainer of anything else."""
    if listener := _listener.get():
        listener(epoch, measures)


@contextmanager
def watching_epochs(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def counted(
    items: Sequence[Item], unit: str, costs: Sequence[float] | None = None
) -> Iterator[Item]:
    """The items, while the watcher is told "`unit` 3 of 8". `costs` are their relative times."""
    watcher = _progress.get()
    if watcher is None or len(items) < 2:
        yield from items
        return
    listener, loops = watcher
    costs = costs or [1.0] * len(items)
    total = sum(costs)
    loops.append(loop := _Loop(unit, [cost / total for cost in costs], time.monotonic()))
    try:
        for loop.place, item in enumerate(items):
            listener(*_standing(loops))
            yield item
            loop.done += loop.costs[loop.place]
    finally:
        loops.remove(loop)


def _standing(loops: list[_Loop]) -> tuple[str, float | None]:
    share = 0.0
    for loop in reversed(loops):
        share = loop.done + share * loop.costs[loop.place]
    text = ", ".join(f"{loop.unit} {loop.place + 1} of {len(loop.costs)}" for loop in loops)
    return text, (time.monotonic() - loops[0].started) * (1 / share - 1) if share else None


@contextmanager
def watching_progress(listener: ProgressListener) -> Iterator[None]:
    token = _progress.set((listener, []))
    try:
        yield
    finally:
        _progress.reset(token)
