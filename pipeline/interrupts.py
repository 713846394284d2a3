"""Recovers a Ctrl-C that arrives while a Numba kernel runs."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def unwrapping_interrupts() -> Iterator[None]:
    """Raise the KeyboardInterrupt behind a SystemError.

    Python handles the signal while Numba wraps the kernel's result, and Numba reports that as a
    SystemError, which would pass for a failure of one stage.
    """
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise
