"""What the user is told."""

import sys

from ..stages.hints import hint as hint

OUT_OF_MEMORY = "memory ran out; try fewer workers, shorter recordings or a smaller corpus"


def say(text: str) -> None:
    """One whole line on standard error, so that parallel jobs and log files stay readable."""
    try:
        sys.stderr.write(text + "\n")
        sys.stderr.flush()
    except OSError:  # a closed pipe or a full disk under the log must not stop the work
        pass


def cause_of(error: BaseException) -> str:
    """An exception in a line. Bad input explains itself; anything else also needs its type."""
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY + f" ({text})" * bool(text)
    if text and isinstance(error, ValueError | OSError):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")
