"""Rebuilds a value from the tree that `serialize` made. No stored class's constructor is run."""

import ast
import dataclasses
import json
import math
from collections.abc import Callable, Collection, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from ...conf.compat.table import current_fields, renamed_parameters
from ..messages import hint
from ..syntax import parse_source
from .classes import check_attributes, find_dataclass
from .record_texts import is_frozen_record, known_records, remember_records, remember_text
from .serialize import has_plain_columns
from .tables import table_of

_CONTAINERS = {"tuple": tuple, "list": list, "set": set, "frozenset": frozenset}
_BY_ARGUMENTS: dict[str, Any] = {"slice": slice, "range": range, "complex": complex}
_MAX_DEPTH = 100
_MAX_DTYPE_LENGTH = 100_000
_OBJECT_BYTES = 128
# What a value may take in memory beyond the bytes in its file: a constant, and a factor.
_FREE_BYTES, _GROWTH = 1 << 26, 64


class Deserializer:
    """Rebuilds values whose arrays are views of `data`.

    `trust` names the modules whose classes may be built. `open_external` gives the bytes of an
    array that has a file of its own, by its number.
    """

    def __init__(
        self,
        data: memoryview,
        trust: Collection[str] = (),
        tree_size: int = 0,
        open_external: Callable[[int], memoryview] = ().__getitem__,
    ) -> None:
        self._data, self._trust, self._depth, self._open_external = data, trust, 0, open_external
        self._memory_budget = _FREE_BYTES + _GROWTH * (len(data) + tree_size)
        self._classes: dict[str, type] = {}

    def charge_memory(self, size: int) -> None:
        """Count memory that a few bytes of the file ask for, and refuse too much of it."""
        self._memory_budget -= size
        if self._memory_budget < 0 or size < 0:
            raise ValueError("it asks for far more memory than a file of its size can fill")

    def decode(self, node: Any) -> Any:
        """Rebuild the value of one node of the tree."""
        if not isinstance(node, list):
            return node
        if self._depth >= _MAX_DEPTH:
            raise ValueError(f"it is nested more than {_MAX_DEPTH} deep")
        self._depth += 1
        value = self._tagged(node)
        self._depth -= 1
        return value

    def _tagged(self, node: list) -> Any:
        match node:
            case ["array", layout, shape, offset]:
                return self._array(layout, shape, offset)
            case ["apart", layout, shape, number]:
                return Deserializer(self._open_external(number))._array(layout, shape, 0)
            case ["compact", field]:
                return self.decode(field)
            case ["table", text]:
                return table_of(self.decode(text))
            case [tag, items] if tag in _CONTAINERS:
                return _CONTAINERS[tag](self.sequence(items))
            case ["dataclass", name, fields]:
                return self._build(name, 1, {key: [self.decode(v)] for key, v in fields.items()})[0]
            case ["dict", keys, values]:
                return dict(zip(self.sequence(keys), self.sequence(values), strict=True))
            case ["path", text]:
                return Path(text)
            case ["bytes", offset, size]:
                self.charge_memory(size)
                self._check_block(offset, size)
                return bytes(self._data[offset : offset + size])
            case ["scalar", array]:
                scalar = self.decode(array)
                self.charge_memory(scalar.nbytes)
                return scalar[()]
            case ["objects", shape, items]:
                return np.fromiter(self.sequence(items), dtype=object).reshape(shape)
            case [tag, items] if tag in _BY_ARGUMENTS:
                return _BY_ARGUMENTS[tag](*self.sequence(items))
        from .pandas_codec import decode_pandas

        return decode_pandas(node, self)

    def sequence(self, node: list) -> list:
        """Rebuild the items that `Serializer.sequence` laid out."""
        match node:
            case ["plain", items]:
                return items
            case ["rows", rows]:
                return list(map(tuple, rows))
            case ["records", name, count, columns]:
                return self._build(name, count, {k: self.sequence(v) for k, v in columns.items()})
            case ["record_text", text]:
                return self._records(self.decode(text))
        return [self.decode(item) for item in node[1]]

    def _records(self, text: bytes) -> list:
        if (records := known_records(text)) is None:
            node = json.loads(text)
            if node[0] != "records" or not has_plain_columns(node):
                raise ValueError("it holds a text of records that is not one")
            records = self.sequence(node)
            if is_frozen_record(kind := self._classes[node[1]]):
                remember_records(text, records)
                # Records of an earlier release may have other names, and would not give this text.
                names = [field.name for field in dataclasses.fields(kind)]
                if (node[1], [*node[3]]) == (f"{kind.__module__}:{kind.__qualname__}", names):
                    remember_text(records, text)
        return records

    def decode_part(self, node: Any, attributes: Sequence[str]) -> Any:
        """Rebuild `value.a.b`. Where these are fields, the rest of the value is never built."""
        match node, attributes:
            case ["dataclass", _, fields], [first, *rest] if first in fields:
                # Only its class can convert a field that is stored in a compact form.
                if not (isinstance(field := fields[first], list) and field[0] == "compact"):
                    return self.decode_part(field, rest)
        return reduce(attribute_of, attributes, self.decode(node))

    def _check_block(self, offset: int, size: int) -> None:
        if not 0 <= offset <= len(self._data) - size and size:
            raise ValueError("it points outside itself")

    def _array(self, layout: str, shape: list[int], offset: int) -> np.ndarray:
        if len(layout) > _MAX_DTYPE_LENGTH:
            raise ValueError("it holds an array with too many fields")
        fields: Any = parse_source(layout, mode="eval") if layout[0] == "[" else None
        dtype = np.dtype(ast.literal_eval(fields) if fields else layout)
        if dtype.hasobject:
            raise ValueError("it holds an array of pointers")
        if not all(type(side) is int and side >= 0 for side in (*shape, offset)):
            raise ValueError("it holds an array without a proper shape or place")
        self._check_block(offset, size := math.prod(shape) * dtype.itemsize)
        if not size:  # an empty array can claim any number of rows
            self.charge_memory(math.prod(filter(None, shape)))
        return np.ndarray(shape, dtype, self._data, offset if size else 0)

    def _build(self, name: str, count: int, columns: dict[str, list]) -> list:
        if name not in self._classes:
            self._classes[name] = find_dataclass(name, self._trust)
        kind = self._classes[name]
        self.charge_memory(count * _OBJECT_BYTES)
        if renamed_parameters(kind):
            rows = zip(*columns.values(), strict=True)
            fields = [
                current_fields(kind, dict(zip(columns, row, strict=True)), True) for row in rows
            ]
            columns = {key: [row[key] for row in fields] for key in next(iter(fields), {})}
        check_attributes(kind, columns, self._trust)
        for field in dataclasses.fields(kind):
            if field.name in columns:
                continue
            if field.default is not dataclasses.MISSING:
                columns[field.name] = [field.default] * count
            elif field.default_factory is not dataclasses.MISSING:
                columns[field.name] = [field.default_factory() for _ in range(count)]
            else:
                raise ValueError(f"its {name} lacks the field '{field.name}', which has no default")
        items: list = [object.__new__(kind) for _ in range(count)]
        for attribute, column in columns.items():
            for item, value in zip(items, column, strict=True):
                object.__setattr__(item, attribute, value)
        return items


def attribute_of(value: Any, name: str) -> Any:
    """Return an attribute, or a dict's item, with a hint if the name is unknown."""
    if isinstance(value, dict) and name in value:
        return value[name]
    if isinstance(value, dict) or not hasattr(value, name):
        names = value if isinstance(value, dict) else [n for n in dir(value) if n[0] != "_"]
        raise ValueError(f"a {type(value).__name__} has no '{name}'{hint(name, names)}")
    return getattr(value, name)
