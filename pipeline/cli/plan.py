"""`hmmlab plan` shows the graph, what is cached, and why the rest will run."""

import argparse
from collections import Counter
from pathlib import Path
from typing import Any

from ..jobs.composing.commands import read_command
from ..jobs.composing.settings import Settings
from ..jobs.preview import (
    PlannedStage,
    check_graph_file,
    for_each_job,
    preview,
    preview_with_graph,
    write_plan_graph,
)
from ..storage.workspace import Workspace

_MAX_INPUTS_SHOWN = 4


def main(arguments: list[str]) -> int:
    """Run `hmmlab plan`, and return its exit status."""
    parser = argparse.ArgumentParser("hmmlab plan", add_help=False, allow_abbrev=False)
    parser.add_argument("--graph", type=Path, metavar="FILE")
    options, arguments = parser.parse_known_args(arguments)
    if file := options.graph and options.graph.expanduser().absolute():
        check_graph_file(file)
    workspace, calls = Workspace.from_environment(), list[Any]()

    def look(settings: Settings) -> None:
        stages, own = preview_with_graph(settings, workspace)
        if file:
            print(": ".join(filter(None, [" ".join(settings.overrides), _totals(stages)])))
        else:
            _print_stages(settings, stages)
        calls.extend(own)

    for_each_job(read_command(arguments), workspace, look)
    if file and calls:
        write_plan_graph(calls, file)
        print(f"Graph: {file}")
    return 0


def print_plan(settings: Settings, workspace: Workspace) -> None:
    """Print a line for each stage of one job."""
    _print_stages(settings, preview(settings, workspace))


def _print_stages(settings: Settings, stages: list[PlannedStage]) -> None:
    lines = [" ".join(settings.overrides)]
    for row in stages:
        inputs = list(row.inputs)
        if len(inputs) > _MAX_INPUTS_SHOWN:
            inputs[_MAX_INPUTS_SHOWN:] = [f"and {len(inputs) - _MAX_INPUTS_SHOWN} more"]
        call = f"{row.stage} = {row.function.rpartition('.')[2]}({', '.join(inputs)})"
        lines.append(f"{row.status:<8}{row.key[:8]}  {call}  # {row.reason}".removesuffix("  # "))
    print("\n".join([*lines, _totals(stages)]))


def _totals(stages: list[PlannedStage]) -> str:
    counts = Counter(row.status for row in stages)
    cached, to_run = counts["cached"], counts["run"]
    return f"{cached + to_run} stages: {cached} cached, {to_run} to run"
