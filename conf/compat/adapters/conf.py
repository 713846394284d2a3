"""Released functions of `pipeline.jobs.composing`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ....pipeline.jobs.composing.commands import read_command
from ....pipeline.jobs.composing.compose import compose_groups, launch_jobs
from .overrides import resolve_legacy_overrides

has_mode = property(lambda command: True)


def command_fields(has_mode: bool = True, **fields: Any) -> dict[str, Any]:
    """`has_mode` only saved time."""
    return fields


def call_hydra(
    task: Callable[[Any], Any],
    overrides: Sequence[str],
    flags: Sequence[str],
    folder: Path | None,
    has_mode: bool = True,
) -> None:
    """Call `launch_jobs`. `has_mode` only saved time."""
    launch_jobs(task, overrides, flags, folder)


def run_hydra(task: Callable[[Any], Any], arguments: Sequence[str]) -> None:
    """Call `task` for each job of a Hydra command line."""
    command = read_command(arguments)
    for overrides in command.calls:
        command.call(task, overrides)


def sort_out(overrides: Sequence[str], folder: Path | None, withdraw: bool = True) -> list[str]:
    """Call `resolve_legacy_overrides`. `withdraw=False` only saved time."""
    return resolve_legacy_overrides(overrides, folder, compose_groups)


def is_chosen_twice(error: ValueError) -> bool:
    """Tell whether composing failed because two files choose from one group."""
    return str(error).startswith("Multiple values for")
