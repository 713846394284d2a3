"""Finds stored runs and sweeps, and reports on them again. Nothing is ever trained."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...reports.pages.build import Summary
from ...reports.pages.index import FIGURE_FILES, MARKER_FILE, write_index
from ...reports.pages.runs import compare_runs
from ...reports.pages.sweep import SWEEP_FILE
from ...reports.spec import check_report_spec
from ..messages import say
from ..storage.records import (
    RECORD_FILE,
    RunRecord,
    all_records,
    find_record,
    folder_record,
    own_record,
)
from ..storage.store import MissingResult
from ..storage.workspace import Workspace, file_name, new_id
from ..tracking.environment import user_tracking_uri
from .folders import (
    copy_outputs,
    holds_run,
    load_results,
    render_report,
    start_folder,
    write_stages,
)
from .output_manifest import (
    INDEX_FILES,
    add_to_manifest,
    claim_folder,
    refuse_outward_links,
    staging_folder,
)
from .report_edits import edited_in_folder
from .run_details import provide_mlflow_page
from .saved.loading import load_available, reportable, saved_outputs
from .saved.outputs import save_outputs
from .saved.sweep_state import restore_sweep_state
from .sweep_results import SweepResult, finish_sweep

_MLFLOW_ID = re.compile(r"[0-9a-f]{32}")
_OWN_ID = re.compile(r"\d{8}-\d{6}-[\w.=+-]+-[0-9a-f]{8}")


def resolve_mlflow_id(name: str, workspace: Workspace) -> str:
    """Turn an MLflow run id into the id of hmmlab's run or sweep. Any other name stays as it is."""
    if not _MLFLOW_ID.fullmatch(name) or Path(name).exists():
        return name
    from ..tracking.client import hmmlab_id_of

    return hmmlab_id_of(name, workspace)


def resolve_run(name: str, workspace: Workspace) -> str:
    """Do as `resolve_mlflow_id` does, but download a run that the workspace lacks.

    Such a run is then named by its folder, which is kept in the workspace with any edits. A file in
    an output folder stands for that folder.
    """
    if folder_with_file := _output_folder_with(name):
        return str(folder_with_file)
    run_id = resolve_mlflow_id(name, workspace)
    if run_id == name and (not _OWN_ID.fullmatch(name) or Path(name).exists()):
        return name
    if own_record(run_id, workspace) or any(r.sweep == run_id for r in all_records(workspace)):
        return run_id
    folder = workspace.root / "downloads" / file_name(run_id)
    if not folder.is_dir():
        if run_id == name and not (name := _on_server(run_id, workspace)):
            return run_id
        _download(name, folder, workspace)
    return str(folder)


def _output_folder_with(name: str) -> Path | None:
    if not os.path.isfile(file := os.path.expanduser(name)):
        return None
    for folder in Path(os.path.abspath(file)).parents:
        if (folder / RECORD_FILE).is_file():
            return folder
        has_summary = any((folder / each).is_file() for each in (SWEEP_FILE, INDEX_FILES[0]))
        if has_summary and any(folder.glob(f"*/{RECORD_FILE}")):
            return folder
    return None


def _on_server(run_id: str, workspace: Workspace) -> str:
    if not user_tracking_uri():
        return ""
    from ..tracking.search import mlflow_id_of

    return mlflow_id_of(run_id, workspace) or ""


def _download(run: str, folder: Path, workspace: Workspace) -> None:
    """The folder appears only once it is whole."""
    from ..tracking.download import download_run

    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        download_run(run, workspace, partial := Path(scratch, "run"))
        if not any(partial.glob(f"**/{RECORD_FILE}")):
            raise ValueError(
                f"MLflow has no {RECORD_FILE} for {run}: the run has not ended, or an earlier "
                "hmmlab made it. Set HMMLAB_WORK to its workspace"
            )
        partial.rename(folder)


def sweep_jobs(name: str, workspace: Workspace, trust: bool = False) -> list[RunRecord]:
    """List the jobs of the sweep with this folder or id; none if it names no sweep."""
    records = [record for record in _inner_runs(name, "[0-9]*", workspace, trust) if record.sweep]
    if records:
        name = max(records, key=lambda record: record.started).sweep
    elif (Path(name).expanduser() / RECORD_FILE).is_file():
        return []
    return [record for record in records or all_records(workspace) if record.sweep == name]


def indexed_runs(name: str, workspace: Workspace, trust: bool = False) -> list[RunRecord]:
    """List the runs in a folder of `hmmlab reproduce`, in their order; none for another name."""
    if not (Path(name).expanduser() / INDEX_FILES[0]).is_file():
        return []
    records = _inner_runs(name, "*", workspace, trust)
    named = (r for r in records if r.location and r.location.name == file_name(r.name))
    return sorted(named, key=lambda record: record.started)


def _inner_runs(name: str, pattern: str, workspace: Workspace, trust: bool) -> list[RunRecord]:
    folder = Path(name).expanduser()
    files = () if (folder / RECORD_FILE).is_file() else folder.glob(f"{pattern}/{RECORD_FILE}")
    return [folder_record(file.parent, workspace, trust) for file in files]


def folder_of(record: RunRecord, name: str | None, workspace: Workspace) -> Path:
    """Find the folder of a run's report, or name a new one if a later run has claimed that."""
    if name and (Path(name).expanduser() / RECORD_FILE).is_file():
        return Path(name).expanduser().absolute()
    folders = [record.location, workspace.root / record.folder if record.is_own else None]
    holding = (folder for folder in folders if folder and holds_run(folder, record))
    return next(holding, workspace.reports / record.id)


def sweep_folder(jobs: Sequence[RunRecord], name: str, workspace: Workspace) -> Path:
    """Find the folder of a sweep's report, or name a new one if a later run has claimed that."""
    given, first = Path(name).expanduser().absolute(), workspace.root / jobs[0].folder
    if given.is_dir():
        return given
    return first.parent if holds_run(first, jobs[0]) else workspace.reports / jobs[0].sweep


def is_stored(record: RunRecord, workspace: Workspace) -> bool:
    """Whether all the run's outputs are kept, as they are if only the report failed."""
    if record.status == "finished" or saved_outputs(record, workspace):
        return True
    return record.is_own and all(map(workspace.store.header, record.output_keys()))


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
    return _summary_again(record, run_folder, workspace, output, report).folder


def _summary_again(
    record: RunRecord,
    run_folder: Path,
    workspace: Workspace,
    output: Path | None = None,
    report: Mapping[str, Any] | None = None,
) -> Summary:
    if not is_stored(record, workspace):
        raise ValueError(f"the run {record.id} did not finish: run the experiment again")
    original, is_given = record, report is not None
    if report is None and (report := edited_in_folder(record, run_folder)) is not None:
        say(f"note: the report section is the edited one in {run_folder / 'config.yaml'}")
    with needing_store():
        results, lacking = load_available(record, workspace)
    if report is not None:
        record = replace(record, config=record.config | {"report": dict(report)})
    shown = reportable(record, workspace, lacking)
    if report is not None:
        check_report_spec(shown.report_spec, record.outputs)
    folder, saved = output or run_folder, saved_outputs(record, workspace)

    if not record.trusted and folder == run_folder:
        refuse_outward_links(folder)

    def write(stored: RunRecord, shown: RunRecord) -> Summary:
        start_folder(stored, folder, workspace)
        provide_mlflow_page(stored, stored.id, run_folder, folder)
        if saved and (lacking or not record.is_own):
            copy_outputs(saved, folder)
        else:
            save_outputs(stored, results, folder)
        notes = (*results.notes, *shown.notes[len(stored.notes) :])
        return render_report(shown, replace(results, notes=notes), folder)

    try:
        summary = write(record, shown)
    except ValueError:
        if is_given and folder == run_folder:  # the mistake must not become the run's own
            with suppress(ValueError):
                write(original, reportable(original, workspace, lacking, quiet=True))
        raise
    # An entry that was not trusted here would be trusted once the workspace had it.
    is_whole = shown is record
    if record.status == "failed":
        record = replace(record, status="finished", error="")
        write_stages(record, folder)
    is_changed = record is not original and folder == run_folder
    if is_changed and is_whole and record.is_own and own_record(record.id, workspace):
        record.save(workspace)
    return summary


def report_sweep_again(
    jobs: Sequence[RunRecord], folder: Path, workspace: Workspace
) -> SweepResult:
    """Write the report of a stored sweep again."""
    if jobs[0].location:
        if not jobs[0].trusted and folder == jobs[0].location.parent:
            refuse_outward_links(folder)
        restore_sweep_state(jobs[0].sweep, jobs[0].location.parent, workspace)
    with needing_store():
        shown, said = [], set[str]()
        for job in jobs:
            is_read = job.status == "finished" and not job.is_own
            lacking = load_available(job, workspace)[1] if is_read else {}
            shown.append(reportable(job, workspace, lacking, quiet=True))
            for note in set(shown[-1].notes) - set(job.notes) - said:
                say(f"note: {note}")
                said.add(note)
        ended = finish_sweep(jobs[0].sweep, workspace, shown, _without_a_run(folder))
    home = jobs[0].location or workspace.root / jobs[0].folder
    provide_mlflow_page(jobs[0], jobs[0].sweep, home.parent, folder)
    whole = {job.id: job for job in jobs}
    ended.records = {n: whole.get(record.id, record) for n, record in ended.records.items()}
    return ended


def report_index_again(
    runs: Sequence[RunRecord], folder: Path, workspace: Workspace, output: Path | None = None
) -> tuple[Path, dict[str, str]]:
    """Write the reports in a folder of `hmmlab reproduce`. Return the index, and the failures."""
    if output and output.resolve() != folder.resolve():
        claim_folder(_without_a_run(output), new_id("reproduce"), workspace)
    elif not all(record.trusted for record in runs):
        refuse_outward_links(folder)
    summaries, failures = [], {}
    for record in runs:
        name = file_name(record.name)
        try:
            if not is_stored(record, workspace):
                raise ValueError(record.error or "it did not finish")
            summaries.append(
                _summary_again(record, folder / name, workspace, output and output / name)
            )
        except ValueError as error:
            failures[record.name] = str(error)
    add_to_manifest(output or folder, [*INDEX_FILES, *FIGURE_FILES, MARKER_FILE])
    return write_index(summaries, output or folder, failures), failures


def compare(
    names: Sequence[str], output: Path | None, workspace: Workspace, trust: bool = False
) -> Path:
    """Test each run against the first, and return the folder of the report."""
    if len(set(names)) < len(names):
        raise ValueError("a run is named twice")
    short = [Path(name).name for name in names]
    labels = short if len(set(short)) == len(short) and all(short) else names
    records = (find_record(workspace, name, trust) for name in names)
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
