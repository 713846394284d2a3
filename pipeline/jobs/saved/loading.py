"""Loads a past run's results: from the store, or from its output folder."""

import re
from collections.abc import Container
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....reports.results.items import Item, Omitted, Results
from ...messages import say_each
from ...modules import add_import_folders
from ...storage.classes import UntrustedClass
from ...storage.records import RunRecord
from ...storage.seconds import SECONDS, seconds_of
from ...storage.store import MissingResult
from ...storage.workspace import Workspace
from ..evidence import is_quick
from ..run_details import run_details
from .outputs import NotSaved, SavedOutputs
from .sharing import redactor
from .sources import code_folders
from .trust import may_call, without_unavailable


def saved_outputs(record: RunRecord, workspace: Workspace) -> SavedOutputs | None:
    """Open the run's outputs in the folder that it was read from, or in the one that it wrote."""
    folders: list[Path] = [record.location] if record.location else []
    if record.is_own:
        folders += [workspace.root / record.folder, workspace.reports / record.id]
    return next(filter(None, (SavedOutputs.of(record, folder) for folder in folders)), None)


def load_available(
    record: RunRecord,
    workspace: Workspace,
    only: Container[str] | None = None,
    from_folder: bool = False,
) -> tuple[Results, dict[str, str]]:
    """Load a run's outputs, or those in `only`. Also say, of each that is left out, why it is.

    Those of the workspace's own runs come from the store if it has them, unless `from_folder`.
    """
    add_import_folders(code_folders(record, workspace))
    names = [name for name in record.outputs if only is None or name in only]
    saved = None if record.is_own and not from_folder else saved_outputs(record, workspace)
    values: dict[str, list[Any]] = {}
    lacking = {}
    try:
        for name in () if saved else names:
            values[name] = [_from_store(item, workspace) for item in record.outputs[name]]
    except MissingResult:
        if not (saved := saved_outputs(record, workspace)):
            raise
    for name in (name for name in names if name not in values):
        assert saved
        try:
            values[name] = saved.values(name)
        except NotSaved as error:
            lacking[name] = str(error)
        except ValueError as error:
            if not isinstance(cause := error.__cause__, UntrustedClass):
                raise
            lacking[name] = f"{name} holds a class of {cause.module}, which only --trust imports"
    outputs = {
        name: [Item(_labels(item), v) for item, v in zip(record.outputs[name], each, strict=True)]
        for name, each in values.items()
    }
    notes, provenance = redactor(record).value((tuple(record.notes), record.provenance))
    about = notes, provenance, record.synthetic, is_quick(record.config)
    partial = record.studies, tuple(Omitted(**item) for item in record.omitted)
    results = Results(record.name, outputs, *about, record.config.get("repeat_axes"), *partial)
    return replace(results, details=run_details(record)), lacking


def reportable(
    record: RunRecord, workspace: Workspace, lacking: dict[str, str], quiet: bool = False
) -> RunRecord:
    """Return the record without the report's entries that cannot be made here, and say which."""
    add_import_folders(code_folders(record, workspace))
    spec, notes = without_unavailable(record.report_spec, may_call(record, workspace), lacking)
    if not notes:
        return record
    say_each("note", () if quiet else notes)
    return replace(record, config=record.config | {"report": spec}, notes=[*record.notes, *notes])


def _from_store(item: dict[str, Any], workspace: Workspace) -> Any:
    if not re.fullmatch(r"\w+", key := item["key"]):  # it could lead out of the store
        raise ValueError(f"the run's record has the invalid key {key!r}")
    if list(item["attributes"]) == [SECONDS]:
        return {"seconds": seconds_of(workspace, key)}
    return workspace.store.load(key, item["attributes"])


def _labels(item: dict[str, Any]) -> dict[str, Any]:
    return {k: tuple(v) if isinstance(v, list) else v for k, v in item["labels"].items()}
