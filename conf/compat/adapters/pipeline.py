"""Released functions of the command line and the jobs that nothing in hmmlab calls."""

from pathlib import Path

from omegaconf import DictConfig

from ....pipeline.cli.plan import print_plan
from ....pipeline.cli.printing import print_sweep
from ....pipeline.graph.expansion import ExperimentGraph
from ....pipeline.jobs.composing.commands import read_command
from ....pipeline.jobs.composing.overrides import values_of
from ....pipeline.jobs.composing.settings import Settings, read_settings
from ....pipeline.jobs.folders import load_results
from ....pipeline.jobs.planning import expand_experiment
from ....pipeline.jobs.sweeps import launch_sweep
from ....pipeline.storage.records import RunRecord
from ....pipeline.storage.workspace import Workspace
from ....reports.pages.runs import compare_sweep


def show_plan(config: DictConfig) -> None:
    """Print the plan of the present Hydra job."""
    print_plan(read_settings(config), Workspace.from_environment())


def run_sweep(arguments: list[str], workspace: Workspace) -> int:
    """Run a sweep, print its table, and return an exit status."""
    print_sweep(ended := launch_sweep(read_command(arguments), workspace))
    return int(bool(ended.errors))


def experiment_graph(settings: Settings) -> ExperimentGraph:
    """Expand the experiment's graph, with evidence=quick applied and the dev errors added."""
    return expand_experiment(settings)[0]


def compare_jobs(records: list[RunRecord], workspace: Workspace, folder: Path) -> None:
    """Write only the paired tests of the jobs' test results."""
    jobs = [(values_of(record.overrides), load_results(record, workspace)) for record in records]
    compare_sweep(jobs, folder)
