"""Lets Python import the modules and names of earlier releases."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from . import table
from .members import add_former_members

_originals: dict[table.Name, Any] = {}


class _ModuleWithFormerNames(ModuleType):
    def __getattr__(self, name: str) -> Any:
        former = table.NAMES[self.__name__]
        if name == "__all__":
            return [key for key in (*vars(self), *former) if key[0] != "_"]
        if name not in former:
            raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")
        table.warn(f"{self.__name__}.{name}", ".".join(table.current_name(self.__name__, name)))
        return table.load(self.__name__, name)

    def __setattr__(self, name: str, value: Any) -> None:
        module, today = table.current_name(self.__name__, name)
        if name in table.NAMES[self.__name__]:
            _originals.setdefault((self.__name__, name), table.load(module, today))
        vars(import_module(module))[today] = value

    def __delattr__(self, name: str) -> None:
        if (self.__name__, name) in _originals:  # that is how `unittest.mock` undoes a patch
            setattr(self, name, _originals[self.__name__, name])
        else:
            super().__delattr__(name)


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        add_former_members(module)
        if module.__name__ in table.NAMES:
            module.__class__ = _ModuleWithFormerNames


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, *_: Any) -> ModuleSpec | None:
        if not name.startswith(f"{table.PROJECT}.") or name.count(".") < 2:
            return None
        spec = None if name in table.MODULES else PathFinder.find_spec(name, path)
        if spec and type(spec.loader) is SourceFileLoader:
            spec.loader = _Loader(name, str(spec.origin))
        elif not spec and any(f"{old}.".startswith(f"{name}.") for old in table.MODULES):
            return ModuleSpec(name, self, is_package=name not in table.MODULES)  # type: ignore[arg-type]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        """A former module is today's very module, so that setting a constant has an effect."""
        if (name := module.__name__) in table.MODULES:
            table.warn(name, table.current_module(name))
            sys.modules[name] = import_module(table.current_module(name))


def serve_former_names() -> None:
    """Install the import hook. Each top package calls this."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
