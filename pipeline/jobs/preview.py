"""Tells what a run would do: its graph, what is cached, and why the rest will run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from omegaconf import DictConfig

from ...reports.figures.stage_graph import GRAPH_SUFFIXES, save_graph
from ...reports.results.run_details import StageCall
from ..graph.description import describe_graph
from ..graph.history import History
from ..graph.plan import Step
from ..messages import say_each
from ..storage.workspace import Workspace
from .composing.commands import Command
from .composing.overrides import quoted
from .composing.settings import Settings, read_settings
from .planning import new_planner, plan_experiment
from .run_details import stage_calls
from .sweep_check import check_sweep_report

_LAUNCHER = ("hydra/launcher", "hydra.launcher")


@dataclass(frozen=True)
class PlannedStage:
    """One row of `hmmlab plan`.

    `status` is run, cached, or shared with an earlier stage that comes to the same.
    """

    stage: str
    key: str
    status: str
    reason: str
    function: str
    inputs: tuple[str, ...]


def preview(settings: Settings, workspace: Workspace) -> list[PlannedStage]:
    """List the experiment's stages, each with whether it will run and why."""
    return preview_with_graph(settings, workspace)[0]


def preview_with_graph(
    settings: Settings, workspace: Workspace
) -> tuple[list[PlannedStage], tuple[StageCall, ...]]:
    """Do what `preview` does, and also give the stages as `write_plan_graph` takes them."""
    planned = plan_experiment(settings, new_planner(workspace))
    plan = planned.plan
    say_each("note", planned.left_out)
    for step in plan.distinct:
        if step.failure:
            raise ValueError(f"{step.name}: {step.failure[0]}{step.failing_lines}")
    missing = set(plan.missing(workspace.store))
    history = History(workspace.memos, settings.name)
    first: dict[Step, str] = {}
    stages = []
    for instance, step in plan.steps.items():
        status, reason = "cached", ""
        if first.setdefault(step, instance.name) != instance.name:
            status, reason = "shared", f"the same as {first[step]}"
        elif step in missing:
            status, reason = "run", history.reason(instance.name, step, workspace.store)
        inputs = tuple(dict.fromkeys(link.instance.name for link in instance.links()))
        function = step.stage.dotted
        stages.append(PlannedStage(instance.name, step.key, status, reason, function, inputs))
    rows = (
        {"stage": instance.name, "status": "cached"}
        if step not in missing
        else {"stage": instance.name, "status": "run", "seconds": history.seconds(step) or math.nan}
        for instance, step in plan.steps.items()
    )
    return stages, stage_calls(describe_graph(plan), rows)


def check_graph_file(file: Path) -> None:
    """Refuse a name for `plan --graph` before any planning is done."""
    if file.suffix.lower() not in GRAPH_SUFFIXES:
        raise ValueError(f"--graph {file}: the name must end in {', '.join(GRAPH_SUFFIXES)}")
    if file.is_dir():
        raise ValueError(f"--graph {file}: that is a folder")


def write_plan_graph(calls: Sequence[StageCall], file: Path) -> None:
    """Draw the stages of one job, or of all a sweep's jobs together."""
    save_graph(calls, file)


def for_each_job(command: Command, workspace: Workspace, look: Callable[[Settings], None]) -> None:
    """Call `look` with each job's settings, in this process, whatever the launcher."""
    check_sweep_report(command)

    def task(config: DictConfig) -> float:
        look(read_settings(config))
        return 0.0  # a sweeper that searches needs a number

    scratch = f"hydra.sweep.dir={quoted(workspace.memos / 'planned-sweep')}"
    for overrides in command.calls:
        kept = [o for o in overrides if not o.lstrip("+").startswith(_LAUNCHER)]
        command.call(task, [scratch, *(kept if command.sweeping else overrides)])
