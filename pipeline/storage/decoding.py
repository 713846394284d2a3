"""From the tree of `encoding` back to a value. No constructor of a stored class is run."""

import ast
import dataclasses
import re
import sys
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from ..messages import hint
from ..modules import current_module, import_module, source_file

_CONTAINERS = {"tuple": tuple, "list": list, "set": set, "frozenset": frozenset}
_BY_ARGUMENTS: dict[str, Any] = {"slice": slice, "range": range, "complex": complex}


class Decoder:
    """Arrays are views of `data`."""

    def __init__(self, data: memoryview) -> None:
        self._data = data

    def decode(self, node: Any) -> Any:
        if not isinstance(node, list):
            return node
        match node:
            case ["array", layout, shape, offset]:
                dtype = np.dtype(ast.literal_eval(layout) if layout[0] == "[" else layout)
                if dtype.hasobject:
                    raise ValueError("it holds an array of pointers")
                return np.ndarray(shape, dtype, self._data, offset)
            case [tag, items] if tag in _CONTAINERS:
                return _CONTAINERS[tag](self.sequence(items))
            case ["dataclass", name, fields]:
                return _build(name, 1, {key: [self.decode(v)] for key, v in fields.items()})[0]
            case ["dict", keys, values]:
                return dict(zip(self.sequence(keys), self.sequence(values), strict=True))
            case ["path", text]:
                return Path(text)
            case ["bytes", offset, size]:
                return bytes(self._data[offset : offset + size])
            case ["scalar", array]:
                return self.decode(array)[()]
            case ["objects", shape, items]:
                return np.fromiter(self.sequence(items), dtype=object).reshape(shape)
            case [tag, items] if tag in _BY_ARGUMENTS:
                return _BY_ARGUMENTS[tag](*self.sequence(items))
        from .frames import decode_pandas

        return decode_pandas(node, self)

    def sequence(self, node: list) -> list:
        match node:
            case ["plain", items]:
                return items
            case ["rows", rows]:
                return list(map(tuple, rows))
            case ["records", name, count, columns]:
                return _build(name, count, {key: self.sequence(v) for key, v in columns.items()})
        return [self.decode(item) for item in node[1]]

    def decode_part(self, node: Any, attributes: Sequence[str]) -> Any:
        """`value.a.b`. Where these are fields, the rest of the value is never built."""
        match node, attributes:
            case ["dataclass", _, fields], [first, *rest] if first in fields:
                return self.decode_part(fields[first], rest)
        return reduce(attribute_of, attributes, self.decode(node))


def attribute_of(value: Any, name: str) -> Any:
    """An attribute, or the item of a dict."""
    if isinstance(value, dict) and name in value:
        return value[name]
    if isinstance(value, dict) or not hasattr(value, name):
        names = value if isinstance(value, dict) else [n for n in dir(value) if n[0] != "_"]
        raise ValueError(f"a {type(value).__name__} has no '{name}'{hint(name, names)}")
    return getattr(value, name)


def _build(name: str, count: int, columns: dict[str, list]) -> list:
    kind = _find_dataclass(name)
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
        if attribute.startswith("__"):
            raise ValueError(f"'{attribute}' is not a field of {name}")
        for item, value in zip(items, column, strict=True):
            object.__setattr__(item, attribute, value)
    return items


def _find_dataclass(name: str) -> type:
    module, _, qualified = name.partition(":")
    parts = qualified.split(".")
    module = current_module(module, parts[0])
    if module not in sys.modules:
        # A file from elsewhere must not be able to run just any module.
        file = source_file(module)
        if file is None:
            raise ValueError(f"it needs the module {module}, which was not found")
        source = file.read_text(errors="replace")
        if "dataclass" not in source or not re.search(rf"\b{re.escape(parts[0])}\b", source):
            raise ValueError(f"it names {name}, which is not a dataclass")
    kind: Any = import_module(module)
    for part in parts:
        kind = getattr(kind, part, None)
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise ValueError(f"it names {name}, which is not a dataclass")
    return kind
