"""Finds the function that a node names, and checks the node against its signature."""

import dataclasses
import inspect
import pkgutil
import traceback
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from ...conf.compat.table import ADAPTERS, current_name, renamed_parameters
from ..messages import cause_of, hint
from ..modules import (
    PROJECT,
    NeedsTrust,
    import_module,
    is_restricted,
    module_exists,
    package_folders,
    packaged_functions,
    source_file,
)
from ..parameters import annotations_of, convert, paths_in_text
from ..storage.serialize import Serializer

_LIBRARIES = (f"{PROJECT}.stages.", f"{PROJECT}.pipeline.recipes.")
_MODEL_READER = f"{PROJECT}.pipeline.jobs.tools.recognition", "load_recognizer"


@dataclass(frozen=True)
class Stage:
    """A stage's function and signature.

    `defaults` holds those that can be stored; the key covers the others through the code.
    """

    module: str
    name: str
    arguments: dict[str, inspect.Parameter]
    takes_any: bool
    annotations: dict[str, Any]
    defaults: dict[str, Any]

    @property
    def dotted(self) -> str:
        """The function's full dotted name."""
        return f"{self.module}.{self.name}"

    @property
    def function(self) -> Callable[..., Any]:
        """The function itself, imported if need be."""
        return getattr(import_module(self.module), self.name)

    def with_current_names(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """Rename former arguments. Of two names for one argument, the later counts."""
        renamed = self._renamed
        return {renamed.get(name, name): value for name, value in arguments.items()}

    @cached_property
    def _renamed(self) -> dict[str, str]:
        return renamed_parameters(self.function)

    def bind(self, params: dict[str, Any], inputs: Collection[str]) -> dict[str, Any]:
        """Check a node's arguments, and return its converted parameters with the defaults added."""
        for name in (*params, *inputs):
            if name not in self.arguments and not self.takes_any:
                raise ValueError(
                    f"{self.name} has no argument '{name}'{hint(name, self.arguments)}"
                )
            if name in params and name in inputs:
                raise ValueError(f"'{name}' is both an input and a parameter")
        for name, argument in self.arguments.items():
            if argument.default is argument.empty and name not in params and name not in inputs:
                raise ValueError(f"{self.name} needs '{name}', as an input or a parameter")
        bound = {name: value for name, value in self.defaults.items() if name not in inputs}
        for name, value in params.items():
            if value is None and self.defaults.get(name, ...) is None:
                continue
            try:
                bound[name] = convert(value, self.annotations.get(name, Any))
            except ValueError as error:
                raise ValueError(f"parameter '{name}' {error}") from None
        return dict(sorted(bound.items()))

    def files_named(self, params: dict[str, Any]) -> list[Path]:
        """List the files that are named as text, in parameters that may be text or a path."""
        named = (paths_in_text(value, self.annotations.get(n)) for n, value in params.items())
        return sorted({path for paths in named for path in paths})

    def check_attributes(self, attributes: Sequence[str]) -> None:
        """Check that the result has the attribute that a reference asks for.

        This is possible when the function is annotated to return a dataclass without subclasses.
        """
        kind = self.annotations.get("return")
        if not attributes or not isinstance(kind, type) or not dataclasses.is_dataclass(kind):
            return
        names = [field.name for field in dataclasses.fields(kind)]
        name = attributes[0]
        if name not in names and not hasattr(kind, name) and not kind.__subclasses__():
            raise ValueError(f"the result of {self.name} has no '{name}'{hint(name, names)}")


def find_stage(dotted: str, library: str, kind: str = "stage") -> Stage:
    """Find a stage or recipe by its dotted name: under the package `library`, or in any module."""
    path, _, name = dotted.rpartition(".")
    if not path or not all(part.isidentifier() for part in dotted.split(".")):
        raise ValueError(f"{kind} '{dotted}' must have the form module.function")
    candidates = [current_name(place, name) for place in (f"{library}.{path}", path)]
    if is_restricted():
        return _packaged_stage(dotted, library, kind)
    modules = [module for module, _ in candidates if module_exists(module)]
    for module, member in candidates:
        if module in modules and callable(function := getattr(_import(module), member, None)):
            return _describe(module, member, function)
    if modules:
        members = vars(import_module(modules[-1])).items()
        names = [key for key, value in members if getattr(value, "__module__", "") == modules[-1]]
        where = source_file(modules[-1]) or modules[-1]
        raise ValueError(f"{kind} '{dotted}': {where} has no function '{name}'{hint(name, names)}")
    parent, _, last = path.rpartition(".")
    folders = package_folders(f"{library}.{parent}".rstrip("."))
    near = hint(last, (module.name for module in pkgutil.iter_modules(folders)))
    raise ValueError(
        f"{kind} '{dotted}': there is no module {path} in {library}, the --config-dir or the "
        f"current folder{near}"
    )


def _packaged_stage(dotted: str, library: str, kind: str) -> Stage:
    """Find a function that only computes: a public one of hmmlab's, which writes to no path."""
    path, _, name = dotted.rpartition(".")
    place = path if path.startswith(f"{PROJECT}.") else f"{library}.{path}"
    module, member = current_name(place, name)
    if dotted in packaged_functions("stage|recipe") or (module, member) == _MODEL_READER:
        module = module if module_exists(module) else path
        return _describe(module, member, getattr(_import(module), member))
    if f"{place}.".startswith(_LIBRARIES) and module_exists(module) and member[0] != "_":
        function: Any = getattr(_import(module), member, None)
        homes = (*_LIBRARIES, ADAPTERS)
        if inspect.isfunction(function) and function.__module__.startswith(homes):
            stage = _describe(module, member, function)
            required = (key for key, p in stage.arguments.items() if p.default is p.empty)
            takes_path = any("Path" in str(stage.annotations.get(key)) for key in required)
            if not takes_path or _library_name(stage) in packaged_functions("stage|recipe"):
                return stage
    raise NeedsTrust(f"the {kind} '{dotted}' is not one of those that hmmlab's experiments use")


def _library_name(stage: Stage) -> str:
    return stage.dotted.removeprefix(_LIBRARIES[0]).removeprefix(_LIBRARIES[1])


def _import(module: str) -> Any:
    try:
        return import_module(module)
    except (Exception, SystemExit) as error:
        file = str(source_file(module))
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        where = f"{file}, line {lines[-1]}" if lines else file
        raise ValueError(f"cannot import {where}: {cause_of(error)}") from None


def _describe(module: str, name: str, function: Callable[..., Any]) -> Stage:
    is_ours = module.startswith(_LIBRARIES) and inspect.isfunction(function)
    return (_cached_inspect if is_ours else _inspect)(module, name, function)


def _inspect(module: str, name: str, function: Callable[..., Any]) -> Stage:
    every = inspect.signature(function).parameters.values()
    arguments = {p.name: p for p in every if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    annotations = annotations_of(inspect.unwrap(function))
    defaults = {}
    for argument in arguments.values():
        default = argument.default
        try:
            Serializer().encode(default)
            if default is not None:
                default = convert(default, annotations.get(argument.name, Any))
        except ValueError:
            continue
        defaults[argument.name] = default
    takes_any = any(p.kind is p.VAR_KEYWORD for p in every)
    return Stage(module, name, arguments, takes_any, annotations, defaults)


_cached_inspect = lru_cache(maxsize=512)(_inspect)
