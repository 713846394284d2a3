"""The functions that make sense as a node, with what they take."""

import dataclasses
import inspect
import pkgutil
import re
from collections import abc
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args, get_origin

import numpy as np
import pandas as pd

from ....conf.compat.table import current_module, current_name
from ...graph.functions import Stage, find_stage
from ...modules import PROJECT, add_import_folders, import_module, module_exists, package_folders
from ..composing.search_path import packaged_folder

_LIBRARY = f"{PROJECT}.stages"
_NAMED_STAGE = re.compile(r"stage: ([\w.]+)")
_PLACES = re.compile(r"\b(?:\w+\.)+(?=\w)")
# What flows between stages. Any other class is some function's own business.
_VALUES = {"Corpus", "Speech", "Features", "Model", "Grammar", "Recognizer", "Segmentation"}


@dataclass(frozen=True)
class Argument:
    """`default` is `inspect.Parameter.empty` if it must be given."""

    name: str
    kind: str
    default: Any


@dataclass(frozen=True)
class StageInfo:
    name: str
    summary: str
    inputs: list[Argument]
    parameters: list[Argument]
    result: str


def list_stages(word: str = "", folders: Sequence[str] = ()) -> list[StageInfo]:
    """Those with `word` in their name, or else in their text. It may name a user's module."""
    add_import_folders(folders)
    packaged = {
        name
        for file in packaged_folder().glob("**/*.yaml")
        for name in _NAMED_STAGE.findall(file.read_text("utf-8"))
    }
    found = [
        _listed(name, stage)
        for module in _modules(_LIBRARY)
        for name, stage in _functions(module)
        if name in packaged or _suits_a_node(stage)
    ]
    path, _, last = f"{_LIBRARY}.{word}".rpartition(".")
    former = [".".join(current_name(path, last)), current_module(f"{_LIBRARY}.{word}")]
    words = [word.lower(), *(name.removeprefix(f"{_LIBRARY}.") for name in former)]
    if named := [one for one in found if any(each in one.name for each in words)]:
        return named
    if all(map(str.isidentifier, word.split("."))) and module_exists(word):
        return [_listed(name, stage) for name, stage in _functions(word)]
    return [
        one
        for one in found
        if word.lower() in " ".join([one.summary, *(a.name for a in one.parameters)]).lower()
    ]


def _modules(package: str) -> Iterator[str]:
    for module in pkgutil.iter_modules(package_folders(package), f"{package}."):
        if module.ispkg:
            yield from _modules(module.name)
        elif not module.name.endswith(("kernels", ".lanes", ".compiled")):
            yield module.name


def _functions(module: str) -> Iterator[tuple[str, Stage]]:
    for name, value in vars(import_module(module)).items():
        if inspect.isfunction(value) and value.__module__ == module and name[0] != "_":
            dotted = f"{module}.{name}".removeprefix(f"{_LIBRARY}.")
            yield dotted, find_stage(dotted, _LIBRARY)


def _suits_a_node(stage: Stage) -> bool:
    """It makes a value that flows between stages, from such values and what YAML can hold."""
    result = stage.annotations.get("return")
    kinds = [
        stage.annotations.get(name)
        for name, argument in stage.arguments.items()
        if argument.default is argument.empty
    ]
    flows = _flows(result) or (result is pd.DataFrame and any(map(_flows, kinds)))
    return flows and all(_flows(kind) or not _is_input(kind) for kind in kinds)


def _flows(kind: Any) -> bool:
    kind = getattr(kind, "__bound__", kind)
    return any(base.__name__ in {*_VALUES, "Dataset"} for base in getattr(kind, "__mro__", ()))


def _is_input(kind: Any) -> bool:
    """Whether YAML cannot hold it, so that another node must supply it."""
    kind = getattr(kind, "__bound__", kind)
    if get_origin(kind) is abc.Callable or kind in (np.ndarray, pd.DataFrame):
        return True
    if dataclasses.is_dataclass(kind) or getattr(kind, "_is_protocol", False):
        return True
    return any(map(_is_input, get_args(kind)))


def _listed(name: str, stage: Stage) -> StageInfo:
    inputs: list[Argument] = []
    parameters: list[Argument] = []
    for key, argument in stage.arguments.items():
        kind = stage.annotations.get(key, Any)
        if not any(get_origin(one) is abc.Callable for one in get_args(kind)):
            listed = Argument(key, _kind_text(kind), argument.default)
            (inputs if _is_input(kind) else parameters).append(listed)
    summary = " ".join((inspect.getdoc(stage.function) or "").partition("\n\n")[0].split())
    return StageInfo(
        name, summary, inputs, parameters, _kind_text(stage.annotations.get("return", Any))
    )


def _kind_text(kind: Any) -> str:
    kind = getattr(kind, "__bound__", kind)
    text = _PLACES.sub("", kind.__name__ if isinstance(kind, type) else str(kind))
    text = re.sub(r"Literal\[(.*?)\]", lambda m: m[1].replace("'", "").replace(", ", " | "), text)
    return re.sub(r"^Optional\[(.*)\]$", r"\1 | None", text).replace("None", "null")
