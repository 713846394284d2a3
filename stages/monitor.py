"""Callbacks for training metrics and progress. A result never depends on a listener."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

EpochListener = Callable[[int, Mapping[str, float]], None]
ProgressListener = Callable[[str, float | None], None]
"""Receives a status such as "epoch 3 of 8", and the estimated seconds left in the outer loop."""
Item = TypeVar("Item")


@dataclass(eq=False)
class _Loop:
    unit: str
    costs: Sequence[float]
    started: float
    index: int = 0
    done: float = 0.0


_listener = ContextVar[EpochListener | None]("listener", default=None)
_progress = ContextVar[tuple[ProgressListener, list[_Loop]] | None]("progress", default=None)


def report_epoch(epoch: int, measures: Mapping[str, float]) -> None:
    """Send an epoch's metrics to the listener. `Model.after_epoch` and other trainers call this."""
    if listener := _listener.get():
        listener(epoch, measures)


@contextmanager
def setting(variable: ContextVar, value: object) -> Iterator[None]:
    """Give a context variable this value while the context is open."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def watching_epochs(listener: EpochListener) -> AbstractContextManager[None]:
    """Send each epoch's metrics to `listener` while the context is open."""
    return setting(_listener, listener)


def watching_progress(listener: ProgressListener) -> AbstractContextManager[None]:
    """Send the progress of loops to `listener` while the context is open."""
    return setting(_progress, (listener, []))


def track_progress(
    items: Sequence[Item], unit: str, costs: Sequence[float] | None = None
) -> Iterator[Item]:
    """Yield the items, and report "`unit` 3 of 8" to the progress listener before each.

    `costs` are their relative running times.
    """
    progress = _progress.get()
    if progress is None or len(items) < 2:
        yield from items
        return
    listener, loops = progress
    costs = costs or [1.0] * len(items)
    total = sum(costs)
    loops.append(loop := _Loop(unit, [cost / total for cost in costs], time.monotonic()))
    try:
        for loop.index, item in enumerate(items):
            listener(*_status(loops))
            yield item
            loop.done += loop.costs[loop.index]
    finally:
        loops.remove(loop)


def _status(loops: list[_Loop]) -> tuple[str, float | None]:
    fraction = 0.0
    for loop in reversed(loops):
        fraction = loop.done + fraction * loop.costs[loop.index]
    text = ", ".join(f"{loop.unit} {loop.index + 1} of {len(loop.costs)}" for loop in loops)
    return text, (time.monotonic() - loops[0].started) * (1 / fraction - 1) if fraction else None
