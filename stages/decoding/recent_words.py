"""Remembers what a process has lately recognised in some audio.

An experiment may test the same baseline on the same noisy audio beside the systems of every seed.
Entries are found by the content of the audio and of the recogniser, so they change no result.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, is_dataclass
from threading import Lock
from typing import Any

import numpy as np

from ..corpora.dataset import Speech
from ..validation import is_built_in
from .recognizer import Recognizer

Words = list[tuple[str, ...]]

_MAX_ENTRIES = 256
"""Each has the words of at most one shard of speech."""
_PLAIN = {type(None), bool, int, float, str}

_entries: dict[tuple[bytes, bytes], Words] = {}
_lock = Lock()


def recent_words(sets: Sequence[Speech]) -> Callable[[Recognizer, Callable[[], Words]], Words]:
    """Return a function that recalls a recogniser's words for these sets, or computes them."""
    audio = None
    if sum(speech.bounds[-1] for speech in sets) <= sets[0].shard_rows:
        labels = repr([(u.id, u.speaker, u.split) for speech in sets for u in speech.utterances])
        audio = _digest([labels, *((each.rate, each.bounds, each.stored_values) for each in sets)])

    def recall(recognizer: Recognizer, compute: Callable[[], Words]) -> Words:
        # A decoding graph would take too long to hash.
        if not audio or recognizer.makes_lattices or not (system := _digest(recognizer)):
            return compute()
        words = _entries.get((audio, system)) or compute()
        with _lock:
            _entries.pop((audio, system), None)
            _entries[audio, system] = words
            while len(_entries) > _MAX_ENTRIES:
                del _entries[next(iter(_entries))]
        return words

    return recall


def _digest(value: Any) -> bytes | None:
    """A hash of a value's content, or None if it holds a user's class, whose code may change."""
    digest = hashlib.sha256()
    for part in _parts(value):
        if part is None:
            return None
        digest.update(part)
    return digest.digest()


def _is_flat(value: Any) -> bool:
    items = (*value, *value.values()) if type(value) is dict else value
    return type(value) in (tuple, list, dict) and _PLAIN.issuperset(map(type, items))


def _parts(value: Any) -> Iterator[Any]:
    if type(value) in _PLAIN or isinstance(value, np.generic) or _is_flat(value):
        yield f"{value!r},".encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (f"{value.dtype}{value.shape}".encode(), np.ascontiguousarray(value))
    elif type(value) in (tuple, list, dict):
        yield f"{type(value)}{len(value)}".encode()
        for item in value.items() if isinstance(value, dict) else value:
            yield from _parts(item)
    elif is_dataclass(value) and is_built_in(value):
        yield str(type(value)).encode()
        for field in fields(value):
            yield from _parts(getattr(value, field.name))
    else:
        yield None
