"""What the user is told."""

import difflib
import sys
from collections.abc import Iterable

OUT_OF_MEMORY = "memory ran out; try fewer workers, shorter recordings or a smaller corpus"


def say(text: str) -> None:
    """One whole line on standard error, so that parallel jobs and log files stay readable."""
    try:
        sys.stderr.write(text + "\n")
        sys.stderr.flush()
    except OSError:  # a closed pipe or a full disk under the log must not stop the work
        pass


def hint(word: object, choices: Iterable[object]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else all of them."""
    names = list(dict.fromkeys(str(choice) for choice in choices))
    if close := difflib.get_close_matches(str(word), names, n=1):
        return f"; did you mean '{close[0]}'?"
    return f"; the choices are {', '.join(names[:40])}" if names else ""


def cause_of(error: BaseException) -> str:
    """An exception in a line. Bad input explains itself; anything else also needs its type."""
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY + f" ({text})" * bool(text)
    if text and isinstance(error, ValueError | OSError):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")
