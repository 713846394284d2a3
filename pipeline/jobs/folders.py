"""Writes a run's output folder, from the run's record and its results."""

import shutil
from collections.abc import Container
from dataclasses import replace
from pathlib import Path

from ...reports.pages.build import Summary, build_report
from ...reports.results.items import Results
from ..storage.files import atomic_write
from ..storage.records import RECORD_FILE, RunRecord, read_record
from ..storage.workspace import Workspace
from .output_manifest import (
    CONFIG_FILE,
    STUDY_FOLDER,
    add_to_manifest,
    claim_folder,
    generated_files,
    staging_folder,
)
from .record_files import write_config, write_stages
from .saved.loading import load_available
from .saved.outputs import FILE_OUTPUTS, SavedOutputs, save_models_and_files, save_outputs
from .saved.sharing import shareable
from .saved.sources import REQUIREMENTS_FILE, read_sources, write_sources
from .saved.trust import outputs_read


def load_results(
    record: RunRecord, workspace: Workspace, only: Container[str] | None = None
) -> Results:
    """Load a run's outputs, from the store or its folder: all of them, or those named in `only`."""
    return load_available(record, workspace, only)[0]


def start_folder(record: RunRecord, folder: Path, workspace: Workspace | None = None) -> None:
    """Claim the output folder for the run, and write its record, its settings and its sources.

    Outputs that the folder holds of this run stay, since there may be no other copy.
    """
    if (folder / CONFIG_FILE).exists() and not (folder / RECORD_FILE).exists():
        raise ValueError(f"{folder} holds a {CONFIG_FILE} of yours: choose another output folder")
    workspace = workspace or Workspace.from_environment()
    sources = read_sources(record, workspace)
    saved = SavedOutputs.of(record, folder) if holds_run(folder, record) else None
    keep = [RECORD_FILE, *saved.file_names(), *sources] if saved else []
    claim_folder(folder, record.id, workspace, keep=[n for n in keep if n != REQUIREMENTS_FILE])
    write_stages(record, folder, shared := shareable(record))
    write_config(record, folder, shared)
    write_sources(sources, folder)


def holds_run(folder: Path, record: RunRecord) -> bool:
    """Whether the folder holds this run's record."""
    try:
        return read_record(folder / RECORD_FILE).id == record.id
    except (OSError, ValueError):
        return False


def write_report(record: RunRecord, results: Results, folder: Path) -> Summary:
    """Write the run's report, and all its outputs."""
    save_outputs(record, results, folder)
    return render_report(record, results, folder)


def render_report(record: RunRecord, results: Results, folder: Path) -> Summary:
    """Write the run's report alone."""
    record = shareable(record)
    with staging_folder(folder) as staged:
        summary = build_report(results, record.report_spec, staged)
    return replace(summary, folder=folder)


def report_files(folder: Path) -> dict[str, bytes]:
    """Read the files of the report in this folder, without the saved outputs and sources."""
    saved = (*FILE_OUTPUTS, STUDY_FOLDER, REQUIREMENTS_FILE)
    names = (name for name in generated_files(folder) if name.partition("/")[0] not in saved)
    return {name: (folder / name).read_bytes() for name in names}


def copy_report(results: Results, files: dict[str, bytes], folder: Path) -> None:
    """Write the outputs `models` and `files`, and a report that was rendered before."""
    save_models_and_files(results, folder)
    write_report_files(files, folder)


def write_report_files(files: dict[str, bytes], folder: Path) -> None:
    """Do what `render_report` does, from the files of a report that was rendered before."""
    with staging_folder(folder) as staged:
        for name, content in files.items():
            with atomic_write(staged / name) as stream:
                stream.write(content)


def copy_outputs(saved: SavedOutputs, folder: Path) -> None:
    """Copy the outputs that one folder holds into another."""
    if folder.resolve() == saved.folder.resolve():
        return
    add_to_manifest(folder, names := saved.file_names())
    for name in names:
        with atomic_write(folder / name) as stream, open(saved.folder / name, "rb") as file:
            shutil.copyfileobj(file, stream)


def files_for_report(record: RunRecord, folder: Path) -> list[str]:
    """List the files of outputs that a report needs: a model's only if some entry reads it."""
    saved, read = SavedOutputs.of(record, folder), outputs_read(record.report_spec)
    outputs = [name for name in record.outputs if name in read or name not in FILE_OUTPUTS]
    return saved.file_names(outputs) if saved else []
