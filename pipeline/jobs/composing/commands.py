"""A Hydra command line, and the sweep that it and the files that it chooses declare."""

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ....conf.compat.adapters.overrides import translate_overrides
from ...messages import say
from .compose import compose_config, for_hydra, launch_jobs
from .errors import plain_errors
from .groups import group_options
from .optuna_settings import check_optuna_settings, is_optuna
from .overrides import is_swept, key_of, quote_if_needed

_SWEEPING = ("-m", "--multirun", "hydra.mode=MULTIRUN")
_FOLDER = ("-cd", "--config-dir")
_HELP = ("-h", "--help")


@dataclass(frozen=True)
class Command:
    """A parsed command line of `hmmlab run` or `hmmlab plan`.

    Hydra is called once with each of `calls`: files that declare different sweeps need one each.
    `swept` holds the keys that take several values, as they are written. `tracking` is false if
    no job of a sweep is to be logged. `arguments` are the words as they were given.
    `is_batched_grid` says that all jobs are known beforehand, but are not launched at one time.
    """

    calls: list[list[str]]
    flags: list[str]
    folder: Path | None
    sweeping: bool
    swept: tuple[str, ...] = ()
    tracking: bool = True
    arguments: tuple[str, ...] = ()
    is_batched_grid: bool = False

    def call(self, task: Callable[[DictConfig], Any], overrides: Sequence[str]) -> None:
        """Have Hydra run `task` for each job of one of `calls`."""
        with _without_compat_groups() if set(_HELP) & set(self.flags) else nullcontext():
            launch_jobs(task, overrides, self.flags, self.folder)


@contextmanager
def _without_compat_groups() -> Iterator[None]:
    """Hydra's help takes every folder of YAML files for a group, also those in conf/compat."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            yield
    finally:  # Hydra exits after its help
        print(re.sub(r"(?m)^compat/yaml/.*\n", "", printed.getvalue()), end="")


def is_sweep(arguments: Sequence[str]) -> bool:
    """Tell whether the command line itself asks for a sweep."""
    return any(argument in _SWEEPING for argument in arguments)


def swept_keys(arguments: Iterable[str]) -> tuple[str, ...]:
    """Return the keys that take several values, as they are written."""
    swept = (text for text in arguments if is_swept(quote_if_needed(text, sweeping=True)))
    return tuple(dict.fromkeys(override.partition("=")[0] for override in swept))


def read_command(arguments: Sequence[str]) -> Command:
    """Parse a command line, and look for a sweep in the files that it chooses."""
    given, flags, folder = split_arguments(arguments)
    given, sweeping = translate_overrides(given, folder), is_sweep(arguments)
    overrides = [quote_if_needed(override, sweeping) for override in given]
    if set(_HELP) & set(flags):
        return Command([["experiment=baseline", *overrides]], flags, folder, sweeping=False)
    overrides = for_hydra(overrides, folder)
    command = Command([overrides], flags, folder, sweeping, arguments=tuple(arguments))
    # Any other flag asks for something other than the usual composition.
    if set(flags) - {*_SWEEPING, "-r", "--run"}:
        return replace(command, swept=swept_keys(given))
    options_may_declare = bool(folder) or any(key_of(text).startswith("hydra") for text in given)
    configs = _group_configs(overrides, folder, every=options_may_declare)
    if not sweeping and all(config.hydra.mode != RunMode.MULTIRUN for config in configs.values()):
        return replace(command, swept=swept_keys(given))
    return _sweep(replace(command, flags=["--multirun"], sweeping=True), given, configs)


def split_arguments(arguments: Sequence[str]) -> tuple[list[str], list[str], Path | None]:
    """Separate overrides, flags and --config-dir. Hydra refuses a flag between two overrides."""
    overrides: list[str] = []
    flags: list[str] = []
    folder = None
    remaining = iter(arguments)
    for argument in remaining:
        name, equals, value = argument.partition("=")
        if name in _FOLDER:
            if not (value := value if equals else next(remaining, "")):
                raise ValueError(f"{name} needs a folder")
            folder = Path(os.path.abspath(os.path.expanduser(value)))
        else:
            is_override = (equals or argument[:1] == "~") and argument[0] != "-"
            (overrides if is_override else flags).append(argument)
    return overrides, flags, folder


def _group_configs(
    overrides: list[str], folder: Path | None, every: bool
) -> dict[tuple, DictConfig]:
    """The configuration for each combination of the swept groups' options, or for the first."""
    fixed = [override for override in overrides if not is_swept(override)]
    groups = filter(None, (group_options(swept, folder) for swept in filter(is_swept, overrides)))
    combinations = product(*(options if every else options[:1] for options in groups))
    return {chosen: compose_config([*chosen, *fixed], folder) for chosen in combinations}


def _sweep(command: Command, given: list[str], configs: dict[tuple, DictConfig]) -> Command:
    """A sweep that files declare is written out, so that it works as one on the command line."""
    declared = {chosen: _declared_sweep(config) for chosen, config in configs.items()}
    alike = len(set(map(tuple, declared.values()))) == 1
    calls, swept, batch_sizes = [], list(swept_keys(given)), []
    for chosen, config in list(configs.items())[: 1 if alike else None]:
        fixed = {} if alike else {key_of(option): option for option in chosen}
        overrides = [*declared[chosen], *(fixed.get(key_of(text), text) for text in given)]
        overrides = _without_replaced([quote_if_needed(text, sweeping=True) for text in overrides])
        swept += swept_keys(overrides)
        if is_optuna(config):
            check_optuna_settings(config, overrides)
        overrides = for_hydra(overrides, command.folder)
        if config.hydra.sweeper._target_.endswith(".BasicSweeper"):
            batch_sizes.append(config.hydra.sweeper.max_batch_size)
            # Hydra first composes without the swept groups, and would refuse the keys they bring.
            overrides = [
                text
                for override in overrides
                for text in (
                    *group_options(override, command.folder)[: is_swept(override)],
                    override,
                )
            ]
        calls.append([*overrides, *["hydra.sweeper.params=null"] * bool(declared[chosen])])
    with plain_errors():
        tracking = "tracking" in swept or any(config.get("tracking") for config in configs.values())
    is_batched = len(batch_sizes) == len(calls) and (len(calls) > 1 or bool(batch_sizes[0]))
    command = replace(command, tracking=tracking, is_batched_grid=is_batched)
    return replace(command, calls=calls, swept=tuple(dict.fromkeys(swept)))


def _declared_sweep(config: DictConfig) -> list[str]:
    with plain_errors():
        params = OmegaConf.select(config, "hydra.sweeper.params") or {}
        return [f"{key}={values}" for key, values in params.items()]


def _without_replaced(overrides: list[str]) -> list[str]:
    """Of a key that is given twice, a sweeper keeps the last."""
    kept = []
    for index, override in enumerate(overrides):
        later = [other for other in overrides[index + 1 :] if key_of(other) == key_of(override)]
        if later and is_swept(override):
            say(f"note: {later[-1]} replaces the sweep {override}")
        else:
            kept.append(override)
        if key_of(override) == "output" and "," in override:
            say(f"warning: {override} names one folder, in which each job gets its own")
    return kept
