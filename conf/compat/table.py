"""Reads the table of former names, which is the files in `names/`. A line is one of these:

    old.module -> new.module
    old.module:name -> new.module:name      a function, class or constant
    module:Class.old -> new                 a field, method or property; `new` may be dotted
    module:Class.old -> adapters.x:value    one that an adapter supplies
    module:function(old) -> new             a parameter, also of Class.method or Class.__init__
    module:Class(*) -> adapters.x:fields    a function from former fields to today's

Modules are named without `hmmlab.`. Either side may use a name that another line renames.
"""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from inspect import isfunction
from pathlib import Path
from typing import Any

PROJECT = __name__.partition(".")[0]
ADAPTERS = f"{__package__}.adapters"

# These were free for an experiment's own settings before they became groups, and still are.
FORMERLY_FREE_KEYS = ("features", "init", "trainer", "refine", "lm", "graph", "report")

# The axes that are folds and seeds in a configuration that has no `repeat_axes`.
UNDECLARED_REPEAT_AXES = {"folds": ["fold"], "seeds": ["seed", "order", "draw"]}

# A pattern of each command's former flags, with the abbreviations that argparse took.
FORMER_FLAGS = {"lm": {r"--mos(t(-(w(o(r(ds?)?)?)?)?)?)?": "--max-words"}}

Name = tuple[str, str]
"""A module, and a name in it."""

FORMER_BASES = {"stages.graph.decoding_graph:DecodingGraph": "stages.graph.grammar:Grammar"}
"""Classes that `isinstance` still takes for subclasses of a former base."""

MODULES: dict[str, str] = {}
NAMES: dict[str, dict[str, Name]] = defaultdict(dict)
MEMBERS: dict[Name, dict[str, str]] = defaultdict(dict)
PARAMETERS: dict[Name, dict[str, str]] = defaultdict(dict)


class FormerNameWarning(PendingDeprecationWarning):
    """Python code used a former name, which still works. Python hides this unless asked."""


def warn(old: str, new: str) -> None:
    """Point the caller's caller to today's name."""
    warnings.warn(f"{old} is now {new}", FormerNameWarning, stacklevel=3)


def current_module(module: str) -> str:
    """Today's name of a module."""
    while module in MODULES:
        module = MODULES[module]
    return module


def current_name(module: str, name: str) -> Name:
    """Today's module and name of a function, class or constant."""
    module = current_module(module)
    found = NAMES.get(module, {}).get(name)
    return current_name(*found) if found else (module, name)


def homes_of(module: str) -> set[str]:
    """The other modules that now hold what this one held."""
    today = current_module(module)
    return {today, *(current_name(today, name)[0] for name in NAMES.get(today, ()))} - {module}


def load(module: str, name: str) -> Any:
    """The value that a name of any release stands for."""
    module, name = current_name(module, name)
    return getattr(import_module(module), name)


def parse_name(text: str) -> Name:
    """The module and name in one side of a line."""
    module, _, name = text.partition(":")
    return f"{__package__ if module.startswith('adapters.') else PROJECT}.{module}", name


def renamed_parameters(function: Any) -> dict[str, str]:
    """Former name -> today's, for a function's parameters or a class's fields."""
    found: dict[str, str] = {}
    fields = getattr(function, "__dataclass_fields__", getattr(function, "_fields", ()))
    for owner in reversed(getattr(function, "__mro__", [function])):
        name = getattr(owner, "__module__", ""), getattr(owner, "__qualname__", "")
        found |= {old: new for old, new in MEMBERS.get(name, {}).items() if new in fields}
        if owner is function:
            found |= PARAMETERS.get(name, {})
    return {old: new for old, new in found.items() if old not in fields}  # a subclass's own


def current_keywords(renamed: dict[str, str], keywords: dict[str, Any]) -> dict[str, Any]:
    """Keyword arguments under today's names. A former name outranks today's, as `replace` needs."""
    result = {key: value for key, value in keywords.items() if key not in renamed}
    return result | {renamed[key]: value for key, value in keywords.items() if key in renamed}


def current_fields(kind: Any, given: dict[str, Any], stored: bool = False) -> dict[str, Any]:
    """The same for a class, with its adapter if a field is unknown or a stored one is missing."""
    renamed, fields = renamed_parameters(kind), getattr(kind, "__dataclass_fields__", {}).keys()
    given = current_keywords(renamed, given)
    fits = given.keys() == fields if stored else given.keys() <= fields
    return given if fits or "*" not in renamed else load(*parse_name(renamed["*"]))(**given)


def successors_of(word: str) -> Iterator[str]:
    """Today's names of the modules and functions that `word` named in an earlier release."""
    library = f"{PROJECT}.stages"
    yield from (m for old in MODULES if old.endswith(f".{word}") for m in homes_of(old))
    path, _, name = f"{library}.{word.removeprefix(f'{library}.')}".rpartition(".")
    renamed = [module for module, names in NAMES.items() if word in names]
    for module, member in (current_name(old, name) for old in (path, *renamed)):
        yield f"{module}.{member}"
        if module.startswith(ADAPTERS):  # it was merged into what its adapter calls
            names = getattr(getattr(load(module, member), "__code__", None), "co_names", ())
            called = (getattr(import_module(module), n, None) for n in names)
            yield from (f"{f.__module__}.{f.__name__}" for f in called if isfunction(f))


def current_flags(command: str, arguments: list[str]) -> list[str]:
    """A command's arguments, with today's flags."""
    for old, new in FORMER_FLAGS.get(command, {}).items():
        arguments = [re.sub(f"^{old}(?==|$)", new, argument) for argument in arguments]
    return arguments


def _read() -> None:
    files = sorted(Path(__file__).with_name("names").glob("*.txt"))
    lines = (line.partition("#")[0] for f in files for line in f.read_text("utf-8").splitlines())
    rows = [(*parse_name(line.split()[0]), line.split()[2]) for line in lines if line.strip()]
    MODULES.update((module, parse_name(new)[0]) for module, name, new in rows if not name)
    for module, name, new in rows:
        if name.isidentifier():
            NAMES[current_module(module)][name] = parse_name(new)
    for module, name, new in rows:
        if name and not name.isidentifier():
            is_parameter = name.endswith(")")
            owner, _, old = name.rstrip(")").rpartition("(" if is_parameter else ".")
            top, dot, method = owner.partition(".")
            module, top = current_name(module, top)
            (PARAMETERS if is_parameter else MEMBERS)[module, top + dot + method][old] = new


_read()
