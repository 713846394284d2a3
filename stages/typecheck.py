"""The one type checker: for a stage's parameters, a report's settings and a model from a file.

pydantic cannot take its place. In its lax mode `true` and "3" are integers, a misspelt field of a
dataclass is dropped, and a `Sequence` stays a list; in its strict mode YAML's lists, text and
mappings cannot become tuples, paths and dataclasses. Converted values are hashed into cache keys.
"""

import dataclasses
import numbers
import types
import typing
from collections import abc
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np

from ..conf.compat.table import current_keywords, renamed_parameters
from .hints import hint

UNIONS = (typing.Union, types.UnionType)
"""What `get_origin` gives for the two spellings of a union."""
SEQUENCES = (tuple, list, set, frozenset, abc.Sequence, abc.Collection, abc.Iterable)
"""The annotations that a list in YAML can fill."""
_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_NUMBERS: dict[Any, Any] = {int: numbers.Integral, float: numbers.Real, bool: bool | np.bool_}


def annotations_of(target: Any) -> dict[str, Any]:
    """Evaluate the annotations of a function or class. Those that fail go unchecked."""
    annotations: dict[str, Any] = {}
    for owner in reversed(getattr(target, "__mro__", [target])):
        scope = getattr(owner, "__globals__", None)
        for name, annotation in getattr(owner, "__annotations__", {}).items():
            holder = types.SimpleNamespace(__annotations__={name: annotation})
            with suppress(NameError, TypeError, AttributeError, SyntaxError):
                annotations |= typing.get_type_hints(holder if scope else owner, scope)
    return annotations


def convert(value: Any, annotation: Any, strict: bool = False) -> Any:
    """Check a value against an annotation, and return it as that type.

    A value from YAML is converted: an integer to a float, text to a path, a mapping to a dataclass.
    With `strict`, whatever is not a container must have its type already, and a dataclass is not
    looked into. The ValueError holds the end of a sentence that begins with the value's name.
    """
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in UNIONS:
        return _convert_union(value, arguments, strict)
    if origin is Literal:
        if any(type(value) is type(choice) and value == choice for choice in arguments):
            return value
        raise ValueError(f"cannot be {value!r}{hint(value, arguments)}")
    if origin in SEQUENCES:
        return _convert_sequence(value, origin, arguments, strict)
    if origin in (dict, abc.Mapping):
        _require(isinstance(value, abc.Mapping), "a mapping", value)
        keys, items = arguments or (Any, Any)
        return {convert(k, keys, strict): convert(v, items, strict) for k, v in value.items()}
    if not strict:
        return _convert_single(value, origin)
    _require(_is_instance(value, origin), _NAMES.get(origin, "of another class"), value)
    return value


def conforms(value: Any, annotation: Any) -> bool:
    """Tell whether a value passes `convert` strictly. A list may stand for a tuple."""
    try:
        convert(value, annotation, strict=True)
    except ValueError:
        return False
    return True


def _require(condition: bool, wanted: str, value: Any) -> None:
    if not condition:
        shown = f"a {type(value).__name__}" if dataclasses.is_dataclass(value) else repr(value)
        raise ValueError(f"must be {wanted}, not {shown}")


def _is_instance(value: Any, kind: Any) -> bool:
    if isinstance(value, int) and abs(value) >= 2**53:  # neither a kernel nor a float holds it
        return False
    if isinstance(value, bool) and kind is int:
        return False
    if getattr(kind, "_is_protocol", False):
        return hasattr(type(value), "__dataclass_fields__")
    return kind is Any or isinstance(value, _NUMBERS.get(kind, kind))


def _convert_single(value: Any, kind: Any) -> Any:
    if kind is float and (type(value) is int or value in ("inf", "-inf")):
        return float(value)
    if kind is int and type(value) is float and value.is_integer():
        return int(value)
    if kind is Path:
        _require(isinstance(value, str | Path) and value != "", "a path", value)
        return Path(value).expanduser().absolute()
    if kind in (*_NAMES, types.NoneType):
        _require(type(value) is kind, _NAMES.get(kind, "null"), value)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and not isinstance(value, kind):
        return _convert_dataclass(value, kind)
    return value


def _convert_union(value: Any, options: tuple[Any, ...], strict: bool) -> Any:
    if value is None and types.NoneType not in options and Any not in options:
        raise ValueError("cannot be null")
    if value is None or (type(value) in options and not (strict or isinstance(value, list | dict))):
        return value
    reasons = []
    for option in (option for option in options if option is not types.NoneType):
        try:
            return convert(value, option, strict)
        except ValueError as error:
            reasons.append(str(error))
    raise ValueError(", or ".join(dict.fromkeys(reasons)))


def _convert_sequence(value: Any, origin: Any, arguments: tuple[Any, ...], strict: bool) -> Any:
    may_be_set = not strict or origin not in (tuple, list, abc.Sequence)
    is_set = isinstance(value, set | frozenset)
    _require(isinstance(value, list | tuple) or (is_set and may_be_set), "a list", value)
    if origin is tuple and arguments and arguments[-1] is not Ellipsis:
        _require(len(value) == len(arguments), f"a list of {len(arguments)} values", value)
        return tuple(convert(v, kind, strict) for v, kind in zip(value, arguments, strict=True))
    items = [convert(item, arguments[0] if arguments else Any, strict) for item in value]
    return origin(items) if origin in (list, set, frozenset) else tuple(items)


def _convert_dataclass(value: Any, kind: type) -> Any:
    _require(isinstance(value, dict), f"a {kind.__name__} or a mapping of its fields", value)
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
