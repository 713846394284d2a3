"""Suggestions for a misspelt name, to end an error message with."""

import difflib
from collections.abc import Iterable


def hint(word: object, choices: Iterable[object]) -> str:
    """Return "; did you mean ...?" with the nearest choice, or else a list of the choices."""
    names = list(dict.fromkeys(str(choice) for choice in choices))
    if close := difflib.get_close_matches(str(word), names, n=1):
        return f"; did you mean '{close[0]}'?"
    return f"; the choices are {', '.join(names[:40])}" if names else ""
