"""Checks a value from YAML against an annotation, and converts it to the annotated type."""

import dataclasses
import os
import types
import typing
from collections import abc
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from ..conf.compat.table import current_keywords, renamed_parameters
from .messages import hint

_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def annotations_of(target: Any) -> dict[str, Any]:
    """Annotations that cannot be evaluated are left out, and so go unchecked."""
    found: dict[str, Any] = {}
    for owner in reversed(getattr(target, "__mro__", [target])):
        scope = getattr(owner, "__globals__", None)
        for name, annotation in getattr(owner, "__annotations__", {}).items():
            holder = types.SimpleNamespace(__annotations__={name: annotation})
            try:
                found |= typing.get_type_hints(holder if scope else owner, scope)
            except (NameError, TypeError, AttributeError, SyntaxError):
                continue
    return found


def convert(value: Any, annotation: Any) -> Any:
    """Raises ValueError with the end of a sentence that begins with the parameter's name."""
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return _convert_union(value, arguments)
    if origin is Literal:
        if any(value == choice and type(value) is type(choice) for choice in arguments):
            return value
        raise ValueError(f"cannot be {value!r}{hint(value, arguments)}")
    if origin is type(None) and value is not None:
        raise ValueError(f"must be null, not {value!r}")
    if origin is Path:
        if not isinstance(value, str | Path) or value == "":
            raise ValueError(f"must be a path, not {value!r}")
        return Path(value).expanduser().absolute()
    if origin in (bool, int, float, str):
        return _convert_scalar(value, origin)
    if origin in (tuple, list, set, frozenset, abc.Sequence, abc.Collection, abc.Iterable):
        return _convert_sequence(value, origin, arguments)
    if origin in (dict, abc.Mapping):
        if not isinstance(value, dict):
            raise ValueError(f"must be a mapping, not {value!r}")
        keys, values = arguments or (Any, Any)
        return {convert(key, keys): convert(item, values) for key, item in value.items()}
    if isinstance(origin, type) and dataclasses.is_dataclass(origin):
        return value if isinstance(value, origin) else _convert_dataclass(value, origin)
    return value


def paths_in_text(value: Any, annotation: Any) -> abc.Iterator[Path]:
    """The files and folders that a parameter names as text, where it may also be a path."""
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        for option in arguments:
            yield from paths_in_text(value, option)
    elif isinstance(value, str):
        is_path = isinstance(origin, type) and issubclass(origin, os.PathLike)
        if is_path and os.path.exists(path := os.path.expanduser(value)):
            yield Path(path).absolute()
    elif dataclasses.is_dataclass(value):
        for name, inner in annotations_of(type(value)).items():
            yield from paths_in_text(getattr(value, name, None), inner)
    elif isinstance(value, dict | tuple | list | set | frozenset):
        items = [*value, *value.values()] if isinstance(value, dict) else value
        for inner in arguments:
            for item in items:
                yield from paths_in_text(item, inner)


def _convert_scalar(value: Any, kind: type) -> Any:
    if type(value) is kind:
        return value
    if kind is float and (type(value) is int or value in ("inf", "-inf")):
        return float(value)
    if kind is int and type(value) is float and value.is_integer():
        return int(value)
    raise ValueError(f"must be {_NAMES[kind]}, not {value!r}")


def _convert_union(value: Any, options: tuple[Any, ...]) -> Any:
    if type(value) in options and not isinstance(value, list | dict):
        return value
    reasons = []
    for option in options:
        if option is not type(None):
            try:
                if value is not None or option is Any:
                    return convert(value, option)
                reasons.append("cannot be null")
            except ValueError as error:
                reasons.append(str(error))
    raise ValueError(", or ".join(dict.fromkeys(reasons)))


def _convert_sequence(value: Any, origin: Any, arguments: tuple[Any, ...]) -> Any:
    if not isinstance(value, list | tuple | set | frozenset):
        raise ValueError(f"must be a list, not {value!r}")
    if origin is tuple and arguments and arguments[-1] is not Ellipsis:
        if len(value) != len(arguments):
            raise ValueError(f"must be a list of {len(arguments)} values, not {value!r}")
        return tuple(map(convert, value, arguments))
    items = [convert(item, arguments[0] if arguments else Any) for item in value]
    return origin(items) if origin in (list, set, frozenset) else tuple(items)


def _convert_dataclass(value: Any, kind: type) -> Any:
    if not isinstance(value, dict):
        raise ValueError(f"must be a {kind.__name__} or a mapping of its fields, not {value!r}")
    names, annotations = [field.name for field in dataclasses.fields(kind)], annotations_of(kind)
    fields = {}
    for name, item in current_keywords(renamed_parameters(kind), value).items():
        if name not in names:
            raise ValueError(f"has no field '{name}'{hint(name, names)}")
        try:
            fields[name] = convert(item, annotations.get(name, Any))
        except ValueError as error:
            raise ValueError(f"has a field '{name}' that {error}") from None
    try:
        return kind(**fields)
    except (TypeError, ValueError) as error:
        raise ValueError(f"is not a valid {kind.__name__}: {error}") from None
