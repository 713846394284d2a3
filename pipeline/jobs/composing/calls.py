"""The two ways into Hydra: composing one job's settings, and running a task for each job."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ....conf.former_names import FORMERLY_FREE_KEYS
from ...modules import add_import_folders
from .mistakes import plain_errors, unknown_key
from .overrides import is_swept, key_of, parse, protect, set_aside, unquoted
from .search_path import PACKAGE, options_of, own_hydra
from .settings import Settings, read_settings

_NOT_OVERRIDDEN = re.compile(r"Could not override '([^']+)'")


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
) -> None:
    """`task` is called for each job, and what it returns goes to the sweeper."""
    mistakes: list[Exception] = []

    def job(config: DictConfig) -> Any:
        try:
            return task(config)
        except (ValueError, OSError) as error:  # Hydra would add lines of its own
            if HydraConfig.get().mode == RunMode.MULTIRUN:
                raise
            mistakes.append(error)

    before, full_error = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv = ["hmmlab", *overrides, *flags]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra prints errors itself, and exits
    try:
        with _explained(overrides, folder), plain_errors(), own_hydra(folder):
            hydra.main(f"pkg://{PACKAGE}", "config", version_base="1.3")(job)()
    finally:
        sys.argv = before
        if full_error is None:
            del os.environ["HYDRA_FULL_ERROR"]
    if mistakes:
        raise mistakes[0]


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


def sort_out(overrides: Sequence[str], folder: Path | None) -> list[str]:
    """Sets aside the overrides that are named like a group but mean the experiment's setting."""
    doubtful = [
        one for one in overrides if key_of(one) in FORMERLY_FREE_KEYS and group_options(one, folder)
    ]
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

    return [set_aside(one) if one in doubtful and is_setting(one) else one for one in overrides]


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
        content: Any = OmegaConf.to_container(config)
        if not key.startswith("hydra"):
            del content["hydra"]
        raise ValueError(unknown_key(key, content, config.hydra.runtime.choices)) from error


def _lacking_group(group: str, config: DictConfig) -> str:
    choices = config.hydra.runtime.choices
    groups = [key for key in choices if "/" not in key and key not in ("experiment", "graph")]
    return (
        f"the experiment {choices.experiment} has no choice of {group}; "
        f"its groups are {', '.join(sorted(groups))}"
    )
