"""Serialises large dicts from text to rows of text, such as a lexicon, as plain JSON.

Stage after stage passes the same lexicon on, so a process caches the last few that it converted.
"""

import json
import operator
from collections.abc import Iterable, Mapping
from itertools import chain

TextTable = dict[str, tuple[tuple[str, ...], ...]]

_LARGE = 2000
_REMEMBERED = 3
_recent: list[tuple[bytes, TextTable]] = []


def table_text(value: Mapping) -> bytes | None:
    """Return a large text table as JSON, or None for any other mapping."""
    if len(value) < _LARGE or type(next(iter(value.values()))) is not tuple:
        return None
    for text, known in _recent:
        is_same = len(value) == len(known) and all(
            map(operator.is_, value.values(), known.values())
        )
        if is_same and list(value) == list(known):
            return _remember(text, known)[0]
    if not (_all_are(str, value) and _all_are(tuple, value.values())):
        return None
    rows = list(chain.from_iterable(value.values()))
    if not (_all_are(tuple, rows) and _all_are(str, chain.from_iterable(rows))):
        return None
    text = json.dumps(dict(value), separators=(",", ":")).encode()
    return _remember(text, dict(value))[0]


def table_of(text: bytes) -> TextTable:
    """Rebuild a text table from its JSON."""
    table = next((known for known_text, known in _recent if known_text == text), None)
    if table is None:
        table = {key: tuple(map(tuple, rows)) for key, rows in json.loads(text).items()}
    return dict(_remember(text, table)[1])


def _remember(text: bytes, table: TextTable) -> tuple[bytes, TextTable]:
    global _recent
    _recent = [(text, table), *(each for each in _recent if each[1] is not table)][:_REMEMBERED]
    return text, table


def _all_are(kind: type, items: Iterable) -> bool:
    return set(map(type, items)) <= {kind}
