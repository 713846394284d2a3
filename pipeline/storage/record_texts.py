"""Remembers the JSON of long sequences of immutable records, such as a dataset's utterances.

Stage after stage, and pass after pass, hands the same ones on, so a process converts them once.
"""

import threading
import zlib
from collections import OrderedDict
from collections.abc import Collection
from typing import NamedTuple

from ..modules import PROJECT

MIN_RECORDS = 32
_MAX_BYTES = 12 << 20
"""Of JSON. Its records take about ten times as much."""


class _Entry(NamedTuple):
    text: bytes
    records: tuple
    """Holding them keeps their ids from being used again."""


_entries: OrderedDict[tuple, _Entry] = OrderedDict()
_size = 0
_lock = threading.Lock()


def is_frozen_record(kind: type) -> bool:
    """Tell whether this is a frozen dataclass of hmmlab's. A user's class may be loaded anew."""
    frozen = getattr(getattr(kind, "__dataclass_params__", None), "frozen", False)
    return frozen and kind.__module__.startswith(f"{PROJECT}.")


def known_text(records: Collection) -> bytes | None:
    """Return the JSON of these very objects, if it is remembered."""
    entry = _find(_by_identity(records))
    return entry.text if entry else None


def known_records(text: bytes) -> list | None:
    """Return the records of this JSON, if they are remembered."""
    entry = _find(_by_content(text))
    return list(entry.records) if entry and entry.text == text else None


def remember_text(records: Collection, text: bytes) -> None:
    """Remember the JSON that these records were converted to."""
    _add(_by_identity(records), _Entry(text, tuple(records)))


def remember_records(text: bytes, records: Collection) -> None:
    """Remember the records that this JSON was converted to."""
    _add(_by_content(text), _Entry(text, tuple(records)))


def _by_identity(records: Collection) -> tuple:
    return tuple(map(id, records))


def _by_content(text: bytes) -> tuple:
    return "text", len(text), zlib.crc32(text)


def _find(key: tuple) -> _Entry | None:
    with _lock:
        if entry := _entries.get(key):
            _entries.move_to_end(key)
        return entry


def _add(key: tuple, entry: _Entry) -> None:
    global _size
    with _lock:
        if key not in _entries and len(entry.text) <= _MAX_BYTES:
            _entries[key], _size = entry, _size + len(entry.text)
        while _size > _MAX_BYTES:
            _size -= len(_entries.popitem(last=False)[1].text)
