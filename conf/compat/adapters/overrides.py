"""Keeps overrides and files that were written for an earlier release working.

Nothing here matters to a configuration in today's names. There are three cases:

- Nodes and keys have been renamed. conf/compat/config_keys.py serves their former names,
  and conf/compat/yaml_graphs.py the nodes that have moved into recipes.
- `features`, `init` and the other `FORMERLY_FREE_KEYS` have become groups. A user may still have
  a setting of that name, whose overrides are escaped so that Hydra does not take them for a
  choice, or a group of that name, whose choice replaces the packaged one.
- `systems` and the other `LATER_KEYS` have become settings of every experiment. A user may still
  have a setting of that name, which conf/compat/later_keys.py recognises.
"""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ....pipeline.graph.functions import find_stage
from ....pipeline.jobs.composing.groups import defaults_list, group_options, options_of
from ....pipeline.jobs.composing.overrides import key_of, parse, unquoted
from ....pipeline.modules import PROJECT, add_import_folders
from .. import config_keys, later_keys
from ..config_keys import WITHOUT_RECIPES, Entry, Rename
from ..table import FORMERLY_FREE_KEYS
from ..yaml_graphs import needs_yaml_graph

ESCAPE_KEYS = {"": "_changed", "+": "_added"}
"""The key under which `escape` puts an override, by the override's prefix."""


def former_names(overrides: Sequence[str], folder: Path | None) -> list[Rename]:
    """Return the renames that must be undone for these overrides and the files that they load."""

    def arguments_of(stage: str) -> Collection[str]:
        add_import_folders([*map(str, [folder] if folder else []), os.getcwd()])
        try:
            return find_stage(unquoted(stage), f"{PROJECT}.stages").arguments
        except ValueError:  # planning will report it
            return ()

    files = _loaded_files(overrides, folder)
    if config_keys.has_later_experiment(files, overrides):
        return []
    written = list(_entries(overrides))
    renames = config_keys.renames_in_use(files, written, arguments_of)
    released, current = (
        {default.name: default.file for default in defaults_list(overrides, folder, is_released)}
        for is_released in (True, False)
    )
    deleted = [key_of(override) for override in overrides if override.startswith("~")]
    needs_yaml = needs_yaml_graph(released, current, written, deleted, renames)
    return [*renames, WITHOUT_RECIPES] if needs_yaml else []


def translate_overrides(overrides: Sequence[str], folder: Path | None) -> list[str]:
    """Put today's names in the overrides into the former ones, wherever those are in use."""
    files, renames = _loaded_files(overrides, folder), former_names(overrides, folder)
    return list(config_keys.former_overrides(overrides, _entries(overrides), files, renames))


def declare_seed_axes(config: dict[str, Any], overrides: list[str], folders: list[str]) -> None:
    """Add `repeat_axes` to the settings of a user's copy of a released experiment."""
    for folder in folders:
        files = _loaded_files(overrides, Path(folder))
        config_keys.declare_seed_axes(config, files, list(map(key_of, overrides)))


def drop_unset_keys(config: DictConfig, overrides: list[str], folders: list[str]) -> None:
    """Remove our default of each later key for which the user's files have their own."""
    written: Any = OmegaConf.to_container(config)
    defined = later_keys.defined_keys(_all_files(overrides, folders), overrides)
    for key in later_keys.LATER_KEYS.keys() - defined - set(map(key_of, overrides)):
        if later_keys.has_fallback(key, written):
            config.pop(key, None)


def users_own_keys(written: dict[str, Any], overrides: list[str], folders: list[str]) -> set[str]:
    """Return the later keys that are settings of the user's, and so not hmmlab's."""
    return set(later_keys.users_own_keys(written, _all_files(overrides, folders), overrides))


def _all_files(overrides: Sequence[str], folders: list[str]) -> dict[str, Path]:
    return {k: v for folder in folders for k, v in _loaded_files(overrides, Path(folder)).items()}


def _entries(overrides: Sequence[str]) -> Iterator[Entry]:
    for override in overrides:
        text = override.partition("=")[2]
        parsed = parse(override) if text.startswith("{") else None
        value = parsed.value() if parsed and not parsed.is_sweep_override() else text
        yield from config_keys.entries(value, key_of(override))


def _loaded_files(overrides: Sequence[str], folder: Path | None) -> dict[str, Path]:
    if not folder and "hydra.searchpath" not in map(key_of, overrides):
        return {}  # only the user's files can use a former name
    files = {default.name: default.file for default in defaults_list(overrides, folder, True)}
    for old, new in config_keys.FORMER_FILES.items():
        if folder and new in files and (folder / f"{old}.yaml").is_file():
            files[old] = folder / f"{old}.yaml"
    return files


def resolve_legacy_overrides(
    overrides: Sequence[str],
    folder: Path | None,
    compose_groups: Callable[[Sequence[str], Path | None], DictConfig],
) -> list[str]:
    """Escape the overrides that mean a user's setting and not the group of the same name.

    It also removes the packaged choice from a group that the user's file chooses from again.
    """
    overrides = [override for override in overrides if not is_group_removal(override)]
    overrides = list(_escape_later_keys(overrides, folder))
    ambiguous = [
        override
        for override in overrides
        if key_of(override) in FORMERLY_FREE_KEYS and group_options(override, folder)
    ]
    if folder:
        overrides += _group_removals(overrides, folder)
    if not ambiguous:
        return overrides
    config = compose_groups([other for other in overrides if other not in ambiguous], folder)
    choices = config.hydra.runtime.choices

    def resolve(override: str) -> str:
        key = key_of(override)
        values = [unquoted(option.partition("=")[2]) for option in group_options(override, folder)]
        names_option = bool(set(values) & set(options_of(key, [folder])))
        if override.startswith("+"):
            is_setting = not names_option and not values[0].startswith("[")
        elif key not in config.keys():  # noqa: SIM118  (`in` passes over a missing value)
            is_setting = False
        else:
            is_scalar = OmegaConf.is_missing(config, key) or not OmegaConf.is_dict(config[key])
            is_setting = (
                key not in choices or values == ["null"] or (is_scalar and not names_option)
            )
        if is_setting:
            return escape(override)
        return override.lstrip("+") if key in choices else override

    return [resolve(override) if override in ambiguous else override for override in overrides]


def _escape_later_keys(overrides: Sequence[str], folder: Path | None) -> Iterator[str]:
    """Hydra would refuse to add a key that is there, and to put a list over a user's mapping."""
    for override in overrides:
        key, _, value = override.partition("=")
        is_ours = key_of(key) in later_keys.LATER_KEYS and not group_options(override, folder)
        if not is_ours or value[:1] == "{":
            yield override
        elif key == f"+{key_of(key)}":
            yield escape(override)
        else:
            is_mapping = any(rename.old == key for rename in former_names(overrides, folder))
            yield escape(override) if is_mapping else override


def _group_removals(overrides: Sequence[str], folder: Path) -> Iterator[str]:
    """Hydra refuses a group that is chosen twice, so each earlier, packaged choice is removed."""
    experiment = [override for override in overrides if key_of(override) == "experiment"]
    first = [option for override in experiment for option in group_options(override, folder)[:1]]
    defaults = defaults_list(first[-1:], folder)
    for group in FORMERLY_FREE_KEYS:
        chosen = [d.file.stem for d in defaults if d.group in (f"/{group}", f"optional /{group}")]
        earlier = set(chosen) & set(options_of(group, [])) - set(chosen[-1:])
        yield from (f"~{group}={option}" for option in sorted(earlier))


def is_group_removal(override: str) -> bool:
    """Tell whether an override removes a packaged choice in favour of a user's group."""
    return override.startswith("~") and "=" in override and key_of(override) in FORMERLY_FREE_KEYS


def escape(override: str) -> str:
    """Rewrite an override of a setting that is named like a group, so that Hydra accepts it."""
    if override.startswith("~"):
        return f"++{ESCAPE_KEYS['']}.{key_of(override)}=null"
    return f"++{ESCAPE_KEYS['+' * override.startswith('+')]}.{override.lstrip('+')}"


def unescape(override: str) -> str:
    """Undo `escape`."""
    for prefix, key in ESCAPE_KEYS.items():
        if override.startswith(f"++{key}."):
            return prefix + override.partition(".")[2]
    return override


def apply_escaped(config: DictConfig) -> dict[str, Any]:
    """Move the values of escaped overrides to the settings that they meant.

    Returns those that are for a later key whose place a mapping of the user's has taken.
    """
    displaced = {}
    for key in ESCAPE_KEYS.values():
        values: Any = OmegaConf.to_container(config.pop(key, OmegaConf.create()))
        for name, value in values.items():
            is_later = name in later_keys.LATER_KEYS and value is not None
            if is_later and OmegaConf.is_dict(OmegaConf.select(config, name)):
                displaced[name] = value
            else:
                config[name] = value
    return displaced
