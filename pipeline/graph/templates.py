"""Reads the YAML's `<axis.field>` placeholders and `node[axis=label].attribute` references."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from ..messages import hint

Axes = dict[str, tuple[Any, Any]]
"""Each axis's label and value."""

_PLACEHOLDER = re.compile(r"<<([^<>]*)>>|<([A-Za-z_]\w*)((?:\.[\w-]+)*)>")
_REFERENCE = re.compile(r"\s*([\w-]+)((?:\.\w+)*)(?:\[(.*)\])?((?:\.\w+)*)\s*")
_MAX_DEPTH = 40


class UnknownAxis(ValueError):
    """A placeholder names an axis that the instance does not have, or not yet."""


def label_text(label: Any) -> str:
    """Format a label as YAML spells it."""
    if label is None or isinstance(label, bool):
        return {None: "null", True: "true", False: "false"}[label]
    return "-".join(map(label_text, label)) if isinstance(label, tuple) else str(label)


def has_label(label: Any, text: str) -> bool:
    """Tell whether text names this label. Numbers are compared by value."""
    if isinstance(label, int | float) and not isinstance(label, bool):
        try:
            return float(text) == label
        except ValueError:
            return False
    return label_text(label) == text


def _look_up(axis: str, path: str, axes: Axes) -> Any:
    if axis not in axes:
        raise UnknownAxis(f"<{axis}{path}> names no axis that is known here{hint(axis, axes)}")
    label, value = axes[axis]
    if not path:
        return label
    for name in path[1:].split("."):
        fields = {label_text(k): v for k, v in value.items()} if isinstance(value, Mapping) else {}
        if name in fields:
            value = fields[name]
        elif name != "value":
            raise ValueError(
                f"{axis}={label_text(label)} has no field '{name}'{hint(name, fields)}"
            )
    return value


def fill_top(template: Any, axes: Axes) -> Any:
    """Resolve a template that is one placeholder, and leave those inside its value as they are."""
    for _ in range(_MAX_DEPTH):
        match = _PLACEHOLDER.fullmatch(template) if isinstance(template, str) else None
        if not match or not match[2]:
            return template
        template = _look_up(match[2], match[3], axes)
    raise ValueError(f"{template} refers to itself")


def fill(template: Any, axes: Axes, depth: int = 0) -> Any:
    """Replace every placeholder, also in what is put in. `<<text>>` gives a plain `<text>`."""
    if depth > _MAX_DEPTH:
        raise ValueError(f"{template} refers to itself")
    if isinstance(template, dict):
        return {fill(k, axes, depth): fill(v, axes, depth + 1) for k, v in template.items()}
    if isinstance(template, list):
        return [fill(item, axes, depth + 1) for item in template]
    if not isinstance(template, str) or "<" not in template:
        return template

    def replacement(match: re.Match) -> Any:
        if not match[2]:
            return f"<{match[1]}>"
        value = _look_up(match[2], match[3], axes)
        return fill(value, axes, depth + 1) if match[3] else value

    if whole := _PLACEHOLDER.fullmatch(template):
        return replacement(whole)
    return _PLACEHOLDER.sub(lambda match: label_text(replacement(match)), template)


class Label(str):
    """In a recipe's parameters, stands for the instance's label on an axis that it inherits."""


def literal(value: Any) -> Any:
    """Write a Python value as the template that `fill` turns back into it."""
    if isinstance(value, Label):
        return f"<{value}>"
    if isinstance(value, str):
        return re.sub(r"<[^<>]*>", r"<\g<0>>", value)
    if isinstance(value, dict):
        return {literal(key): literal(item) for key, item in value.items()}
    return [*map(literal, value)] if type(value) in (list, tuple) else value


@dataclass(frozen=True)
class Reference:
    """A parsed `node[axis=label].attribute`."""

    node: str
    selection: tuple[tuple[str, str], ...]
    attributes: tuple[str, ...]


@cache
def parse_reference(text: str) -> Reference:
    """Parse a reference to a node, such as `model[fold=0].history`."""
    match = _REFERENCE.fullmatch(text)
    pairs = [part.partition("=") for part in match[3].split(",")] if match and match[3] else []
    if not match or not all(equals for _, equals, _ in pairs):
        raise ValueError(
            f"'{text}' is not a reference such as node, node.attribute or node[axis=label] "
            "(inside {...}, YAML needs quotes around one that has brackets)"
        )
    selection = tuple((axis.strip(), label.strip()) for axis, _, label in pairs)
    return Reference(match[1], selection, tuple((match[2] + match[4]).split(".")[1:]))
