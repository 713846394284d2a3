"""`hmmlab plan` shows the graph, what is cached, and why the rest will run."""

from collections import Counter
from functools import partial

from ..jobs.composing.commands import read_command
from ..jobs.composing.settings import Settings
from ..jobs.preview import for_each_job, preview
from ..storage.workspace import Workspace

_MAX_INPUTS_SHOWN = 4


def main(arguments: list[str]) -> int:
    """Run `hmmlab plan`, and return its exit status."""
    workspace = Workspace.from_environment()
    for_each_job(read_command(arguments), workspace, partial(print_plan, workspace=workspace))
    return 0


def print_plan(settings: Settings, workspace: Workspace) -> None:
    """Print a line for each stage of one job."""
    stages = preview(settings, workspace)
    lines = [" ".join(settings.overrides)]
    for row in stages:
        inputs = list(row.inputs)
        if len(inputs) > _MAX_INPUTS_SHOWN:
            inputs[_MAX_INPUTS_SHOWN:] = [f"and {len(inputs) - _MAX_INPUTS_SHOWN} more"]
        call = f"{row.stage} = {row.function.rpartition('.')[2]}({', '.join(inputs)})"
        lines.append(f"{row.status:<8}{row.key[:8]}  {call}  # {row.reason}".removesuffix("  # "))
    counts = Counter(row.status for row in stages)
    cached, to_run = counts["cached"], counts["run"]
    print("\n".join([*lines, f"{cached + to_run} stages: {cached} cached, {to_run} to run"]))
