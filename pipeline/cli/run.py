"""hmmlab run: one experiment, or a sweep over its settings."""

from ..jobs.composing.commands import Command, read_command
from ..jobs.single import run_single
from ..jobs.summaries import describe
from ..jobs.sweeps import launch_sweep
from ..storage.workspace import Workspace
from .printing import print_sweep


def main(arguments: list[str]) -> int:
    command, workspace = read_command(arguments), Workspace.from_environment()
    if command.sweeping:
        return _sweep(command, workspace)
    if job := run_single(command, workspace):
        print(describe(job))
    return int(job is not None and job.summary is None)


def run_sweep(arguments: list[str], workspace: Workspace) -> int:
    return _sweep(read_command(arguments), workspace)


def _sweep(command: Command, workspace: Workspace) -> int:
    ended = launch_sweep(command, workspace)
    print_sweep(ended)
    return int(bool(ended.errors))
