"""Short reprs for the dataclasses that hold arrays or long collections."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar

MAX_LENGTH = 600
"""The most characters in a short repr."""
_MAX_FIELD_LENGTH = 72


class ShortRepr:
    """A base class that gives a dataclass, and its subclasses, a repr of a few lines at most.

    It gives the shapes of arrays and the sizes of long collections, and leaves out the fields that
    are None or empty. Different values may have the same repr, so it must never serve as a key.
    """

    repr_properties: ClassVar[tuple[str, ...]] = ()
    """Properties to show ahead of the fields."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # `dataclass` writes a full repr unless the class itself has one.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        return _describe(self, MAX_LENGTH)


def _describe(value: Any, room: int) -> str:
    """A dataclass with as many of its fields as there is room for."""
    stored_as = getattr(value, "STORED_AS", {})  # reading such a field itself would convert it

    def read(key: str) -> Any:
        return getattr(value, stored_as.get(key, key))

    names = [f.name for f in fields(value) if f.repr and not _is_unset(read(f.name))]
    name, parts = type(value).__name__, list[str]()
    for key in (*getattr(value, "repr_properties", ()), *names):
        part = f"{key}={_summarize(read(key), room // 3)}"
        if len(f"{name}({', '.join([*parts, part])}, ...)") > room:
            return f"{name}({', '.join([*parts, '...'])})"
        parts.append(part)
    return f"{name}({', '.join(parts)})"


def _is_unset(value: Any) -> bool:
    return value is None or (isinstance(value, str | tuple | list | dict) and not value)


def _summarize(value: Any, room: int) -> str:
    if is_dataclass(type(value)):
        return _describe(value, room)
    import numpy as np  # here, so that `hmmlab --help` does not load it

    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(shape := getattr(value, "shape", None), tuple):
        return f"<{getattr(value, 'dtype', type(value).__name__)} {shape}>"
    if isinstance(value, bytes):
        return f"<{len(value)} bytes>"
    if isinstance(value, Collection) and not isinstance(value, str):
        return _summarize_collection(value)
    text = repr(value)
    return text if len(text) <= _MAX_FIELD_LENGTH else f"{text[: _MAX_FIELD_LENGTH - 3]}..."


def _summarize_collection(value: Collection) -> str:
    items = value.values() if isinstance(value, Mapping) else value
    if len(value) <= _MAX_FIELD_LENGTH // 3 and all(map(_is_small, items)):
        text = repr(value)
        if len(text) <= _MAX_FIELD_LENGTH:
            return text
    if isinstance(value, Mapping):
        return f"<{len(value)} entries>"
    kinds = Counter(type(item).__name__ for item in value).most_common(3)
    return f"<{', '.join(f'{count} {kind}' for kind, count in kinds)}>"


def _is_small(item: Any) -> bool:
    """Whether its repr is cheap to make, which that of a graph of objects is not."""
    if isinstance(item, tuple):
        return len(item) < _MAX_FIELD_LENGTH and all(map(_is_small, item))
    return isinstance(item, str | int | float | None)
