"""Reports a stored sweep again, with edits to its jobs' `report:` section and to its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...reports.spec import SWEEP, check_report_spec
from ..messages import say
from ..storage.records import RECORD_FILE, RunRecord, own_record, read_record
from ..storage.workspace import Workspace
from . import past_runs
from .folders import holds_run, write_config, write_stages
from .report_check import advising_on_settings
from .saved.loading import reportable
from .sweep_results import SweepResult

Edit = Callable[[RunRecord, Path], tuple[RunRecord, dict[str, Any] | None]]
"""Gives a job's edited section, from its record and its folder, as `with_edits` does."""


def report_edited_sweep(
    jobs: Sequence[RunRecord], home: Path, workspace: Workspace, output: Path | None, edit: Edit
) -> SweepResult:
    """Write the sweep's report into `output` or else `home`, and those of the jobs that change.

    An edit of `report.sweep` is kept only if all its entries work.
    """
    before, after, folders = [], [], {}
    for job in jobs:
        record = edited = job
        if past_runs.is_stored(job, workspace):
            name = home / Path(job.folder).name
            own = past_runs.folder_of(job, str(name) if holds_run(name, job) else None, workspace)
            folders[job.id] = output / name.name if output else own
            record, section = edit(job, own)
            section = job.report_spec if section is None else section
            # Checking imports the functions that the entries name.
            allowed = reportable(_with_sweep_section(record, section), workspace, {}, quiet=True)
            check_report_spec({SWEEP: allowed.report_spec.get(SWEEP)}, [])
            record = _report_job(record, own, folders[job.id], workspace, section)
            edited = _with_sweep_section(record, section)
        before.append(record)
        after.append(edited)
    ended = past_runs.report_sweep_again(after, output or home, workspace)
    if ended.report_errors and not output and before != after:
        past_runs.report_sweep_again(before, home, workspace)
    for old, new in () if ended.report_errors else zip(before, after, strict=True):
        if old != new:
            _save(new, folders[new.id], None if output else workspace)
    return ended


def _report_job(
    record: RunRecord, own: Path, folder: Path, workspace: Workspace, section: Mapping[str, Any]
) -> RunRecord:
    """Report a job under all of `section` but its `sweep`, unless only that has changed."""
    edited = replace(record, config=record.config | {"report": dict(section)})
    edited = _with_sweep_section(edited, record.report_spec)
    is_current = record.status == "finished" and folder == own and holds_run(own, record)
    if is_current and section != edited.report_spec == record.report_spec:
        return record
    with advising_on_settings(record.overrides):
        past_runs.report_again(record, own, workspace, folder, edited.report_spec)
    say(f"job {folder.name}: report in {folder}")
    written = read_record(folder / RECORD_FILE)  # an edit may have mended the job
    return replace(edited, status=written.status, error=written.error)


def _with_sweep_section(record: RunRecord, report: Mapping[str, Any]) -> RunRecord:
    if record.report_spec.get(SWEEP) == report.get(SWEEP):
        return record
    section = {key: value for key, value in record.report_spec.items() if key != SWEEP}
    section |= {SWEEP: report[SWEEP]} if SWEEP in report else {}
    return replace(record, config=record.config | {"report": section})


def _save(record: RunRecord, folder: Path, workspace: Workspace | None) -> None:
    write_stages(record, folder)
    write_config(record, folder)
    if not (workspace and record.is_own and own_record(record.id, workspace)):
        return
    # An entry that is not trusted here would be trusted once the workspace had it.
    if reportable(record, workspace, {}, quiet=True) is record:
        record.save(workspace)
