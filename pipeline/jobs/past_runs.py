"""Finds stored runs and sweeps, and reports on them again. Nothing is ever trained."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...reports.pages.runs import compare_runs
from ...reports.spec import check_report_spec
from ..messages import say
from ..storage.records import RECORD_FILE, RunRecord, all_records, find_record, read_record
from ..storage.store import MissingResult
from ..storage.workspace import Workspace, new_id
from .folders import load_results, start_folder, write_report
from .output_manifest import claim_folder, staging_folder
from .report_edits import edited_in_folder
from .sweep_results import SweepResult, finish_sweep

_MLFLOW_ID = re.compile(r"[0-9a-f]{32}")


def resolve_mlflow_id(name: str, workspace: Workspace) -> str:
    """Turn an MLflow run id into the id of hmmlab's run or sweep. Any other name stays as it is."""
    if not _MLFLOW_ID.fullmatch(name) or Path(name).exists():
        return name
    from ..tracking.client import hmmlab_id_of

    return hmmlab_id_of(name, workspace)


def sweep_jobs(name: str, workspace: Workspace) -> list[RunRecord]:
    """List the jobs of the sweep with this folder or id; none if it names no sweep."""
    folder = Path(name).expanduser()
    if (folder / RECORD_FILE).is_file():
        return []
    records = [read_record(file) for file in folder.glob(f"[0-9]*/{RECORD_FILE}")]
    if records := [record for record in records if record.sweep]:
        name = max(records, key=lambda record: record.started).sweep
    return [record for record in records or all_records(workspace) if record.sweep == name]


def folder_of(record: RunRecord, name: str | None, workspace: Workspace) -> Path:
    """Find the folder of a run's report, or name a new one if a later run has claimed that."""
    if name and (Path(name).expanduser() / RECORD_FILE).is_file():
        return Path(name).expanduser().absolute()
    folder = workspace.root / record.folder
    return folder if holds_run(folder, record) else workspace.reports / record.id


def holds_run(folder: Path, record: RunRecord) -> bool:
    """Whether the folder holds this run's record."""
    return (folder / RECORD_FILE).is_file() and read_record(folder / RECORD_FILE).id == record.id


def sweep_folder(jobs: Sequence[RunRecord], name: str, workspace: Workspace) -> Path:
    """Find the folder of a sweep's report, or name a new one if a later run has claimed that."""
    given, first = Path(name).expanduser().absolute(), workspace.root / jobs[0].folder
    if given.is_dir():
        return given
    return first.parent if holds_run(first, jobs[0]) else workspace.reports / jobs[0].sweep


def is_stored(record: RunRecord, workspace: Workspace) -> bool:
    """Whether the store has all the run's outputs, as it does if only the report failed."""
    return record.status == "finished" or all(map(workspace.store.header, record.output_keys()))


def report_again(
    record: RunRecord,
    run_folder: Path,
    workspace: Workspace,
    output: Path | None = None,
    report: Mapping[str, Any] | None = None,
) -> Path:
    """Write a stored run's report again, into `output` or else `run_folder`, and return that.

    The `report:` section is the one given, or else that of config.yaml in `run_folder`. A report
    that is written to `run_folder` makes its section the run's own.
    """
    if not is_stored(record, workspace):
        raise ValueError(f"the run {record.id} did not finish: run the experiment again")
    original, is_given = record, report is not None
    if report is None and (report := edited_in_folder(record, run_folder)) is not None:
        say(f"note: the report section is the edited one in {run_folder / 'config.yaml'}")
    with needing_store():
        results = load_results(record, workspace)
    if report is not None:
        check_report_spec(report, record.outputs)
        record = replace(record, config=record.config | {"report": dict(report)})
    folder = output or run_folder
    start_folder(record, folder, workspace)
    try:
        write_report(record, results, folder)
    except ValueError:
        if is_given and folder == run_folder:  # the mistake must not become the run's own
            start_folder(original, folder, workspace)
            with suppress(ValueError):
                write_report(original, results, folder)
        raise
    if record.status == "failed":
        record = replace(record, status="finished", error="")
        record.write(folder / RECORD_FILE)
    is_changed = record is not original and folder == run_folder
    if is_changed and (workspace.runs / f"{record.id}.json").exists():
        record.save(workspace)
    return folder


def report_sweep_again(
    jobs: Sequence[RunRecord], folder: Path, workspace: Workspace
) -> SweepResult:
    """Write the report of a stored sweep again."""
    with needing_store():
        return finish_sweep(jobs[0].sweep, workspace, jobs, _without_a_run(folder))


def compare(names: Sequence[str], output: Path | None, workspace: Workspace) -> Path:
    """Test each run against the first, and return the folder of the report."""
    if len(set(names)) < len(names):
        raise ValueError("a run is named twice")
    short = [Path(name).name for name in names]
    labels = short if len(set(short)) == len(short) and all(short) else names
    records = (find_record(workspace, name) for name in names)
    with needing_store():
        runs = {k: load_results(v, workspace) for k, v in zip(labels, records, strict=True)}
    owner = new_id("comparison")
    folder = _without_a_run(output or workspace.reports / owner)
    claim_folder(folder, owner, workspace, keep_jobs=True)
    with staging_folder(folder) as staged:
        compare_runs(runs, staged)
    return folder


@contextmanager
def needing_store() -> Iterator[None]:
    """Turn a result that is missing from the store into an error that says what to do."""
    try:
        yield
    except MissingResult as error:
        raise ValueError(
            f"{error}. Set HMMLAB_WORK to the run's workspace, or run the experiment again"
        ) from None


def _without_a_run(folder: Path) -> Path:
    if (folder / RECORD_FILE).exists():
        raise ValueError(f"{folder} holds a run's report: choose another folder")
    return folder
