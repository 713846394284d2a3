"""Finds the settings that nothing reads, such as a mistyped key that was added with +."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....conf.compat.config_keys import parse_yaml
from .errors import dotted_keys, nearest_key
from .groups import option_file
from .overrides import key_of
from .search_path import packaged_folder
from .settings import Settings

Key = tuple[str, ...]

_READ_BY_HMMLAB = (
    *("name", "corpora", "corpus", "data.name", "executor", "workers", "output", "tracking"),
    *("outputs", "report", "dev_errors", "dev_folds", "optional_corpora", "choose_by"),
    *("conflicts", "data_root", "download", "repeat_axes"),
)
_CHOSEN_BY_GROUPS = ("corpus.stage", "corpus.layout", "data.name", "executor.name")
_INNERMOST = re.compile(r"\$\{([^${}]*)\}")
_SELECTING = re.compile(r"oc\.(?:select|deprecated|dict\.\w+):\s*['\"]?([^,'\"]*).*")
_ANCHORED = re.compile(r"^\s*(\w+):\s*&", re.MULTILINE)
_ANY = "*"


def unused_key_warnings(settings: Settings, needed: Collection[str]) -> Iterator[str]:
    """Warn of each override, and each key in the user's files, that nothing reads.

    `needed` are the nodes that the run's outputs depend on.
    """
    written = settings.written
    nodes = list(settings.config.get("graph") or {})
    given = [key_of(text) for text in settings.overrides if not text.startswith("~")]
    for group in (key for key in given if key in settings.choices and key != "experiment"):
        yield from _overruled(group, settings)
    given = [key for key in given if key not in settings.choices]
    if (executor := settings.config.get("executor") or {}).get("name") == "local":
        unread = (key for key, value in executor.items() if key != "name" and value is not None)
        yield from (f"executor.{key} has no effect with the local executor" for key in unread)
    in_run = _read_keys(settings, needed, exact=True)
    for key in given:
        path = _parts(key)
        if path[0] == "graph" and path[1:] and path[1] in nodes:
            if settings.config["graph"][path[1]] and not _overlaps(path, in_run):
                yield f"{key} has no effect: no output of this run needs the node {path[1]}"
        elif not _overlaps(path, in_run):
            yield _warning(key, written, in_run)
    if not settings.folders or not written:
        return
    # A file also serves other data and other outputs than this run's.
    in_any_run = _read_keys(settings, nodes, exact=False)
    exempt = {*given, *_general_keys()}
    anchors = _anchors(settings.folders)
    for key in dotted_keys(written):
        path = _parts(key)
        is_outermost = len(path) == 1 or _overlaps(path[:-1], in_any_run)
        if is_outermost and not _overlaps(path, in_any_run) and _value(written, path) is not None:
            is_given = any(_overlaps(path, {_parts(other)}) for other in given)
            if key not in exempt and not is_given and not _holds_anchor(key, written, anchors):
                yield _warning(key, written, in_any_run)


def _overruled(group: str, settings: Settings) -> Iterator[str]:
    """A file that builds on an experiment is merged after that experiment's options."""
    option = settings.choices[group]
    content = option_file(group, option, list(map(Path, settings.folders)))
    chosen_keys = _CHOSEN_BY_GROUPS if settings.written else ()  # `hmmlab decode` has none
    for key in dotted_keys(content):
        value = _value(content, path := _parts(key))
        in_graph = path[0] == "graph" and path[2:3] in (("stage",), ("params",))
        is_decisive = (in_graph or key in chosen_keys) and not isinstance(value, dict)
        by_override = key in map(key_of, settings.overrides)
        if is_decisive and not by_override and _value(settings.written, path) != value:
            yield f"{group}={option} does not take full effect: a later file sets {key}"


def _warning(key: str, written: dict[str, Any], read: set[Key]) -> str:
    real = [other for other in dotted_keys(written) if _overlaps(_parts(other), read)]
    if key == "evidence":
        return f"evidence={written[key]} is taken as full; the choices are full and quick"
    nearest = None if key in _general_keys() else nearest_key(key, real)
    return f"nothing reads {key}" + (f"; did you mean '{nearest}'?" if nearest else " in this run")


def _read_keys(settings: Settings, nodes: Collection[str], exact: bool) -> set[Key]:
    """What hmmlab and these nodes read, and all that is interpolated into that."""
    pending = [*map(_parts, _READ_BY_HMMLAB), *(("graph", node) for node in nodes)]
    pending += [(key,) for key in settings.options]
    pending += [("evidence",)] * (settings.config.get("evidence") in ("full", "quick"))
    read: set[Key] = set()
    while pending:
        if (key := pending.pop()) not in read:
            read.add(key)
            for place, text in _interpolations(settings.written, (), key):
                pending += _references(text, place, settings.config if exact else None)
    return read


def _interpolations(value: Any, place: Key, wanted: Key) -> Iterator[tuple[Key, str]]:
    """The interpolations under `wanted`, or on the way there."""
    if isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if not wanted or wanted[0] in (_ANY, str(name)):
                yield from _interpolations(inner, (*place, str(name)), wanted[1:])
    elif isinstance(value, str) and "${" in value:
        yield place, value


def _references(text: str, place: Key, config: dict[str, Any] | None) -> list[Key]:
    """Without `config`, an inner interpolation stands for any value."""
    keys: list[Key] = []

    def record(match: re.Match[str]) -> str:
        name = selected[1] if (selected := _SELECTING.fullmatch(match[1])) else match[1].strip()
        if ":" in name:  # another resolver
            return _ANY
        ups = len(name) - len(name.lstrip("."))
        keys.append((*(place[:-ups] if ups else ()), *_parts(name)))
        value = _value(config, keys[-1])
        return str(value) if isinstance(value, str | int) and "$" not in str(value) else _ANY

    while (shorter := _INNERMOST.sub(record, text)) != text:
        text = shorter
    return keys


def _parts(key: str) -> Key:
    return tuple(_ANY if _ANY in part else part for part in re.split(r"[.\[\]]+", key) if part)


def _value(config: Any, key: Key) -> Any:
    for part in key:
        named = config.items() if isinstance(config, dict) else ()
        config = next((value for name, value in named if str(name) == part), None)
    return config


def _overlaps(key: Key, read: set[Key]) -> bool:
    """Whether any of it is read."""
    return any(all(b in (a, _ANY) for a, b in zip(key, other, strict=False)) for other in read)


def _general_keys() -> set[str]:
    """Every experiment has these, whether it reads them or not."""
    return set(dotted_keys(parse_yaml((packaged_folder() / "config.yaml").read_text("utf-8"))))


def _anchors(folders: list[str]) -> set[str]:
    """YAML copies an anchor's value before any of this sees it."""
    anchors = set()
    for file in (file for folder in folders for file in Path(folder).glob("*/*.yaml")):
        with suppress(OSError):
            anchors.update(_ANCHORED.findall(file.read_text("utf-8", "replace")))
    return anchors


def _holds_anchor(key: str, written: dict[str, Any], anchors: set[str]) -> bool:
    value = _value(written, _parts(key))
    inner = dotted_keys(value) if isinstance(value, dict) else ()
    return any(name.rpartition(".")[2] in anchors for name in (key, *inner))
