"""Writes progress, warnings and errors for the user."""

import codecs
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from ..stages.hints import hint as hint
from ..stages.reprs import ShortRepr as ShortRepr

_CLEAR_LINE = "\r\x1b[K"
_BYTES_OR_ESCAPES = "hmmlab.bytes_or_escapes"
OUT_OF_MEMORY = "memory ran out; try fewer workers, shorter recordings or a smaller corpus"
_said: ContextVar[list[str]] = ContextVar("said")


def use_lossless_output() -> None:
    """Make sure that any text can be printed.

    A file or pipe gets UTF-8, as hmmlab reads it, and the very bytes of a file name that is not
    Unicode. A terminal, or a stream under PYTHONIOENCODING, keeps its encoding, and gets an escape
    for each character that it lacks.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_set = stream.isatty() or os.environ.get("PYTHONIOENCODING", "").partition(":")[0]
            encoding = stream.encoding if is_set else "utf-8"
            stream.reconfigure(encoding=encoding, errors=_BYTES_OR_ESCAPES)


def _bytes_or_escapes(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):  # a captured stream is also read
        return codecs.backslashreplace_errors(error)
    text, start = error.object, error.start
    first = UnicodeEncodeError(error.encoding, text, start, start + 1, error.reason)
    try:
        return codecs.lookup_error("surrogateescape")(first)
    except UnicodeEncodeError:
        return codecs.backslashreplace_errors(first)


codecs.register_error(_BYTES_OR_ESCAPES, _bytes_or_escapes)


def say(text: str) -> None:
    """Write one whole line to standard error, so that the lines of parallel jobs do not mix."""
    _said.get([]).append(text)
    with suppress(OSError):  # a closed pipe or a full disk under the log must not stop the work
        sys.stderr.write(_CLEAR_LINE * can_redraw() + text + "\n")
        sys.stderr.flush()


@contextmanager
def messages_said() -> Iterator[list[str]]:
    """Yield a list that collects the lines which the block writes with `say`."""
    token = _said.set([])
    try:
        yield _said.get()
    finally:
        _said.reset(token)


def can_redraw() -> bool:
    """Whether standard error is a terminal on which a line can be written over."""
    return os.name == "posix" and os.environ.get("TERM", "dumb") != "dumb" and sys.stderr.isatty()


def redraw(text: str) -> None:
    """Show a line on the terminal until the next is written. Empty text only clears it."""
    with suppress(OSError):
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        sys.stderr.write(_CLEAR_LINE + text[: width - 1])
        sys.stderr.flush()


def say_each(kind: str, texts: Iterable[str]) -> None:
    """Write a line for each note, warning or error, which `kind` says."""
    for text in texts:
        say(f"{kind}: {text}")


def cause_of(error: BaseException) -> str:
    """Describe an exception in one line.

    Bad input explains itself; any other error also gets its type.
    """
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY + f" ({text})" * bool(text)
    if text and isinstance(error, ValueError | OSError):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")
