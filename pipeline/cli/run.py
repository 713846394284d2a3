"""`hmmlab run` runs one experiment, or a sweep over its settings."""

from ..jobs.composing.commands import read_command
from ..jobs.single import run_single
from ..jobs.summaries import describe
from ..jobs.sweeps import launch_sweep
from ..storage.workspace import Workspace
from .printing import print_sweep


def main(arguments: list[str]) -> int:
    """Run `hmmlab run`, and return its exit status."""
    command, workspace = read_command(arguments), Workspace.from_environment()
    if command.sweeping:
        print_sweep(ended := launch_sweep(command, workspace))
        return int(bool(ended.errors))
    if job := run_single(command, workspace):
        print(describe(job))
    return int(job is not None and job.summary is None)
