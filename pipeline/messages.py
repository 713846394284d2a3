"""Writes progress, warnings and errors for the user."""

import sys
from collections.abc import Iterable
from contextlib import suppress

from ..stages.hints import hint as hint
from ..stages.reprs import ShortRepr as ShortRepr

OUT_OF_MEMORY = "memory ran out; try fewer workers, shorter recordings or a smaller corpus"


def say(text: str) -> None:
    """Write one whole line to standard error, so that the lines of parallel jobs do not mix."""
    with suppress(OSError):  # a closed pipe or a full disk under the log must not stop the work
        sys.stderr.write(text + "\n")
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
