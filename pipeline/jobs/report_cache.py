"""Caches an experiment's last report, so that a run with the same results need not render it."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from ...reports.pages.build import Summary
from ...reports.results.selection_metric import SelectionMetric
from ...reports.spec import entries
from ..graph.libraries import library_versions
from ..modules import PROJECT, module_exists, package_folders
from ..storage.classes import TRUST_ALL
from ..storage.files import digest_of
from ..storage.records import RunRecord
from ..storage.values import load_value, save_value
from ..storage.workspace import Workspace
from ..tracking.outbox import RunContent
from .run_details import run_details

_LIBRARIES = ("jinja2", "matplotlib", "pandas", "pygraphviz")  # the provenance has the others


@dataclass(frozen=True)
class RenderedReport:
    """A report's files by their paths in its folder, and what else a job takes from its results."""

    files: dict[str, bytes]
    summary: Summary
    metric: SelectionMetric | None
    logged: list[RunContent]


class ReportCache:
    """The cache of one experiment's last report.

    A report with a user's own table or plot is never cached, since that may read anything.
    """

    def __init__(self, record: RunRecord, workspace: Workspace) -> None:
        self._file = workspace.memos / f"report-{digest_of(record.name)}.hmmlab"
        self._key = _key(record, workspace) if _uses_only_builtins(record) else None

    def load(self) -> RenderedReport | None:
        """Return the cached report, or None if results, settings or code have changed."""
        with suppress(OSError, ValueError):
            key, files, summary, metric, logged = load_value(self._file, trust=TRUST_ALL)
            if key == self._key:
                return RenderedReport(files, summary, metric, [RunContent(**run) for run in logged])
        return None

    def save(self, report: RenderedReport) -> None:
        """Cache the report, if it may be cached."""
        with suppress(OSError, ValueError):
            if self._key:
                logged = list(map(asdict, report.logged))
                content = self._key, report.files, report.summary, report.metric, logged
                save_value(content, self._file)


def _uses_only_builtins(record: RunRecord) -> bool:
    named = [entry.get("table") for entry in entries(record.report_spec, "tables").values()]
    named += [entry.get("plot") for entry in entries(record.report_spec, "figures").values()]
    modules = (f"{PROJECT}.reports.{name.rpartition('.')[0]}" for name in named if name)
    return all(map(module_exists, modules))


def _key(record: RunRecord, workspace: Workspace) -> str | None:
    """Result files count by size and time, so one that has changed is read again and checked."""
    results = [file for key in sorted(record.output_keys()) for file in workspace.store.files(key)]
    try:
        stamps = _stamps(results), _code_stamps(), library_versions(_LIBRARIES, workspace.memos)
    except OSError:
        return None
    run = record.name, record.outputs, record.notes, record.provenance, record.synthetic
    settings = record.config, record.overrides, record.choices, run_details(record).parent
    return digest_of(json.dumps([stamps, run, settings], default=str).encode())


@cache  # a process keeps running the code that it first imported
def _code_stamps() -> list[tuple[str, int, int]]:
    folders = [package_folders(f"{PROJECT}.{p}")[0] for p in ("pipeline", "reports", "stages")]
    patterns = ("**/*.py", "pages/templates/*")
    return _stamps(f for folder in folders for p in patterns for f in sorted(Path(folder).glob(p)))


def _stamps(files: Iterable[Path]) -> list[tuple[str, int, int]]:
    return [(file.name, (stat := file.stat()).st_size, stat.st_ctime_ns) for file in files]
