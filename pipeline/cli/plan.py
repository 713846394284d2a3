"""hmmlab plan: the graph, what is cached, and why the rest will run."""

from omegaconf import DictConfig

from ..graph.history import History
from ..graph.plan import Step
from ..jobs.configuration import read_settings, run_hydra
from ..jobs.overrides import quoted
from ..jobs.planning import experiment_graph, new_planner
from ..storage.workspace import Workspace

_MOST_INPUTS_SHOWN = 4


def main(arguments: list[str]) -> int:
    sweep_folder = Workspace.from_environment().memos / "planned-sweep"
    run_hydra(show_plan, [f"hydra.sweep.dir={quoted(sweep_folder)}", *arguments])
    return 0


def show_plan(config: DictConfig) -> None:
    settings, workspace = read_settings(config), Workspace.from_environment()
    plan = new_planner(workspace).plan(experiment_graph(settings))
    for step in plan.distinct:
        if step.failure:
            raise ValueError(f"{step.name}: {step.failure[0]}")
    missing = set(plan.missing(workspace.store))
    history = History(workspace.memos, settings.name)
    first: dict[Step, str] = {}
    lines = [" ".join(settings.overrides)]
    for instance, step in plan.steps.items():
        inputs = list(dict.fromkeys(link.instance.name for link in instance.links()))
        if len(inputs) > _MOST_INPUTS_SHOWN:
            inputs[_MOST_INPUTS_SHOWN:] = [f"and {len(inputs) - _MOST_INPUTS_SHOWN} more"]
        call = f"{instance.name} = {step.stage.name}({', '.join(inputs)})"
        if first.setdefault(step, instance.name) != instance.name:
            lines.append(f"shared  {step.key[:8]}  {call}  # the same as {first[step]}")
        elif step in missing:
            reason = history.reason(instance.name, step, workspace.store)
            lines.append(f"run     {step.key[:8]}  {call}  # {reason}")
        else:
            lines.append(f"cached  {step.key[:8]}  {call}")
    lines.append(f"{len(first)} stages: {len(first) - len(missing)} cached, {len(missing)} to run")
    print("\n".join(lines))
