"""Applies the user's edits to the report section of a run that may come from anyone."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...modules import NeedsTrust, add_import_folders, restricted
from ...storage.records import RunRecord
from ...storage.workspace import Workspace
from ..report_edits import edited_report
from .sources import code_folders
from .trust import check_command, function_names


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
