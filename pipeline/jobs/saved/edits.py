"""Applies the user's edits to the report section of a run that may come from anyone."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....reports.spec import SWEEP
from ...messages import say
from ...modules import NeedsTrust, add_import_folders, restricted
from ...storage.records import RunRecord
from ...storage.workspace import Workspace
from ..output_manifest import CONFIG_FILE
from ..past_runs import folder_of, report_sweep_again
from ..report_edits import edited_in_folder, edited_report
from ..sweep_edits import report_edited_sweep
from ..sweep_results import SweepResult
from .changes import merged
from .sources import code_folders
from .trust import check_command, function_names


def sections_in_folders(
    records: Sequence[RunRecord], workspace: Workspace
) -> dict[str, dict[str, Any]]:
    """Read the report sections that edits of config.yaml have changed, by the runs' ids.

    The jobs of a sweep share `report.sweep`, so an edit of that in one job holds for all.
    """
    sections = {}
    for record in records:
        folder = folder_of(record, None, workspace)
        if (section := edited_in_folder(record, folder)) is not None:
            say(f"note: the report section is the edited one in {folder / CONFIG_FILE}")
            sections[record.id] = section
    edits = [(r, sections[r.id]) for r in records if r.sweep and r.id in sections]
    for edited, section in edits:
        before, after = _sweep_part(edited.report_spec), _sweep_part(section)
        for job in records if before != after else ():
            sections[job.id] = merged(before, after, sections.get(job.id, job.report_spec))
    return sections


def _sweep_part(section: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in section.items() if key == SWEEP}


def report_sweep(
    jobs: Sequence[RunRecord], home: Path, workspace: Workspace, output: Path | None = None
) -> SweepResult:
    """Write a stored sweep's report again, with the edits in its jobs' config.yaml."""
    if not (sections := sections_in_folders(jobs, workspace)):
        return report_sweep_again(jobs, output or home, workspace)
    return report_edited_sweep(
        jobs, home, workspace, output, lambda job, _: (job, sections.get(job.id))
    )


def with_edits(
    record: RunRecord,
    run_folder: Path,
    workspace: Workspace,
    file: Path | None = None,
    recompose: bool = False,
    folder: Path | None = None,
    overrides: Sequence[str] = (),
) -> tuple[RunRecord, dict[str, Any] | None]:
    """Return the section of `edited_report`, and the record that may call what the user named."""
    is_composed = not file and bool(recompose or folder)
    is_untrusted = not record.is_own and not record.trusted
    if is_composed and is_untrusted:
        if not folder:
            raise NeedsTrust("--recompose would load the run's saved YAML, which can run any code")
        check_command(record.overrides)
    elif is_composed and not folder and record.sources and "--config-dir" in record.command:
        original = Path(record.command[record.command.index("--config-dir") + 1])
        is_there = record.is_own and original.is_dir()
        folder = original if is_there else Path(code_folders(record, workspace)[-1])
    with restricted(is_composed and is_untrusted):
        section = edited_report(record, run_folder, file, recompose, folder, overrides)
    if section is None or record.trusted:
        return record, section
    files = [file] if file else sorted(folder.rglob("*.yaml")) if folder else []
    written = " ".join([*overrides, *(each.read_text("utf-8", "replace") for each in files)])
    words = set(re.findall(r"[\w.]+", written))
    if requested := tuple(name for name in function_names(section) if name in words):
        add_import_folders(str(path.absolute()) for path in (folder, Path.cwd()) if path)
    return replace(record, requested=requested), section
