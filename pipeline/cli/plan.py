"""hmmlab plan: the graph, what is cached, and why the rest will run."""

from collections import Counter

from omegaconf import DictConfig

from ..jobs.composing.commands import read_command
from ..jobs.composing.settings import Settings, read_settings
from ..jobs.preview import for_each_job, preview
from ..storage.workspace import Workspace

_MOST_INPUTS_SHOWN = 4


def main(arguments: list[str]) -> int:
    workspace = Workspace.from_environment()
    for_each_job(read_command(arguments), workspace, lambda settings: _show(settings, workspace))
    return 0


def show_plan(config: DictConfig) -> None:
    """Inside a Hydra job."""
    _show(read_settings(config), Workspace.from_environment())


def _show(settings: Settings, workspace: Workspace) -> None:
    stages = preview(settings, workspace)
    lines = [" ".join(settings.overrides)]
    for one in stages:
        inputs = list(one.inputs)
        if len(inputs) > _MOST_INPUTS_SHOWN:
            inputs[_MOST_INPUTS_SHOWN:] = [f"and {len(inputs) - _MOST_INPUTS_SHOWN} more"]
        call = f"{one.stage} = {one.function.rpartition('.')[2]}({', '.join(inputs)})"
        lines.append(f"{one.status:<8}{one.key[:8]}  {call}  # {one.reason}".removesuffix("  # "))
    counts = Counter(one.status for one in stages)
    cached, to_run = counts["cached"], counts["run"]
    print("\n".join([*lines, f"{cached + to_run} stages: {cached} cached, {to_run} to run"]))
