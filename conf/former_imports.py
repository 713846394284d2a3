"""Lets Python import what `former_names` lists."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from .former_names import homes_of


def former_members(name: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that has lost members to others."""

    def find(member: str) -> Any:
        homes = (import_module(home) for home in homes_of(name))
        if member == "__all__":
            modules = (sys.modules[name], *homes)
            return [key for module in modules for key in vars(module) if key[0] != "_"]
        # `from . import part` asks for an attribute first, perhaps while a home is half imported.
        is_part = PathFinder.find_spec(member, vars(sys.modules[name]).get("__path__", []))
        for home in () if member.startswith("__") or is_part else homes:
            if member in vars(home):
                return vars(home)[member]
        raise AttributeError(f"module '{name}' has no attribute '{member}'")

    return find


class _FormerModules(MetaPathFinder, Loader):
    """Asked last, so only for a name that has no file."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if homes_of(name) else None

    def exec_module(self, module: ModuleType) -> None:
        main, *others = homes_of(module.__name__)
        if others:
            vars(module)["__getattr__"] = former_members(module.__name__)
        else:  # the very module, so that setting one of its constants still has an effect
            sys.modules[module.__name__] = import_module(main)


def serve_former_modules() -> None:
    if not any(isinstance(finder, _FormerModules) for finder in sys.meta_path):
        sys.meta_path.append(_FormerModules())
