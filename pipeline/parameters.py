"""A stage's parameters: their conversion from YAML, and the files that they name."""

import dataclasses
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_origin

from ..stages.typecheck import UNIONS, annotations_of, convert

__all__ = ["annotations_of", "convert", "paths_in_text"]


def paths_in_text(value: Any, annotation: Any) -> Iterator[Path]:
    """Yield the files and folders that a parameter names as text, where it may also be a path."""
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in UNIONS:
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
