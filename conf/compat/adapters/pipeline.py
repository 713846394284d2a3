"""Released functions of the command line that nothing in hmmlab calls."""

from omegaconf import DictConfig

from ....pipeline.cli.plan import print_plan
from ....pipeline.cli.printing import print_sweep
from ....pipeline.jobs.composing.commands import read_command
from ....pipeline.jobs.composing.settings import read_settings
from ....pipeline.jobs.sweeps import launch_sweep
from ....pipeline.storage.workspace import Workspace


def show_plan(config: DictConfig) -> None:
    """Print the plan of the present Hydra job."""
    print_plan(read_settings(config), Workspace.from_environment())


def run_sweep(arguments: list[str], workspace: Workspace) -> int:
    """Run a sweep, print its table, and return an exit status."""
    print_sweep(ended := launch_sweep(read_command(arguments), workspace))
    return int(bool(ended.errors))
