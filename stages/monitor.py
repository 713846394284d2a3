"""Lets a caller watch training as it goes. A result never depends on who is watching."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[int, Mapping[str, float]], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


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
