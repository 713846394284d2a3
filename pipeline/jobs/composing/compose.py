"""The two ways into Hydra: composing one job's settings, and running a task for each job."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import ConfigCompositionException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import ConfigAttributeError, ConfigKeyError

from ....conf.compat.adapters.overrides import (
    former_names,
    resolve_legacy_overrides,
    translate_overrides,
)
from ...modules import add_import_folders
from .config_loader import composing_with_caches
from .errors import dotted_keys, plain_errors, unknown_key_message
from .groups import group_options, option_file, options_of
from .overrides import is_swept, key_of, quote_if_needed
from .recipe_overrides import allow_recipe_keys
from .search_path import PACKAGE, isolated_hydra
from .settings import Settings, read_settings


def compose(overrides: Sequence[str], folder: Path | None = None) -> Settings:
    """Compose the settings of one job, without starting Hydra's launcher."""
    folder = folder and Path(os.path.abspath(folder))
    overrides = [quote_if_needed(override, sweeping=False) for override in overrides]
    overrides = translate_overrides(overrides, folder)
    return job_settings(for_hydra(overrides, folder), folder)


def job_settings(overrides: Sequence[str], folder: Path | None) -> Settings:
    """Compose one job's settings from overrides that are ready for Hydra."""
    config = compose_config(overrides, folder)
    with isolated_hydra(folder), composing_with_caches():
        HydraConfig.instance().set_config(config)
        return read_settings(config)


def for_hydra(overrides: Sequence[str], folder: Path | None) -> list[str]:
    """Rewrite the overrides that are right, but that Hydra would refuse as they are."""
    return allow_recipe_keys(resolve_legacy_overrides(overrides, folder, compose_groups), folder)


def compose_config(overrides: Sequence[str], folder: Path | None) -> DictConfig:
    """Compose the unresolved configuration, with its `hydra` section."""
    with (
        _hydra(overrides, folder),
        # With the job name that `hydra.main` gives, both use the same merged files.
        hydra.initialize_config_module(PACKAGE, Path(__file__).stem, "1.3"),
    ):
        try:
            return hydra.compose("config", list(overrides), return_hydra_config=True)
        except RecursionError:
            raise ValueError(
                "a file includes itself through its defaults: if it has the name of the hmmlab "
                "file that it builds on, rename it"
            ) from None


def compose_groups(overrides: Sequence[str], folder: Path | None) -> DictConfig:
    """Compose with only the overrides that choose from groups, each at its first option."""
    choices = [option for override in overrides for option in group_options(override, folder)[:1]]
    path = [text for text in overrides if key_of(text) == "hydra.searchpath" and not is_swept(text)]
    return compose_config([*choices, *path], folder)


def launch_jobs(
    task: Callable[[DictConfig], Any],
    overrides: Sequence[str],
    flags: Sequence[str],
    folder: Path | None,
) -> None:
    """Run Hydra's main, which calls `task` for each job and gives its result to the sweeper."""
    errors: list[Exception] = []

    def job(config: DictConfig) -> Any:
        try:
            return task(config)
        except (ValueError, OSError) as error:  # Hydra would add lines of its own
            if HydraConfig.get().mode == RunMode.MULTIRUN:
                raise
            errors.append(error)

    before, full_error = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv = ["hmmlab", *overrides, *flags]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra prints errors itself, and exits
    try:
        with _hydra(overrides, folder):
            hydra.main(f"pkg://{PACKAGE}", "config", version_base="1.3")(job)()
    finally:
        sys.argv = before
        if full_error is None:
            del os.environ["HYDRA_FULL_ERROR"]
    if errors:
        raise errors[0]


@contextmanager
def _hydra(overrides: Sequence[str], folder: Path | None) -> Iterator[None]:
    """Hydra's advice for an unknown key is to add it, and then nothing would read it."""
    with (
        plain_errors(),
        isolated_hydra(folder, former_names(overrides, folder)),
        composing_with_caches(),
    ):
        try:
            yield
        except ConfigCompositionException as error:
            keys = [key_of(override) for override in overrides if override[0] not in "+~"]
            if isinstance(error.__cause__, ConfigAttributeError | ConfigKeyError):
                missing = f"{error.__cause__.full_key}."
                if key := next((key for key in keys if f"{key}.".startswith(missing)), None):
                    raise ValueError(_unknown_key(key, overrides, folder)) from error
            elif type(error) is ConfigCompositionException and not error.__cause__:
                _require_groups(keys, overrides, folder)
            raise


def _require_groups(keys: Sequence[str], overrides: Sequence[str], folder: Path | None) -> None:
    """Refuse a choice from a group that the experiment lacks."""
    if groups := [key for key in keys if key != "experiment" and options_of(key, [folder])]:
        others = [override for override in overrides if key_of(override) not in groups]
        choices = compose_groups(others, folder).hydra.runtime.choices
        offered = {key for key in choices if "/" not in key} - {"experiment", "graph"}
        if lacking := [group for group in groups if group not in choices]:
            raise ValueError(
                f"the experiment {choices.experiment} has no choice of {lacking[0]}; "
                f"its groups are {', '.join(sorted(offered))}"
            )


def _unknown_key(key: str, overrides: Sequence[str], folder: Path | None) -> str:
    group = key.partition(".")[0]
    if group == "test_sets":
        return f"there is no setting '{key}'; to add it, write +{key}=..."
    options = options_of(group, [folder]) if group != "corpus" else []
    # A key such as refine.rate, which only some of a group's options have.
    if having := [o for o in options if key in dotted_keys(option_file(group, o, [folder]))]:
        return (
            f"{key} is a setting of {group}={', '.join(having)} only. To sweep over other options "
            f"too, write ++{key}=..."
        )
    config = compose_groups(overrides, folder)
    add_import_folders([*map(str, [folder] if folder else []), os.getcwd()])
    content: Any = OmegaConf.to_container(config)
    if not key.startswith("hydra"):
        del content["hydra"]
    return unknown_key_message(key, content, config.hydra.runtime.choices)
