"""A command line of Hydra's, and the sweep that it and the files that it chooses declare."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ...messages import say
from .calls import call_hydra, composed, group_options, is_chosen_twice, sort_out
from .mistakes import plain_errors
from .overrides import as_written, is_swept, is_withdrawal, key_of, protect, swept_keys

_SWEEPING = ("-m", "--multirun", "hydra.mode=MULTIRUN")
_FOLDER = ("-cd", "--config-dir")
_HELP = ("-h", "--help")


@dataclass(frozen=True)
class Command:
    """Hydra is called once with each of `calls`: files that declare different sweeps need one each.

    `swept` holds the keys that take several values, as they are written. `tracking` is false if
    no job of a sweep is to be logged, and `has_mode` if no file or override sets `hydra.mode`.
    """

    calls: list[list[str]]
    flags: list[str]
    folder: Path | None
    sweeping: bool
    swept: tuple[str, ...] = ()
    tracking: bool = True
    has_mode: bool = True

    def call(self, task: Callable[[DictConfig], Any], overrides: Sequence[str]) -> None:
        call_hydra(task, overrides, self.flags, self.folder, self.has_mode)


def is_sweep(arguments: Sequence[str]) -> bool:
    """Whether the command line itself asks for a sweep."""
    return any(argument in _SWEEPING for argument in arguments)


def run_hydra(task: Callable[[DictConfig], Any], arguments: Sequence[str]) -> None:
    """Calls `task` for each job of a Hydra command line."""
    command = read_command(arguments)
    for overrides in command.calls:
        command.call(task, overrides)


def read_command(arguments: Sequence[str]) -> Command:
    given, flags, folder = _split(arguments)
    sweeping = is_sweep(arguments)
    overrides = [protect(override, sweeping) for override in given]
    if set(_HELP) & set(flags):
        return Command([["experiment=baseline", *overrides]], flags, folder, sweeping=False)
    # None of the packaged files declares a sweep.
    may_declare = bool(folder) or any(key_of(one).startswith("hydra") for one in given)
    # Any other flag asks for something else than the usual composition.
    if set(flags) - {*_SWEEPING, "-r", "--run"} or not (sweeping or may_declare):
        own = sort_out(overrides, folder)
        return Command([own], flags, folder, sweeping, swept_keys(given), has_mode=may_declare)
    try:
        heads = _heads(own := sort_out(overrides, folder, withdraw=False), folder, may_declare)
    except ValueError as error:
        if not is_chosen_twice(error):
            raise
        heads = _heads(own := sort_out(overrides, folder), folder, may_declare)
    modes = {head.hydra.mode for head in heads.values()}
    command = Command([own], flags, folder, sweeping, has_mode=modes != {None})
    if not sweeping and RunMode.MULTIRUN not in modes:
        return command
    return _sweep(replace(command, flags=["--multirun"], sweeping=True), given, heads)


def _split(arguments: Sequence[str]) -> tuple[list[str], list[str], Path | None]:
    """Overrides, flags and --config-dir. Hydra's parser refuses a flag between two overrides."""
    overrides: list[str] = []
    flags: list[str] = []
    folder = None
    waiting = iter(arguments)
    for argument in waiting:
        name, equals, value = argument.partition("=")
        if name in _FOLDER:
            if not (value := value if equals else next(waiting, "")):
                raise ValueError(f"{name} needs a folder")
            folder = Path(os.path.abspath(os.path.expanduser(value)))
        else:
            is_override = (equals or argument[:1] == "~") and argument[0] != "-"
            (overrides if is_override else flags).append(argument)
    return overrides, flags, folder


def _heads(overrides: list[str], folder: Path | None, every: bool) -> dict[tuple, DictConfig]:
    """The configuration for each combination of the swept groups' options, or for the first."""
    fixed = [one for one in overrides if not is_swept(one)]
    groups = filter(None, (group_options(one, folder) for one in overrides if is_swept(one)))
    combinations = product(*(options if every else options[:1] for options in groups))
    return {chosen: composed([*chosen, *fixed], folder) for chosen in combinations}


def _sweep(command: Command, given: list[str], heads: dict[tuple, DictConfig]) -> Command:
    """A sweep that files declare is written out, so that it works as one on the command line."""
    declared = {chosen: _declared(head) for chosen, head in heads.items()}
    alike = len(set(map(tuple, declared.values()))) == 1
    calls, swept = [], list(swept_keys(given))
    for chosen, head in list(heads.items())[: 1 if alike else None]:
        fixed = {} if alike else {key_of(one): one for one in chosen}
        own = [fixed.get(key_of(one), one) for one in given]
        overrides = [protect(one, sweeping=True) for one in (*declared[chosen], *own)]
        overrides = _without_replaced(sort_out(overrides, command.folder))
        swept += swept_keys(overrides)
        if head.hydra.sweeper._target_.endswith(".BasicSweeper"):
            # Hydra first composes without the swept groups, and would refuse the keys they bring.
            overrides = [
                each
                for one in overrides
                for each in (*group_options(one, command.folder)[: is_swept(one)], one)
            ]
        calls.append([*overrides, *["hydra.sweeper.params=null"] * bool(declared[chosen])])
    with plain_errors():
        tracking = "tracking" in swept or any(head.get("tracking") for head in heads.values())
    return replace(command, calls=calls, swept=tuple(dict.fromkeys(swept)), tracking=tracking)


def _declared(head: DictConfig) -> list[str]:
    with plain_errors():
        params = OmegaConf.select(head, "hydra.sweeper.params") or {}
        return [f"{key}={values}" for key, values in params.items()]


def _without_replaced(overrides: list[str]) -> list[str]:
    """Of a key that is given twice, a sweeper keeps the last."""
    kept = []
    for place, one in enumerate(overrides):
        later = [
            other
            for other in overrides[place + 1 :]
            if key_of(other) == key_of(one) and not is_withdrawal(other)
        ]
        if later and is_swept(one):
            say(f"warning: {as_written(one)} is not swept: {as_written(later[-1])} replaces it")
        else:
            kept.append(one)
        if key_of(one) == "output" and "," in one:
            say(f"warning: {one} names one folder, in which each job gets its own")
    return kept
