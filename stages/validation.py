"""Validates a model from a file, since the kernels trust its shapes and indices.

Each class that a model may hold states its own rules, in a method `validation_rules`.
"""

import dataclasses
from collections.abc import Iterator
from functools import cache
from typing import Any, get_type_hints

import numpy as np

from .typecheck import conforms

MAX_SIZE = 1024
"""The limit on steps, channels, cepstra or neighbouring frames."""
MAX_WIDTH, MAX_NODES = 1 << 16, 1 << 24
_hints = cache(get_type_hints)

Rules = Iterator[tuple[Any, str]]
"""Conditions, each with what it asks for. A later one may rely on those before it."""


def validate(value: Any) -> None:
    """Raise a ValueError that names the first part that no training could have made."""
    if isinstance(value, tuple | list):
        for item in value:
            validate(item)
    if not dataclasses.is_dataclass(value):
        return
    kind: Any = type(value)
    for field in dataclasses.fields(value):
        part = getattr(value, field.name)
        if is_built_in(value) and not conforms(part, _hints(kind)[field.name]):
            raise ValueError(f"its {kind.__name__} has the wrong kind of value as '{field.name}'")
        if is_built_in(value) or hasattr(part, "validation_rules"):
            validate(part)
    if is_built_in(value) and not hasattr(kind, "validation_rules"):
        raise ValueError(f"its {kind.__name__} cannot be part of a recogniser")
    for holds, requirement in getattr(kind, "validation_rules", no_rules)(value):
        if not holds:
            raise ValueError(f"its {kind.__name__} must have {requirement}")
    if is_built_in(value) and hasattr(value, "__post_init__"):
        value.__post_init__()


def no_rules(value: Any) -> Rules:
    """Yield no rules, for a class whose field types and constructor check everything."""
    return iter(())


def is_built_in(value: Any) -> bool:
    """Tell whether the value's class is hmmlab's, and not a user's."""
    return type(value).__module__.partition(".")[0] == __name__.partition(".")[0]


def is_array(array: np.ndarray, shape: tuple[int | None, ...], integer: bool = False) -> bool:
    """Tell whether an array is finite and of this shape, in which None is any size but 0."""
    return (
        array.dtype in ((np.int32, np.int64) if integer else (np.float32, np.float64))
        and array.ndim == len(shape)
        and all(
            has > 0 if n is None else has == n for has, n in zip(array.shape, shape, strict=True)
        )
        and bool(np.isfinite(array).all())
    )


def within(array: np.ndarray, low: int, end: int) -> bool:
    """Tell whether all of an array lies in `range(low, end)`."""
    return bool(not array.size or (array.min() >= low and array.max() < end))


def has_states(emission: Any, count: int) -> bool:
    """Tell whether an emission model has this many states. A user's model is taken on trust."""
    return getattr(emission, "state_count", None) == count if is_built_in(emission) else True
