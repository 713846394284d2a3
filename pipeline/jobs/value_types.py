"""Tells from an annotation how a stage's argument or result is tied to a corpus."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, get_args, get_origin

from ...stages.corpora.dataset import Dataset
from ...stages.typecheck import UNIONS


def is_dataset(annotation: Any) -> bool:
    """Whether a type is a dataset, a type variable for one, or a union or mapping of them."""
    return is_subtype(annotation, Dataset)


def is_subtype(annotation: Any, base: type) -> bool:
    """Whether a type derives from `base`, or is a type variable, union or mapping of such."""
    return any(issubclass(kind, base) for kind in _classes(annotation))


def is_by_position(annotation: Any) -> bool:
    """Whether such a value, an alignment for one, fits only the dataset that it was made from."""
    return any(getattr(kind, "BY_POSITION", False) for kind in _classes(annotation))


def _classes(annotation: Any) -> list[type]:
    try:
        return _cached_classes(annotation)
    except TypeError:  # an annotation can be any value, also one that has no hash
        return _find_classes(annotation)


def _find_classes(annotation: Any) -> list[type]:
    kind = getattr(annotation, "__bound__", annotation)
    if get_origin(kind) in (*UNIONS, Mapping, dict):
        return [each for argument in get_args(kind) for each in _classes(argument)]
    return [kind] if isinstance(kind, type) else []


_cached_classes = lru_cache(maxsize=1024)(_find_classes)
