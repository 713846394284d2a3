"""`hmmlab diff` shows how two runs differ."""

import argparse

from ..jobs.saved.differences import compare_sets
from ..jobs.saved.runs import find_runs
from ..storage.workspace import Workspace
from .commands import COMMANDS


def main(arguments: list[str]) -> int:
    """Run `hmmlab diff`, and return its exit status."""
    parser = argparse.ArgumentParser("hmmlab diff", description=COMMANDS["diff"])
    parser.add_argument(
        "runs",
        nargs=2,
        metavar="RUN",
        help="an output folder, an id (hmmlab's or MLflow's), or an experiment's name for its "
        "latest run. Two sweeps are compared job by job",
    )
    options, workspace = parser.parse_args(arguments), Workspace.from_environment()
    first, second = (find_runs(name, workspace) for name in options.runs)
    print("\n".join(compare_sets(first, second, workspace)))
    return 0
