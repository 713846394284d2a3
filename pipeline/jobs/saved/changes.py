"""Finds the changes between nested settings, and repeats them on other settings."""

import shlex
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ...graph.templates import label_text
from ...storage.redaction import Redactor, environment_secrets
from ..composing.overrides import parse, quoted

UNSET = "(none)"
_ABSENT = object()


def changes(a: Mapping[str, Any], b: Mapping[str, Any], prefix: str = "") -> dict[str, tuple]:
    """Return the differing values of nested mappings, by their dotted keys."""
    a, b = ({label_text(key): value for key, value in each.items()} for each in (a, b))
    found: dict[str, tuple] = {}
    for key in {**a, **b}:
        before, after = a.get(key, UNSET), b.get(key, UNSET)
        if isinstance(before, dict) and isinstance(after, dict):
            found |= changes(before, after, f"{prefix}{key}.")
        elif plain(before) != plain(after) and {str(before), str(after)} != {UNSET, "None"}:
            found[f"{prefix}{key}"] = before, after
    return found


def plain(value: Any) -> Any:
    """Return a value as JSON holds it, in which a key is text and NaN equals itself."""
    if isinstance(value, dict):
        return {label_text(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return value if value == value else "nan"


def merged(base: Any, edited: Any, other: Any, kept: Collection[str] = (), key: str = "") -> Any:
    """Change `other` as `base` was changed into `edited`, except at the dotted keys in `kept`."""
    if key in kept or edited == base:
        return other
    if not (isinstance(edited, dict) and isinstance(other, dict)):
        return edited
    versions = base if isinstance(base, dict) else {}, edited, other
    result = {}
    for name in edited | other:
        before, after, own = (version.get(name, _ABSENT) for version in versions)
        if (value := merged(before, after, own, kept, f"{key}.{name}")) is not _ABSENT:
            result[name] = value
    return result


def ignored_edits(file: Path, written: Mapping[str, Any], edited: Mapping[str, Any]) -> str:
    """Say how to apply the edits of a config.yaml that are not in `report`; empty if none is."""
    found = changes({**written, "report": None}, {**edited, "report": None})
    secrets = Redactor(environment_secrets())
    overrides = [secrets.override(_override(key, *pair)) for key, pair in found.items()]
    if not overrides:
        return ""
    return (
        f"of the edits in {file} only `report` counts, not {', '.join(found)}. "
        f"To run with the others, give `hmmlab rerun` {shlex.join(overrides)}"
    )


def _override(key: str, before: Any, after: Any) -> str:
    return f"~{key}" if after is UNSET else f"{'+' * (before is UNSET)}{key}={_text(after)}"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_text(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_text, value))}]"
    if not isinstance(value, str):
        return "null" if value is None else str(value).lower()
    parsed = parse(f"key={value}") if not set(value) & set(",:[]{}") else None
    return value if parsed and parsed.value() == value else quoted(value)
