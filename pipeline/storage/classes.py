"""Decides which classes a stored value may name, since its file may come from anyone."""

import dataclasses
import re
import sys
from collections.abc import Collection
from typing import Any

from ...conf.compat.table import ADAPTERS, current_name
from ..modules import PROJECT, NeedsTrust, import_module, is_restricted, is_user_module, source_file

TRUST_ALL = ("*",)
"""As `trust`, this allows every module. It is for what the user's own stages wrote."""
_DATA_PACKAGES = (f"{PROJECT}.stages.", f"{PROJECT}.reports.", f"{ADAPTERS}.")


class UntrustedClass(ValueError):
    """A stored value names a class whose `module` may not be imported."""

    def __init__(self, module: str) -> None:
        super().__init__(
            f"it needs the module {module}, whose code would be run. If that module is yours or "
            f"you trust it, say so with `--trust {module}`, or in Python `trust=['{module}']`"
        )
        self.module = module


def find_dataclass(name: str, trust: Collection[str] = ()) -> type:
    """Find the dataclass that a stored value names as `module:Class`.

    It must be one of hmmlab's data classes, or be in a user's module that is imported already, or
    in a module that `trust` names.
    """
    module, _, qualified = name.partition(":")
    parts = qualified.split(".")
    _check_module(module, name, trust)
    module, parts[0] = current_name(module, parts[0])
    if module not in sys.modules:
        file = source_file(module)
        if file is None:
            raise ValueError(f"it needs the module {module}, which is not on PYTHONPATH")
        source = file.read_text(errors="replace")
        if "dataclass" not in source or not re.search(rf"\b{re.escape(parts[0])}\b", source):
            raise ValueError(f"it names {name}, which is not a dataclass")
    kind: Any = import_module(module)
    for part in parts:
        if not isinstance(kind := vars(kind).get(part), type):
            break
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise ValueError(f"it names {name}, which is not a dataclass")
    _check_module(kind.__module__, name, trust)  # a module also holds what it imports
    return kind


def check_attributes(kind: type, names: Collection[str], trust: Collection[str]) -> None:
    """Refuse stored attributes that are not fields of the class.

    Only a user's class may have more than its fields, and nothing may hide a method.
    """
    fields = {field.name for field in dataclasses.fields(kind)}
    has_more = not kind.__module__.startswith(_DATA_PACKAGES) and (
        hasattr(kind, "__post_init__") or trust == TRUST_ALL
    )
    for name in names:
        if name not in fields and (not has_more or name.startswith("__") or hasattr(kind, name)):
            raise ValueError(f"'{name}' is not a field of {kind.__qualname__}")


def _check_module(module: str, name: str, trust: Collection[str]) -> None:
    if module.startswith(_DATA_PACKAGES):
        return
    top = module.partition(".")[0]
    if top in (PROJECT, *sys.stdlib_module_names) or not all(
        part.isidentifier() for part in module.split(".")
    ):
        raise ValueError(f"it names {name}, which is not a dataclass that may be stored")
    if is_restricted():  # then `trust` comes from the settings that are not trusted
        raise NeedsTrust(f"it needs the module {module}")
    if trust == TRUST_ALL or any(f"{module}.".startswith(f"{trusted}.") for trusted in trust):
        return
    if not (module in sys.modules and (module == "__main__" or is_user_module(module))):
        raise UntrustedClass(module)
