"""Finds the runs that a name stands for: one run, a sweep's jobs, or those of an index."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from ...storage.records import RunRecord, find_record, folder_record
from ...storage.workspace import Workspace
from ..folders import holds_run
from ..past_runs import folder_of, indexed_runs, resolve_run, sweep_jobs
from .edits import sections_in_folders


@dataclass(frozen=True)
class RunSet:
    """The records by what tells them apart, such as `job 0`. A single run has the empty name."""

    kind: Literal["run", "sweep", "index"]
    records: dict[str, RunRecord]


def find_runs(name: str, workspace: Workspace, trust: bool = False) -> RunSet:
    """Find the runs by a folder, an id (hmmlab's or MLflow's) or an experiment's name.

    However they are named, they have the report sections that their folders hold at present.
    """
    runs = _named_runs(name, workspace, trust)
    records = {key: _in_folder(record, workspace) for key, record in runs.records.items()}
    sections = sections_in_folders(list(records.values()), workspace)
    for key, record in records.items():
        if record.id in sections:
            records[key] = replace(record, config=record.config | {"report": sections[record.id]})
    return RunSet(runs.kind, records)


def _in_folder(record: RunRecord, workspace: Workspace) -> RunRecord:
    if record.location or not holds_run(folder := folder_of(record, None, workspace), record):
        return record
    return folder_record(folder, workspace)


def _named_runs(name: str, workspace: Workspace, trust: bool) -> RunSet:
    name = resolve_run(name, workspace)
    if jobs := sweep_jobs(name, workspace, trust):
        numbered = {int(Path(job.folder).name): job for job in jobs}
        return RunSet("sweep", {f"job {number}": numbered[number] for number in sorted(numbered)})
    if runs := indexed_runs(name, workspace, trust):
        return RunSet("index", {record.name: record for record in runs})
    return RunSet("run", {"": find_record(workspace, name, trust)})
