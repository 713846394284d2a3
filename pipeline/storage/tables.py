"""Serialises large dicts from text to rows of text, such as a lexicon, as plain JSON.

Stage after stage passes the same lexicon on, so a process caches the last one that it converted.
"""

import json
import operator
from collections.abc import Iterable, Mapping
from itertools import chain

TextTable = dict[str, tuple[tuple[str, ...], ...]]

_LARGE = 2000
_last: tuple[bytes, TextTable] = (b"{}", {})


def table_text(value: Mapping) -> bytes | None:
    """Return a large text table as JSON, or None for any other mapping."""
    global _last
    if len(value) < _LARGE or type(next(iter(value.values()))) is not tuple:
        return None
    text, known = _last
    if list(value) == list(known) and all(map(operator.is_, value.values(), known.values())):
        return text
    if not (_all_are(str, value) and _all_are(tuple, value.values())):
        return None
    rows = list(chain.from_iterable(value.values()))
    if not (_all_are(tuple, rows) and _all_are(str, chain.from_iterable(rows))):
        return None
    text = json.dumps(dict(value), separators=(",", ":")).encode()
    _last = text, dict(value)
    return text


def table_of(text: bytes) -> TextTable:
    """Rebuild a text table from its JSON."""
    global _last
    if text != (last := _last)[0]:
        table = {key: tuple(map(tuple, rows)) for key, rows in json.loads(text).items()}
        last = _last = text, table
    return dict(last[1])


def _all_are(kind: type, items: Iterable) -> bool:
    return set(map(type, items)) <= {kind}
