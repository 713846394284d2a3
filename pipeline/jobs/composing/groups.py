"""Hydra's config groups: their options, and the files that a composition will load."""

import glob
import math
import os
import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.override_parser.types import IntervalSweep

from ....conf.compat.config_keys import YAML_GRAPHS, package_of, parse_yaml
from ....conf.compat.later_keys import is_interpolated
from ...modules import package_folders
from .overrides import is_swept, key_of, parse
from .search_path import packaged_folder, shadowing_files


class Default(NamedTuple):
    """A file that is loaded. `group` is its key in a defaults list, such as `override /lm`."""

    name: str
    file: Path
    group: str = ""


def options_of(group: str, folders: Sequence[Path | None]) -> list[str]:
    """List a group's options, packaged or in the folders; none if there is no such group."""
    places = (folder / group for folder in (packaged_folder(), *folders) if folder)
    return sorted({file.stem for place in places for file in place.glob("*.yaml")})


def option_file(group: str, option: str, folders: Sequence[Path | None]) -> dict[str, Any]:
    """Return what an option's file sets, at its place in the whole configuration."""
    name = f"{group}/{option}"
    for folder in filter(None, (*folders, packaged_folder())):
        if (file := folder / f"{name}.yaml").is_file():
            text = file.read_text("utf-8", "replace")
            return {group: parse_yaml(text)} if package_of(name, text) else parse_yaml(text)
    return {}


def missing_header_warnings(
    choices: Mapping[str, str], written: Mapping[str, Any], folders: Sequence[str]
) -> Iterator[str]:
    """Warn of the user's options whose graph or outputs land under their group's key, unread."""
    for (group, option), folder in product(choices.items(), folders):
        if (file := Path(folder, group, f"{option}.yaml")).is_file():
            text = file.read_text("utf-8", "replace")
            keys = sorted(parse_yaml(text).keys() & {"graph", "outputs"})
            is_under_group = package_of(f"{group}/{option}", text) == group.replace("/", ".")
            if keys and is_under_group and not is_interpolated(group, written):
                yield (
                    f"{file} lacks the first line `# @package _global_`, so it sets "
                    f"{group}.{keys[0]}, which nothing reads, and not {keys[0]}"
                )


def group_options(override: str, folder: Path | None) -> list[str]:
    """Return one override for each option that this one chooses; none if it sets a value."""
    key, parsed = override.partition("=")[0], parse(override)
    known = options_of(key_of(override).partition("@")[0], [folder])
    if not parsed or isinstance(parsed.value(), dict) or not (known or "/" in key):
        return []
    if not parsed.is_sweep_override():
        return [override]
    sweep: Any = parsed.value()
    if hasattr(sweep, "filter"):  # glob(...)
        return [f"{key}={option}" for option in sweep.filter(known)]
    if not parsed.is_discrete_sweep():
        raise ValueError(f"{override}: {key} is a group, whose options are {', '.join(known)}")
    return [f"{key}={option}" for option in parsed.sweep_string_iterator()]


def defaults_list(
    overrides: Sequence[str], folder: Path | None, released: bool = False
) -> list[Default]:
    """Follow the defaults lists from config.yaml and the overrides, without composing.

    It has every file that a job of the command may load, and options that others then replace.
    With `released`, the experiments are those that the releases wrote, without recipes.
    """
    folders = [packaged_folder(), *_search_path(overrides)]
    folders.insert(0 if released else len(folders), YAML_GRAPHS)
    if folder:
        folders.insert(0 if shadowing_files(folder) else 1 + released, folder)
    found: list[Default] = []

    def follow(parent: str, group: str, options: Any) -> None:
        if options == "???":  # not yet chosen; as a pattern it would match three-letter names
            return
        path = re.sub(r"^.* |@.*", "", group)
        for option in options if isinstance(options, list) else [options]:
            pattern = re.sub(r"\$\{.*\}", "*", re.sub(r"@.*|\.yaml$", "", str(option)))
            pattern = posixpath.normpath(posixpath.join("/", parent, path, pattern)).lstrip("/")
            files = dict(pair for place in reversed(folders) for pair in _matching(place, pattern))
            for name, file in files.items():
                if (default := Default(name, file, group)) not in found:
                    found.append(default)
                    for key, value in _defaults_of(file):
                        follow(posixpath.dirname(name), str(key), value)

    follow("", "", "config")
    for override in overrides:
        key, _, value = override.lstrip("+").partition("=")
        if any((place / key.partition("@")[0]).is_dir() for place in folders):
            names = ["*"] if "glob(" in value else re.findall(r"[\w./+-]+", value)
            follow("", f"override {key}", names)
    return found


def _matching(folder: Path, pattern: str) -> Iterator[tuple[str, Path]]:
    for name in glob.iglob(f"{pattern}.yaml", root_dir=folder, include_hidden=True):
        yield name.removesuffix(".yaml").replace(os.sep, "/"), folder / name


def _defaults_of(file: Path) -> Iterator[tuple[Any, Any]]:
    entries = parse_yaml(file.read_text("utf-8", "replace")).get("defaults")
    for entry in entries if isinstance(entries, list) else ():
        yield from entry.items() if isinstance(entry, dict) else [("", entry)]


def _search_path(overrides: Sequence[str]) -> Iterator[Path]:
    for override in overrides:
        parsed = parse(override) if key_of(override) == "hydra.searchpath" else None
        paths = parsed and parsed.value()
        for path in map(str, paths) if isinstance(paths, list) else ():
            scheme, _, place = path.rpartition("://")
            places = package_folders(place.replace("/", ".")) if scheme == "pkg" else [place]
            yield from map(Path, places)


def alternatives(override: str, folder: Path | None) -> list[str]:
    """List the override as each job has it. One whole number stands for an interval's values."""
    if not is_swept(override) or not (parsed := parse(override)):
        return [override]
    key = override.partition("=")[0]
    if isinstance(interval := parsed.value(), IntervalSweep):
        return [f"{key}={math.ceil(interval.start or 0)}"]
    return group_options(override, folder) or [f"{key}={v}" for v in parsed.sweep_string_iterator()]
