"""Reads an edited `report:` section for a stored run, from a file, overrides or the YAML."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf

from ...reports.spec import SWEEP
from ..graph.templates import label_text
from ..messages import say
from ..modules import add_import_folders
from ..storage.records import RECORD_FILE, RunRecord, read_record
from .composing.compose import compose
from .composing.errors import plain_errors
from .composing.overrides import key_of, parse, quote_if_needed
from .output_manifest import CONFIG_FILE
from .saved.changes import ignored_edits


def edited_in_folder(record: RunRecord, folder: Path) -> dict[str, Any] | None:
    """Read the section in the folder's config.yaml, or None if it has not been edited."""
    file = folder / CONFIG_FILE
    if not file.is_file() or not (folder / RECORD_FILE).is_file():
        return None
    with plain_errors(), file.open(encoding="utf-8-sig") as stream:
        config = _as_recorded(yaml.safe_load(stream))
    if not isinstance(config, dict):
        raise ValueError(f"{file} must hold a mapping")
    written = read_record(folder / RECORD_FILE).config
    if ignored := ignored_edits(file, written, config):
        say(f"warning: {ignored}")
    if config.get("report") == written.get("report") == record.config.get("report"):
        return None
    return config.get("report") or {}


def edited_report(
    record: RunRecord,
    run_folder: Path,
    file: Path | None = None,
    recompose: bool = False,
    folder: Path | None = None,
    overrides: Sequence[str] = (),
) -> dict[str, Any] | None:
    """Read the section in `file`, the recomposed YAML or the run, and apply `overrides` to it.

    Returns None if none of them is given. `folder` is a --config-dir, and implies `recompose`.
    """
    if wrong := [each for each in overrides if key_of(each).partition(".")[0] != "report"]:
        raise ValueError(f"{wrong[0]} would need a new run: only report.KEY=VALUE can change here")
    if not (file or recompose or folder or overrides):
        return None
    add_import_folders([str(path.absolute()) for path in (folder, file and file.parent) if path])
    report = _from_file(record, file) if file else {}
    if not file and (recompose or folder):
        report = _recomposed(record, folder)
    elif not file or report.keys() == {
        SWEEP
    }:  # a sweep's section alone leaves the jobs' as they are
        edited = edited_in_folder(record, run_folder)
        report = (record.report_spec if edited is None else edited) | report
    for override in overrides:
        report = _overridden(report, override)
    return report


def _as_recorded(value: Any) -> Any:
    """A record is JSON, whose keys are text."""
    if isinstance(value, dict):
        return {label_text(key): _as_recorded(inner) for key, inner in value.items()}
    return [_as_recorded(inner) for inner in value] if isinstance(value, list) else value


def _from_file(record: RunRecord, file: Path) -> dict[str, Any]:
    """The file is a section, or has one. Interpolations take the run's settings."""
    with plain_errors():
        content = OmegaConf.load(file)
        if not isinstance(content, DictConfig):
            raise ValueError(f"{file} must hold a report section")
        if content.pop("defaults", None):
            raise ValueError(f"{file} builds on other files: name their folder with --config-dir")
        sections: Any = OmegaConf.to_container(content)
        sections = sections if "report" in sections else {"report": sections}
        config = OmegaConf.create(sections | record.config | {"report": sections["report"] or {}})
        report: Any = OmegaConf.to_container(config.report, resolve=True)
    return report


def _recomposed(record: RunRecord, folder: Path | None) -> dict[str, Any]:
    if "experiment" not in map(key_of, record.overrides):
        raise ValueError(f"{record.id} was not run from an experiment's YAML files")
    # The last of a run's folders is where it was started, and the one before its --config-dir.
    if folder is None and len(record.import_folders) > 1:
        folder = Path(record.import_folders[0])
    return compose(record.overrides, folder).config.get("report") or {}


def _overridden(report: dict[str, Any], override: str) -> dict[str, Any]:
    parsed = parse(quote_if_needed(override, sweeping=False))
    if not parsed or parsed.is_sweep_override():
        raise ValueError(f"cannot read {override}: put quotes around its value")
    root: Any = {"report": _as_recorded(report)}
    *path, last = key_of(override).split(".")
    parent = root
    for part in path:
        if not isinstance(parent.get(part) or {}, dict):
            raise ValueError(f"{override}: {part} is not a mapping")
        parent[part] = parent.get(part) or {}
        parent = parent[part]
    parent[last] = None if parsed.is_delete() else parsed.value()
    return root["report"] or {}
