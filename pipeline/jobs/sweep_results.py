"""What a sweep's jobs come to: the choice by dev error, and the report over all of them."""

import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...reports.pages.runs import compare_sweep
from ...reports.pages.sweep import SweptJob, report_sweep
from ...reports.tables.table import Table
from ..messages import say
from ..storage.files import read_memo
from ..storage.records import RunRecord, find_record
from ..storage.workspace import Workspace
from ..tracking.outbox import RunPayload
from .composing.overrides import key_of, values_of
from .folders import load_results
from .mlflow_runs import artifacts
from .output_manifest import claim_folder, staging_folder

_SWEEPERS_RESULT = "optimization_results.yaml"


@dataclass
class SweepResult:
    """`records` are by job. If no job got as far as running, there is no `folder` and `table`."""

    id: str
    workspace: Workspace
    records: dict[int, RunRecord]
    errors: list[str] = field(default_factory=list)
    folder: Path | None = None
    table: Table | None = None

    @property
    def chosen(self) -> int | None:
        data = self.table.data if self.table else None
        return None if data is None else next(map(int, data["job"][data["chosen"]]), None)

    def completed(self, payload: RunPayload) -> RunPayload:
        """The sweep's parcel with its status, its files and the chosen job's results."""
        assert self.folder and self.table
        members = {}
        if self.chosen is not None:
            (row,) = self.table.data[self.table.data["chosen"]].to_dict("records")
            payload.run.metrics = {key: float(row[key]) for key in ("dev_error_rate", "error_rate")}
            payload.run.tags["chosen"] = f"job {self.chosen}"
            members[self.records[self.chosen].id] = {"chosen": "yes"}
        return replace(
            payload,
            status="FAILED" if self.errors else "FINISHED",
            folder=self.workspace.relative(self.folder),
            files=artifacts(self.folder),
            member_tags=members,
        )


def job_statuses(workspace: Workspace, sweep: str) -> list[dict[str, Any]]:
    """What each job said of itself, in their order."""
    notes = filter(None, map(read_memo, (workspace.sweeps / sweep).glob("job-*.json")))
    return sorted(notes, key=lambda note: note["number"])


def finish_sweep(
    sweep: str, workspace: Workspace, records: Sequence[RunRecord] = (), folder: Path | None = None
) -> SweepResult:
    """Writes the sweep's report. `records` are its jobs, if they are known already."""
    notes = {note["number"]: note for note in job_statuses(workspace, sweep)}
    known = {int(Path(record.folder).name): record for record in records}
    for number, note in notes.items():
        if number not in known and (workspace.runs / f"{note.get('run')}.json").is_file():
            known[number] = find_record(workspace, note["run"])
    ended = SweepResult(sweep, workspace, dict(sorted(known.items())))
    ended.errors = [
        f"job {number} ({note['overrides']}): {note['error']}"
        for number, note in notes.items()
        if note["error"] and not (number in known and known[number].status == "finished")
    ]
    if not known:
        return ended
    jobs = [_job(n, known.get(n), notes.get(n, {}), workspace) for n in sorted({*notes, *known})]
    swept = _swept_keys(jobs, notes)
    warnings = list(_warnings(jobs, swept, known, notes))
    for warning in warnings:
        say(f"warning: {warning}")
    ended.folder = folder or (workspace.root / known[min(known)].folder).parent
    claim_folder(ended.folder, sweep, workspace)
    with staging_folder(ended.folder) as staged:
        sentences = [f"{warning[0].upper()}{warning[1:]}." for warning in warnings]
        ended.table = report_sweep(jobs, swept, staged, sentences)
        if (file := workspace.sweeps / sweep / _SWEEPERS_RESULT).is_file():
            shutil.copy(file, staged)
    return ended


def compare_jobs(records: list[RunRecord], workspace: Workspace, folder: Path) -> None:
    """Only the paired tests of the jobs' test results."""
    jobs = [(values_of(one.overrides), load_results(one, workspace)) for one in records]
    compare_sweep(jobs, folder)


def _job(
    number: int, record: RunRecord | None, note: Mapping[str, Any], workspace: Workspace
) -> SweptJob:
    overrides = record.overrides if record else note.get("settings", note["overrides"].split())
    if not record or record.status != "finished":
        return SweptJob(number, values_of(overrides))
    results = load_results(record, workspace)
    return SweptJob(number, values_of(overrides), results, record.config.get("choose_by"))


def _swept_keys(jobs: Sequence[SweptJob], notes: Mapping[int, Mapping[str, Any]]) -> list[str]:
    """Those declared, which a search may have drawn alike, and any others that vary."""
    declared = [key_of(key) for note in notes.values() for key in note.get("swept", ())]
    keys = (key for job in jobs for key in job.settings)
    varying = [key for key in keys if len({job.settings.get(key) for job in jobs}) > 1]
    return list(dict.fromkeys([*declared, *varying]))


def _warnings(
    jobs: Sequence[SweptJob],
    swept: Sequence[str],
    records: Mapping[int, RunRecord],
    notes: Mapping[int, Mapping[str, Any]],
) -> Iterator[str]:
    finished = [job for job in jobs if job.results]
    for key in swept:
        # Jobs that differ in this setting alone, and what each of them computed.
        alike: dict[tuple, dict[str | None, frozenset[str]]] = defaultdict(dict)
        for job in finished:
            others = tuple(job.settings.get(other) for other in swept if other != key)
            alike[others][job.settings.get(key)] = frozenset(records[job.number].output_keys())
        counts = {len(set(keys.values())) for keys in alike.values() if len(keys) > 1}
        if counts == {1}:
            yield f"sweeping {key} changes nothing: its values all give the same results"
    reasons = {number: note["no_dev"] for number, note in notes.items() if note.get("no_dev")}
    for reason in dict.fromkeys(reasons.values()):
        numbers = ", ".join(str(number) for number in reasons if reasons[number] == reason)
        yield f"without a dev error, job {numbers} cannot be chosen: {reason}"
    corpora = {
        tuple(job.outputs.rows({"where": job.metric.where}).keys("corpus"))
        for job in finished
        if job.metric
    }
    if len(corpora) > 1:
        yield "the jobs have different corpora, so the choice among them means little"
