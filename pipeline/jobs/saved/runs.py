"""Finds the runs that a name stands for: one run, a sweep's jobs, or those of an index."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...storage.records import RunRecord, find_record
from ...storage.workspace import Workspace
from ..past_runs import indexed_runs, resolve_run, sweep_jobs


@dataclass(frozen=True)
class RunSet:
    """The records by what tells them apart, such as `job 0`. A single run has the empty name."""

    kind: Literal["run", "sweep", "index"]
    records: dict[str, RunRecord]


def find_runs(name: str, workspace: Workspace, trust: bool = False) -> RunSet:
    """Find the runs by a folder, an id (hmmlab's or MLflow's) or an experiment's name."""
    name = resolve_run(name, workspace)
    if jobs := sweep_jobs(name, workspace, trust):
        numbered = {int(Path(job.folder).name): job for job in jobs}
        return RunSet("sweep", {f"job {number}": numbered[number] for number in sorted(numbered)})
    if runs := indexed_runs(name, workspace, trust):
        return RunSet("index", {record.name: record for record in runs})
    return RunSet("run", {"": find_record(workspace, name, trust)})
