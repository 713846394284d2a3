"""The released helpers of the import hook."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .. import table
from ..imports import serve_former_names

serve_former_modules = serve_former_names


def former_members(name: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that has lost members to others."""
    return partial(table.load, name)


def current_module(module: str, member: str) -> str:
    """The module that now holds what a release had in `module`."""
    return table.current_name(module, member)[0]
