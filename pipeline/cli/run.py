"""`hmmlab run` runs one experiment, or a sweep over its settings."""

from ..jobs.job_lines import closing_text
from ..jobs.unchanged_run import UnchangedRun
from ..messages import say
from ..storage.workspace import Workspace


def main(arguments: list[str]) -> int:
    """Run `hmmlab run`, and return its exit status."""
    workspace = Workspace.from_environment()
    last_run = UnchangedRun(arguments, workspace)
    if not (repeated := last_run.repeat()):
        return _run(arguments, workspace, last_run)
    record, messages, results = repeated
    for message in messages:
        say(message)
    print(closing_text(record, workspace.root / record.folder, results))
    return 0


def _run(arguments: list[str], workspace: Workspace, last_run: UnchangedRun) -> int:
    # An unchanged run needs none of these, which import Hydra and pandas.
    import pandas as pd

    from ..jobs.composing.commands import read_command
    from ..jobs.running import closing_messages
    from ..jobs.single import run_single
    from ..jobs.summaries import describe, describe_results
    from ..jobs.sweeps import launch_sweep
    from .printing import print_sweep

    command = read_command(arguments)
    if command.sweeping:
        # A job's report makes hundreds of small columns, for which Arrow's strings are slower.
        with pd.option_context("mode.string_storage", "python"):
            print_sweep(ended := launch_sweep(command, workspace))
        return int(bool(ended.errors))
    if job := run_single(command, workspace):
        print(describe(job))
        if job.summary:
            messages = [*job.warnings, *closing_messages([job])]
            last_run.remember(job.record, job.plan, messages, describe_results(job.summary))
    return int(job is not None and job.summary is None)
