"""Turns a value into a tree that JSON can hold, and blocks of raw bytes.

A node of the tree is a JSON scalar or `[tag, ...]`. Sequences of like items are laid out by column,
which keeps thousands of small dataclasses fast. `deserialize` is the inverse.
"""

import dataclasses
import json
import sys
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import ALIGNMENT, bytes_of
from .record_texts import MIN_RECORDS, is_frozen_record, known_text, remember_text
from .tables import table_text

_PLAIN = {type(None), bool, int, float, str}


class Serializer:
    """Turns values into trees, and collects the bytes that go with them.

    `blocks` are (offset, bytes). `block_arrays` are the arrays among them, by offset. `paths` and
    `modules` are those that the values refer to. Given `external_from`, arrays of at least so many
    bytes go to `external`, to get files of their own, and large text tables and long sequences of
    immutable records become JSON text.
    """

    def __init__(self, path_text: Callable[[Path], Any] = str, external_from: int = 0) -> None:
        self.external: list[np.ndarray] = []
        self.has_tables, self._external_from = False, external_from
        self.blocks: list[tuple[int, memoryview]] = []
        self.block_arrays: dict[int, np.ndarray] = {}
        self.size, self.is_compact = 0, False
        self.paths: list[Path] = []
        self.modules: set[str] = set()
        self._path_text = path_text
        self._arrays: dict[int, tuple[np.ndarray, list]] = {}

    def encode(self, value: Any) -> Any:
        """Return a value's tree, or raise a ValueError if it cannot be stored."""
        kind = type(value)
        if kind in _PLAIN:
            return value
        if kind in (tuple, list):
            return [kind.__name__, self.sequence(value)]
        if dataclasses.is_dataclass(kind):
            fields = {name: self.encode(_stored(value, name)) for name in _attributes(value)}
            for name in getattr(kind, "STORED_AS", ()):
                if dataclasses.is_dataclass(_stored(value, name)):
                    fields[name], self.is_compact = ["compact", fields[name]], True
            return ["dataclass", self._class_name(kind), fields]
        if isinstance(value, np.ndarray) and not hasattr(value, "mask"):
            return self._array(value)
        if isinstance(value, np.generic):
            return ["scalar", self._array(np.asarray(value))]
        if isinstance(value, Mapping):
            if self._external_from and (text := table_text(value)):
                self.has_tables = True
                return ["table", self.encode(text)]
            return ["dict", self.sequence(value.keys()), self.sequence(value.values())]
        if isinstance(value, Path):
            self.paths.append(value)
            return ["path", self._path_text(value)]
        if kind is bytes:
            return ["bytes", self._block(memoryview(value)), len(value)]
        if kind in (set, frozenset):
            return [kind.__name__, self.sequence(sorted(value, key=repr))]
        if kind in (slice, range):
            return [kind.__name__, self.sequence((value.start, value.stop, value.step))]
        if kind is complex:
            return ["complex", self.sequence((value.real, value.imag))]
        if "pandas" in sys.modules:
            from .pandas_codec import encode_pandas

            if node := encode_pandas(value, self):
                return node
        raise ValueError(
            f"a {kind.__module__}.{kind.__qualname__} cannot be stored: use dataclasses, arrays, "
            "data frames, tuples, lists, dicts, numbers and text"
        )

    def sequence(self, items: Collection) -> list:
        """Return the node for a collection's items, by column if they are of one dataclass."""
        kinds = set(map(type, items))
        if kinds <= _PLAIN:
            return ["plain", list(items)]
        if kinds == {tuple} and set(map(type, chain.from_iterable(items))) <= _PLAIN:
            return ["rows", list(items)]
        kind = kinds.pop()
        if not kinds and dataclasses.is_dataclass(kind) and not hasattr(kind, "__post_init__"):
            return self._records(kind, items)
        return ["items", [self.encode(item) for item in items]]

    def _records(self, kind: type, items: Collection) -> list:
        name = self._class_name(kind)
        as_text = self._external_from and len(items) >= MIN_RECORDS and is_frozen_record(kind)
        if not (text := known_text(items) if as_text else None):
            get = _stored if hasattr(kind, "STORED_AS") else getattr
            columns = {
                field: self.sequence([get(item, field) for item in items])
                for field in _field_names(kind)
            }
            node = ["records", name, len(items), columns]
            if not (as_text and has_plain_columns(node)):
                return node
            remember_text(items, text := json.dumps(node, separators=(",", ":")).encode())
        self.is_compact = True
        return ["record_text", self.encode(text)]

    def _class_name(self, kind: type) -> str:
        if "<locals>" in kind.__qualname__:
            raise ValueError(
                f"{kind.__qualname__} cannot be stored: define it outside any function"
            )
        self.modules.add(kind.__module__)
        return f"{kind.__module__}:{kind.__qualname__}"

    def _array(self, array: np.ndarray) -> list:
        if array.dtype == object or array.dtype.kind == "T":
            return ["objects", array.shape, self.sequence(array.ravel().tolist())]
        if array.dtype.hasobject:
            raise ValueError("a structured array that holds objects cannot be stored")
        if id(array) not in self._arrays:  # an array used twice, such as a codebook, is kept once
            layout = repr(array.dtype.descr) if array.dtype.names else array.dtype.str
            if 0 < self._external_from <= array.nbytes:
                node = ["apart", layout, array.shape, len(self.external)]
                self.external.append(array)
            else:
                self.block_arrays[offset := self._block(bytes_of(array))] = array
                node = ["array", layout, array.shape, offset]
            self._arrays[id(array)] = array, node
        return self._arrays[id(array)][1]

    def _block(self, data: memoryview) -> int:
        offset = aligned(self.size)
        self.blocks.append((offset, data))
        self.size = offset + data.nbytes
        return offset


def aligned(size: int) -> int:
    """Round a size up to a multiple of ALIGNMENT."""
    return -(-size // ALIGNMENT) * ALIGNMENT


def has_plain_columns(records: list) -> bool:
    """Tell whether a node of records holds only numbers, text and tuples of them."""
    return all(column[0] in ("plain", "rows") for column in records[3].values())


def _stored(value: Any, name: str) -> Any:
    """A class's `STORED_AS` may name, for a field, the attribute that holds it more compactly."""
    return getattr(value, getattr(type(value), "STORED_AS", {}).get(name, name))


@lru_cache(256)
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind))


def _attributes(value: Any) -> list[str]:
    """The fields, and whatever else `__post_init__` set. Cached properties are left out."""
    kind: Any = type(value)
    names = list(_field_names(kind))
    if hasattr(value, "__post_init__"):
        extra = getattr(value, "__dict__", ())
        names += [name for name in extra if name not in names and not hasattr(type(value), name)]
    return names
