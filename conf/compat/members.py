"""Gives a module's classes and functions their former members and parameters."""

import functools
from collections.abc import Callable
from operator import attrgetter
from types import FunctionType, ModuleType
from typing import Any

from . import table


class _FormerMember:
    """Reads and writes today's member, or the one that an adapter supplies."""

    def __init__(self, old: str, new: str) -> None:
        self.old, self.new = old, new

    def __get__(self, instance: Any, owner: type) -> Any:
        if self.old in getattr(instance, "__dict__", ()):
            return vars(instance)[self.old]
        table.warn(f"{owner.__name__}.{self.old}", self.new)
        if ":" in self.new:
            return table.load(*table.parse_name(self.new)).__get__(instance, owner)
        if instance is None:
            return getattr(owner, self.new)
        # In a subclass that overrides the former name, only `super()` leads here.
        for kind in reversed(owner.__mro__):
            if not isinstance(vars(kind).get(self.old, self), _FormerMember):
                return getattr(super(kind, instance), self.new)  # type: ignore[arg-type]
        return attrgetter(self.new)(instance)

    def __set__(self, instance: Any, value: Any) -> None:
        if hasattr(instance, "__dataclass_fields__") and type(instance).__dataclass_params__.frozen:
            vars(instance)[self.old] = value  # a user's subclass has a field of this name
        else:
            setattr(instance, self.new, value)


def _accepting(function: Callable[..., Any], renamed: dict[str, str], kind: Any = None) -> Any:
    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if not keywords and "*" not in renamed:
            return function(*arguments)
        for old in keywords.keys() & renamed.keys():
            table.warn(f"{function.__qualname__}({old})", renamed[old])
        if "*" in renamed:
            return function(*arguments, **table.current_fields(kind, keywords))
        return function(*arguments, **table.current_keywords(renamed, keywords))

    return call


def _accept_former_fields(kind: type) -> None:
    for name in ("__new__", "_replace") if issubclass(kind, tuple) else ("__init__",):
        method = getattr(kind, name)
        if name in vars(kind) and (renamed := table.renamed_parameters(kind)):
            setattr(kind, name, _accepting(method, renamed, kind))


def _serve_subclasses(kind: Any, members: dict[str, str]) -> None:
    """A user's subclass may override a former method, or be given a former field."""

    def init_subclass(subclass: Any, **keywords: Any) -> None:
        super(kind, subclass).__init_subclass__(**keywords)
        if subclass.__module__.startswith(f"{table.PROJECT}."):
            return
        for old, new in members.items():
            if hasattr(vars(subclass).get(old), "__get__") and new.isidentifier():
                setattr(subclass, new, vars(subclass)[old])
        if subclass.__new__ is object.__new__ and hasattr(kind, "__dataclass_fields__"):
            subclass.__new__ = first_instance

    def first_instance(subclass: Any, *_: Any, **__: Any) -> Any:
        # `dataclass` writes a constructor only after the class has been made.
        code = getattr(subclass.__init__, "__code__", None)
        if code and code.co_filename.startswith("<"):
            _accept_former_fields(subclass)
        return object.__new__(subclass)

    kind.__init_subclass__ = classmethod(init_subclass)


def add_former_members(module: ModuleType) -> None:
    """Called once, when the module has been run."""
    for name, value in list(vars(module).items()):
        if not isinstance(value, type | FunctionType) or value.__module__ != module.__name__:
            continue
        if isinstance(value, FunctionType):
            if renamed := table.PARAMETERS.get((module.__name__, name)):
                setattr(module, name, _accepting(value, renamed))
            continue
        for key, member in list(vars(value).items()):
            if renamed := table.PARAMETERS.get((module.__name__, f"{name}.{key}")):
                wrapped = _accepting(getattr(member, "__func__", member), renamed)
                setattr(
                    value, key, wrapped if type(member) is FunctionType else type(member)(wrapped)
                )
        if "__dataclass_fields__" in vars(value) or issubclass(value, tuple):
            _accept_former_fields(value)
        if base := table.FORMER_BASES.get(f"{module.__name__.partition('.')[2]}:{name}"):
            table.load(*table.parse_name(base)).register(value)
        if members := table.MEMBERS.get((module.__name__, name)):
            for old, new in members.items():
                setattr(value, old, _FormerMember(old, new))
            _serve_subclasses(value, members)
