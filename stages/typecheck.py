"""Whether a value that came from a file is what its annotation says."""

import numbers
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

import numpy as np

_KINDS: dict[Any, Any] = {int: numbers.Integral, float: numbers.Real, bool: bool | np.bool_}


def conforms(value: Any, annotation: Any) -> bool:
    """Looks into containers, but not into dataclasses. A list may stand for a tuple."""
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return any(conforms(value, option) for option in arguments)
    if origin is Literal:
        return isinstance(value, str | int) and value in arguments
    if origin in (tuple, list, Sequence):
        if not isinstance(value, tuple | list):
            return False
        if origin is tuple and arguments and arguments[-1] is not Ellipsis:
            return len(value) == len(arguments) and all(map(conforms, value, arguments))
        return not arguments or all(conforms(item, arguments[0]) for item in value)
    if origin in (dict, Mapping):
        keys, values = arguments or (Any, Any)
        return isinstance(value, dict) and all(
            conforms(key, keys) and conforms(item, values) for key, item in value.items()
        )
    if isinstance(value, int) and abs(value) >= 2**53:  # neither a kernel nor a float holds it
        return False
    if isinstance(value, bool) and origin is int:
        return False
    if getattr(origin, "_is_protocol", False):
        return hasattr(type(value), "__dataclass_fields__")
    return origin is Any or isinstance(value, _KINDS.get(origin, origin))
