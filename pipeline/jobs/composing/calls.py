"""The two ways into Hydra: composing one job's settings, and running a task for each job."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ....conf.compat.table import FORMERLY_FREE_KEYS
from ...modules import add_import_folders
from .mistakes import dotted_keys, plain_errors, unknown_key
from .overrides import is_swept, is_withdrawal, key_of, parse, protect, set_aside, unquoted
from .search_path import PACKAGE, option_file, options_of, own_hydra
from .settings import Settings, read_settings

_NOT_OVERRIDDEN = re.compile(r"Could not override '([^']+)'")
_CHOSEN_TWICE = re.compile(r"Multiple values for (\w+)\. .*'override \1: ([^']+)'")


def compose(overrides: Sequence[str], folder: Path | None = None) -> Settings:
    """The settings of one job, without starting Hydra's launcher."""
    folder = folder and Path(os.path.abspath(folder))
    overrides = sort_out([protect(override, sweeping=False) for override in overrides], folder)
    config = composed(overrides, folder)
    with own_hydra(folder):
        HydraConfig.instance().set_config(config)
        return read_settings(config)


def composed(overrides: Sequence[str], folder: Path | None) -> DictConfig:
    """With Hydra's own settings."""
    with _explained(overrides, folder):
        return _composed(overrides, folder)


def _composed(overrides: Sequence[str], folder: Path | None) -> DictConfig:
    with (
        plain_errors(),
        own_hydra(folder),
        hydra.initialize_config_module(PACKAGE, "hmmlab", "1.3"),
    ):
        try:
            return hydra.compose("config", list(overrides), return_hydra_config=True)
        except RecursionError:
            raise ValueError(
                "a file includes itself through its defaults: if it has the name of the hmmlab "
                "file that it builds on, rename it"
            ) from None


def call_hydra(
    task: Callable[[DictConfig], Any],
    overrides: Sequence[str],
    flags: Sequence[str],
    folder: Path | None,
    has_mode: bool = True,
) -> None:
    """`task` is called for each job, and what it returns goes to the sweeper.

    `has_mode` is false if `hydra.mode` is known to be unset.
    """
    mistakes: list[Exception] = []

    def job(config: DictConfig) -> Any:
        try:
            return task(config)
        except (ValueError, OSError) as error:  # Hydra would add lines of its own
            if HydraConfig.get().mode == RunMode.MULTIRUN:
                raise
            mistakes.append(error)

    skipping = nullcontext() if has_mode else _mode_unset()
    before, full_error = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv = ["hmmlab", *overrides, *flags]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra prints errors itself, and exits
    try:
        with _explained(overrides, folder), plain_errors(), own_hydra(folder), skipping:
            hydra.main(f"pkg://{PACKAGE}", "config", version_base="1.3")(job)()
    finally:
        sys.argv = before
        if full_error is None:
            del os.environ["HYDRA_FULL_ERROR"]
    if mistakes:
        raise mistakes[0]


@contextmanager
def _mode_unset() -> Iterator[None]:
    """Hydra would compose everything a second time, only to read `hydra.mode`."""
    from hydra._internal.hydra import Hydra

    looking = Hydra.get_mode

    def unset(*_: Any, **__: Any) -> None:
        Hydra.get_mode = looking  # type: ignore[method-assign]

    Hydra.get_mode = unset  # type: ignore[method-assign]
    try:
        yield
    finally:
        unset()


def group_options(override: str, folder: Path | None) -> list[str]:
    """One override for each option that it chooses from a group; none if it sets a value."""
    key, parsed = override.partition("=")[0], parse(override)
    known = options_of(key_of(override).partition("@")[0], [folder] if folder else [])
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


def sort_out(overrides: Sequence[str], folder: Path | None, withdraw: bool = True) -> list[str]:
    """Keeps what is named like a group working as it did before that group existed.

    Such an override may mean the experiment's own setting, and is then set aside. A user's own
    group of that name, in a defaults list or added with +, takes the place of the packaged choice.
    Finding that out costs a composition, which a caller may try without: see `is_chosen_twice`.
    """
    overrides = [one for one in overrides if not is_withdrawal(one)]
    if folder and withdraw:
        overrides += _withdrawals(overrides, folder)
    doubtful = [
        one for one in overrides if key_of(one) in FORMERLY_FREE_KEYS and group_options(one, folder)
    ]
    doubtful = [one for one in doubtful if not is_withdrawal(one)]
    if not doubtful:
        return list(overrides)
    config = _frame([one for one in overrides if one not in doubtful], folder)

    def is_setting(override: str) -> bool:
        key, options = key_of(override), options_of(key_of(override), [folder] if folder else [])
        values = [unquoted(one.partition("=")[2]) for one in group_options(override, folder)]
        if override.startswith("+"):
            return not set(values) & set(options) and not values[0].startswith("[")
        if key not in config.keys():  # noqa: SIM118  (`in` passes over a missing value)
            return False
        if key not in config.hydra.runtime.choices or values == ["null"]:
            return True
        is_scalar = OmegaConf.is_missing(config, key) or not OmegaConf.is_dict(config[key])
        return is_scalar and not set(values) & set(options)

    def sorted_out(override: str) -> str:
        if is_setting(override):
            return set_aside(override)
        return (
            override.lstrip("+") if key_of(override) in config.hydra.runtime.choices else override
        )

    return [sorted_out(one) if one in doubtful else one for one in overrides]


def is_chosen_twice(error: ValueError) -> bool:
    """Whether composing failed for want of a withdrawal."""
    return bool(_CHOSEN_TWICE.match(str(error)))


def _withdrawals(overrides: Sequence[str], folder: Path) -> list[str]:
    """Removes the earlier choice from each group that the experiment chooses from twice."""
    chosen = [one for one in overrides if key_of(one) == "experiment"]
    found: list[str] = []
    while twice := _CHOSEN_TWICE.match(_fault([*chosen, *found], folder)):
        others = (f"~{twice[1]}={one}" for one in options_of(twice[1], []) if one != twice[2])
        for withdrawal in others if twice[1] in FORMERLY_FREE_KEYS else ():
            if not _fault([*chosen, *found, withdrawal], folder).startswith(twice[0]):
                found.append(withdrawal)
                break
        else:
            break
    return found


def _fault(overrides: Sequence[str], folder: Path) -> str:
    try:
        _frame(overrides, folder)
    except ValueError as error:
        return str(error)
    return ""


def _frame(overrides: Sequence[str], folder: Path | None) -> DictConfig:
    """The configuration with only its groups chosen, each at its first option."""
    choices = [option for one in overrides for option in group_options(one, folder)[:1]]
    path = [one for one in overrides if key_of(one) == "hydra.searchpath" and not is_swept(one)]
    return _composed([*choices, *path], folder)


@contextmanager
def _explained(overrides: Sequence[str], folder: Path | None) -> Iterator[None]:
    """Hydra's advice for an unknown key is to add it, and then nothing would read it."""
    try:
        yield
    except ValueError as error:
        if not (found := _NOT_OVERRIDDEN.match(str(error))):
            raise
        key = found[1]
        if options_of(key, [folder] if folder else []):
            chosen = [one for one in overrides if key_of(one) == "experiment"]
            raise ValueError(_lacking_group(key, _frame(chosen, folder))) from error
        config = _frame(overrides, folder)
        add_import_folders([*map(str, [folder] if folder else []), os.getcwd()])
        if advice := _options_with(key, folder):
            raise ValueError(advice) from error
        content: Any = OmegaConf.to_container(config)
        if not key.startswith("hydra"):
            del content["hydra"]
        raise ValueError(unknown_key(key, content, config.hydra.runtime.choices)) from error


def _options_with(key: str, folder: Path | None) -> str:
    """For a key such as refine.rate, which only some of a group's options have."""
    group, folders = key.partition(".")[0], [folder] if folder else []
    having = [
        option
        for option in options_of(group, folders)
        if group != "corpus" and key in dotted_keys(option_file(group, option, folders))
    ]
    return (
        ""
        if not having
        else (
            f"{key} is a setting of {group}={', '.join(having)} only. To sweep over other options "
            f"too, write ++{key}=..."
        )
    )


def _lacking_group(group: str, config: DictConfig) -> str:
    choices = config.hydra.runtime.choices
    groups = [key for key in choices if "/" not in key and key not in ("experiment", "graph")]
    return (
        f"the experiment {choices.experiment} has no choice of {group}; "
        f"its groups are {', '.join(sorted(groups))}"
    )
