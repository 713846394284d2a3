"""Tells what a run would do: its graph, what is cached, and why the rest will run."""

from collections.abc import Callable
from dataclasses import dataclass

from omegaconf import DictConfig

from ..graph.history import History
from ..graph.plan import Step
from ..messages import say_each
from ..storage.workspace import Workspace
from .composing.commands import Command
from .composing.overrides import quoted
from .composing.settings import Settings, read_settings
from .planning import new_planner, plan_experiment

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
    return stages


def for_each_job(command: Command, workspace: Workspace, look: Callable[[Settings], None]) -> None:
    """Call `look` with each job's settings, in this process, whatever the launcher."""

    def task(config: DictConfig) -> float:
        look(read_settings(config))
        return 0.0  # a sweeper that searches needs a number

    scratch = f"hydra.sweep.dir={quoted(workspace.memos / 'planned-sweep')}"
    for overrides in command.calls:
        kept = [o for o in overrides if not o.lstrip("+").startswith(_LAUNCHER)]
        command.call(task, [scratch, *(kept if command.sweeping else overrides)])
