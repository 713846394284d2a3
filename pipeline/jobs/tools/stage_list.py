"""Lists and searches the functions that can run as a stage, for `hmmlab stages`."""

import dataclasses
import inspect
import pkgutil
import re
from collections import abc
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import numpy as np
import pandas as pd

from ....conf.compat.table import successors_of
from ....stages.typecheck import SEQUENCES, UNIONS, annotations_of
from ...graph.builder import GraphBuilder
from ...graph.functions import Stage, find_stage
from ...modules import PROJECT, add_import_folders, import_module, is_user_module, module_exists
from .given_model import load_given_model
from .recognition import load_recognizer

_LIBRARY = f"{PROJECT}.stages"
_RECIPES = f"{PROJECT}.pipeline.recipes"
_YAML_TYPES = (Any, object, NoneType, bool, int, float, str, Path, Literal)
_STORED_TYPES = (bytes, slice, range, complex, np.ndarray, pd.DataFrame, pd.Series)
_CONTAINERS = (*SEQUENCES, dict, abc.Mapping, abc.Set)
_SUFFIX = re.compile(r"(?<=\w{3})(ations?|ing|ed|es|(?<!^wer)e|s)$")  # "were" is no WER
_annotations = cache(annotations_of)


@dataclass(frozen=True)
class Argument:
    """An input or parameter of a stage. `default` is `inspect.Parameter.empty` if it has none."""

    name: str
    kind: str
    default: Any


@dataclass(frozen=True)
class StageInfo:
    """What is shown of a stage. `summary` is the first paragraph of its docstring."""

    name: str
    summary: str
    inputs: list[Argument]
    parameters: list[Argument]
    result: str


def list_stages(word: str = "", folders: Sequence[str] = ()) -> list[StageInfo]:
    """List all stages by name, or those that match `word`, best first.

    A search also finds the packaged recipes. `word` may be a former name, or a user's module in
    one of `folders`.
    """
    add_import_folders(folders)
    stages = list(_packaged_stages())
    if not word:
        return sorted(map(_describe, stages), key=lambda info: info.name)
    stages += _recipes()
    successors = set(successors_of(word))
    scores = {s.dotted: _score(s, word, successors) for s in stages}
    matches = sorted((s for s in stages if scores[s.dotted]), key=lambda s: -scores[s.dotted])
    # Importing a module runs it, so one that merely shares a stage's name is left alone.
    by_name = [stage for stage in stages if word.lower() in _name(stage)]
    is_module = not by_name and all(map(str.isidentifier, word.split("."))) and module_exists(word)
    if is_module and (is_user_module(word) or not matches):
        matches = list(_functions(word))
    return list(map(_describe, matches or by_name))


@cache
def _packaged_stages() -> tuple[Stage, ...]:
    modules = pkgutil.walk_packages(import_module(_LIBRARY).__path__, f"{_LIBRARY}.")
    stages = [stage for module in modules for stage in _functions(module.name) if _can_run(stage)]
    loaders = load_recognizer, load_given_model
    return *stages, *(find_stage(f"{f.__module__}.{f.__name__}", _LIBRARY) for f in loaders)


def _functions(module: str) -> Iterator[Stage]:
    for name, value in vars(import_module(module)).items():
        if inspect.isfunction(value) and value.__module__ == module and name[0] != "_":
            yield find_stage(f"{module}.{name}", _LIBRARY)


def _recipes() -> list[Stage]:
    modules = pkgutil.iter_modules(import_module(_RECIPES).__path__, f"{_RECIPES}.")
    return [stage for module in modules for stage in _functions(module.name) if _is_recipe(stage)]


def _is_recipe(stage: Stage) -> bool:
    return stage.annotations.get(next(iter(stage.arguments), "")) is GraphBuilder


def _can_run(stage: Stage) -> bool:
    """It has a result that can be stored, and so can all the arguments that it requires."""
    required = [name for name, p in stage.arguments.items() if p.default is p.empty]
    kinds = [stage.annotations.get(name, Any) for name in ("return", *required)]
    return kinds[0] is not NoneType and all(map(_is_storable, kinds))


def _is_storable(kind: Any, enclosing: tuple[type, ...] = ()) -> bool:
    kind = getattr(kind, "__bound__", kind) or Any
    origin, parts = get_origin(kind) or kind, [part for part in get_args(kind) if part is not ...]
    if origin in UNIONS:
        return any(_is_storable(part, enclosing) for part in parts if part is not NoneType)
    if origin in (*_YAML_TYPES, *_STORED_TYPES, *enclosing):
        return True
    if hasattr(origin, "__dataclass_fields__"):
        parts = [_annotations(origin).get(f.name, Any) for f in dataclasses.fields(origin)]
        return all(_is_storable(part, (*enclosing, kind)) for part in parts)
    if origin in _CONTAINERS:
        return all(_is_storable(part, enclosing) for part in parts)
    return getattr(origin, "_is_protocol", False)  # a dataclass may implement it


def _is_input(kind: Any) -> bool:
    """Whether another node usually supplies it, and not the YAML."""
    kind = getattr(kind, "__bound__", kind)
    if kind in (np.ndarray, pd.DataFrame) or dataclasses.is_dataclass(kind):
        return not _options_of(kind)
    return getattr(kind, "_is_protocol", False) or any(map(_is_input, get_args(kind)))


def _options_of(kind: Any) -> list[dataclasses.Field]:
    """The fields of a dataclass of options, which all have a plain default; else none."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return list(fields) if all(isinstance(f.default, _YAML_TYPES[2:-1]) for f in fields) else []


@cache
def _word_parts(text: str) -> frozenset[str]:
    """The stems of the words in prose, snake_case and CamelCase: `rescoring` gives `rescor`."""
    parts = re.findall(r"[A-Za-z0-9]+", text) + re.findall(r"[A-Z][a-z0-9]+", text)
    return frozenset(_SUFFIX.sub("", part.lower()) for part in parts)


def _score(stage: Stage, word: str, successors: set[str]) -> int:
    """0 unless all parts of `word` occur. They count most in the name, and least in the details."""
    if stage.dotted in successors or stage.dotted.endswith(f".{word}"):
        return 100
    info, wanted = _describe(stage), _word_parts(word.lower())
    arguments = " ".join(f"{a.name} {a.kind}" for a in (*info.inputs, *info.parameters))
    texts = [(8, stage.name), (4, info.name), (3, info.summary), (1, f"{arguments} {info.result}")]
    texts.append((1, inspect.getdoc(stage.function) or ""))
    if not wanted or not wanted <= _word_parts(" ".join(text for _, text in texts)):
        return int(stage.module in successors)
    score = 1 + sum(weight for weight, text in texts if wanted <= _word_parts(text))
    if _is_recipe(stage):  # after the stages that it calls
        return 1
    result = stage.annotations.get("return")
    # Nodes pass on dataclasses and tables, and most work on a corpus. Others are seldom sought.
    is_value = _is_input(result) and get_origin(result) is None and result is not np.ndarray
    return score + 4 * is_value + 6 * bool({"features", "speech"} & stage.arguments.keys())


def _name(stage: Stage) -> str:
    return stage.dotted.removeprefix(f"{_LIBRARY}.").removeprefix(f"{_RECIPES}.")


def _describe(stage: Stage) -> StageInfo:
    inputs: list[Argument] = []
    parameters: list[Argument] = []
    is_recipe = _is_recipe(stage)
    for name, argument in list(stage.arguments.items())[is_recipe:]:
        kind = stage.annotations.get(name, Any)
        if is_recipe:
            group = parameters if _is_storable(kind) and not _is_input(kind) else inputs
            group.append(Argument(name, _type_text(kind), argument.default))
        elif _is_storable(kind):
            options = [field for part in (kind, *get_args(kind)) for field in _options_of(part)]
            shown = [Argument(f"{name}.{f.name}", _type_text(f.type), f.default) for f in options]
            shown = shown or [Argument(name, _type_text(kind), argument.default)]
            (inputs if _is_input(kind) else parameters).extend(shown)
    summary = " ".join((inspect.getdoc(stage.function) or "").partition("\n\n")[0].split())
    result = _type_text(stage.annotations.get("return", Any))
    summary = "Recipe. " * is_recipe + summary
    return StageInfo(_name(stage), summary, inputs, parameters, result)


def _type_text(kind: Any) -> str:
    kind = getattr(kind, "__bound__", kind)
    text = re.sub(r"\b(?:\w+\.)+(?=\w)", "", kind.__name__ if isinstance(kind, type) else str(kind))
    text = re.sub(r"Literal\[(.*?)\]", lambda m: m[1].replace("'", "").replace(", ", " | "), text)
    return re.sub(r"^Optional\[(.*)\]$", r"\1 | None", text).replace("None", "null")
