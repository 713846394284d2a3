"""The `<axis.field>` placeholders and `node[axis=label].attribute` references of the YAML."""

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
_DEEPEST = 40


class UnknownAxis(ValueError):
    pass


def label_text(label: Any) -> str:
    """A label as YAML spells it."""
    if label is None or isinstance(label, bool):
        return {None: "null", True: "true", False: "false"}[label]
    return "-".join(map(label_text, label)) if isinstance(label, tuple) else str(label)


def has_label(label: Any, text: str) -> bool:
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
    """What a lone placeholder stands for, with the placeholders inside that left as they are."""
    for _ in range(_DEEPEST):
        found = _PLACEHOLDER.fullmatch(template) if isinstance(template, str) else None
        if not found or not found[2]:
            return template
        template = _look_up(found[2], found[3], axes)
    raise ValueError(f"{template} refers to itself")


def fill(template: Any, axes: Axes, depth: int = 0) -> Any:
    """Replaces every placeholder, also in what is put in. `<<text>>` is a plain `<text>`."""
    if depth > _DEEPEST:
        raise ValueError(f"{template} refers to itself")
    if isinstance(template, dict):
        return {fill(k, axes, depth): fill(v, axes, depth + 1) for k, v in template.items()}
    if isinstance(template, list):
        return [fill(item, axes, depth + 1) for item in template]
    if not isinstance(template, str) or "<" not in template:
        return template

    def replacement(found: re.Match) -> Any:
        if not found[2]:
            return f"<{found[1]}>"
        value = _look_up(found[2], found[3], axes)
        return fill(value, axes, depth + 1) if found[3] else value

    if whole := _PLACEHOLDER.fullmatch(template):
        return replacement(whole)
    return _PLACEHOLDER.sub(lambda found: label_text(replacement(found)), template)


@dataclass(frozen=True)
class Reference:
    node: str
    selection: tuple[tuple[str, str], ...]
    attributes: tuple[str, ...]


@cache
def parse_reference(text: str) -> Reference:
    found = _REFERENCE.fullmatch(text)
    pairs = [part.partition("=") for part in found[3].split(",")] if found and found[3] else []
    if not found or not all(equals for _, equals, _ in pairs):
        raise ValueError(
            f"'{text}' is not a reference such as node, node.attribute or node[axis=label] "
            "(inside {...}, YAML needs quotes around one that has brackets)"
        )
    selection = tuple((axis.strip(), label.strip()) for axis, _, label in pairs)
    return Reference(found[1], selection, tuple((found[2] + found[4]).split(".")[1:]))
