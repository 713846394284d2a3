"""Chooses among a sweep's jobs by dev error, and writes the report over all of them."""

import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...reports.claims.sweep_claims import SweptClaim
from ...reports.claims.verdicts import Claim, claims_table
from ...reports.pages.build import Summary
from ...reports.pages.sweep import SweptJob, build_sweep_report, choice_measure
from ...reports.results.error_measures import ERROR_RATE
from ...reports.results.items import Results
from ...reports.tables.table import Table
from ..messages import say_each
from ..modules import PROJECT
from ..storage.files import read_memo
from ..storage.records import RunRecord, find_record, is_alive
from ..storage.workspace import Workspace
from ..tracking.outbox import RunPayload
from ..tracking.provenance import shell_text
from .composing.overrides import key_of, values_of
from .folders import load_results
from .job_status import INTERRUPTED, RUNNING
from .mlflow_runs import artifacts
from .output_manifest import FAILURES_FILE, claim_folder, staging_folder
from .saved.sharing import shareable
from .saved.sweep_state import save_sweep_state

_SWEEPER_RESULT_FILE = "optimization_results.yaml"


@dataclass
class SweepResult:
    """A sweep that has ended, with its jobs' records by their numbers.

    If no job got as far as running, there is no `folder` and no `table`.
    """

    id: str
    workspace: Workspace
    records: dict[int, RunRecord]
    errors: list[str] = field(default_factory=list)
    folder: Path | None = None
    table: Table | None = None
    measure: str = ERROR_RATE.name
    """What the jobs are chosen by. The table has the columns `dev_MEASURE` and `MEASURE`."""
    swept: list[str] = field(default_factory=list)
    claims: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The content of claims.csv. A claim that spans jobs has no `job`."""
    judged: tuple[Claim, ...] = ()
    """The claims that span jobs."""
    job_claims: dict[int, list[Claim]] = field(default_factory=dict)
    synthetic: bool = False
    report_errors: list[str] = field(default_factory=list)
    """Those of `errors` that name an entry of `report.sweep`."""
    effects: list[SweptClaim] = field(default_factory=list)
    """The jobs' own claims at each setting, as in the table `effects`."""
    section: tuple[Results, Mapping[str, Any]] | None = None
    """The jobs' joined results, with the `report.sweep` that reads them."""

    @property
    def spanning_claims(self) -> pd.DataFrame:
        """The claims that span jobs, with the columns of a run's claims.csv."""
        return claims_table(list(self.judged))

    @property
    def chosen(self) -> int | None:
        """The number of the job with the lowest dev error, or None if no job has one."""
        data = self.table.data if self.table else None
        return None if data is None else next(map(int, data["job"][data["chosen"]]), None)

    def summary(self, name: str) -> Summary | None:
        """Summarise the section `report.sweep` for an index of reports, if there is one."""
        if not (self.section and self.folder and self.table):
            return None
        _, spec = self.section
        tables = self.table.data, self.spanning_claims
        title = spec.get("title", name)
        return Summary(name, title, self.folder, *tables, self.synthetic, self.judged)

    def completed(self, payload: RunPayload) -> RunPayload:
        """Fill in the sweep's payload with its status, its files and the chosen job's results."""
        assert self.folder and self.table
        members = {}
        if self.chosen is not None:
            (row,) = self.table.data[self.table.data["chosen"]].to_dict("records")
            rates = f"dev_{self.measure}", self.measure
            payload.run.metrics = {key: float(row[key]) for key in rates}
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
    """Read the status file that each job wrote, in the order of the jobs."""
    statuses = list(filter(None, map(read_memo, (workspace.sweeps / sweep).glob("job-*.json"))))
    for status in statuses:  # a job that was killed with its launcher could not change its state
        if status.get("state") == RUNNING and not is_alive(workspace, status.get("run", "")):
            status["state"] = INTERRUPTED
    return sorted(statuses, key=lambda status: status["number"])


def finish_sweep(
    sweep: str, workspace: Workspace, records: Sequence[RunRecord] = (), folder: Path | None = None
) -> SweepResult:
    """Write the sweep's report. `records` are its jobs, if they are known already."""
    statuses = {status["number"]: status for status in job_statuses(workspace, sweep)}
    by_job = {int(Path(record.folder).name): record for record in records}
    for number, status in statuses.items():
        if number not in by_job and (workspace.runs / f"{status.get('run')}.json").is_file():
            by_job[number] = find_record(workspace, status["run"])
    ended = SweepResult(sweep, workspace, dict(sorted(by_job.items())))
    ended.errors = [
        f"job {number} ({status['overrides']}): {status['error']}"
        for number, status in statuses.items()
        if status["error"] and not (number in by_job and by_job[number].status == "finished")
    ]
    if not by_job:
        return ended
    numbers = sorted({*statuses, *by_job})
    jobs = [_job(n, by_job.get(n), statuses.get(n, {}), workspace) for n in numbers]
    swept = _swept_keys(jobs, statuses)
    ended.swept, ended.measure = swept, choice_measure(jobs).name
    ended.synthetic = any(job.results.synthetic for job in jobs if job.results)
    warnings = list(_warnings(jobs, swept, by_job, statuses))
    say_each("warning", warnings)
    ended.folder = folder or (workspace.root / by_job[min(by_job)].folder).parent
    claim_folder(ended.folder, sweep, workspace)
    jobs = [replace(job, page=_page_of(job, ended.folder)) for job in jobs]
    with staging_folder(ended.folder) as staged:
        sentences = [f"{warning[0].upper()}{warning[1:]}." for warning in warnings]
        save_sweep_state(sweep, by_job.values(), workspace, staged)
        summary = build_sweep_report(jobs, swept, staged, sentences)
        if (file := workspace.sweeps / sweep / _SWEEPER_RESULT_FILE).is_file():
            shutil.copy(file, staged)
    ended.table, ended.claims, ended.judged = summary.table, summary.claims, summary.judged
    ended.job_claims, ended.report_errors = summary.job_claims, summary.errors
    ended.effects, ended.section = summary.effects, summary.section
    ended.errors += summary.errors
    return ended


def _job(
    number: int, record: RunRecord | None, status: Mapping[str, Any], workspace: Workspace
) -> SweptJob:
    shared = record and shareable(record)
    overrides = shared.overrides if shared else status.get("settings", status["overrides"].split())
    if not record or not shared or record.status != "finished":
        state = status.get("state", "finished")
        return SweptJob(number, values_of(overrides), status=state.replace("finished", "failed"))
    results, choose_by = load_results(record, workspace), record.config.get("choose_by")
    if shared.sweep_command:  # which an earlier hmmlab did not record
        command = {"Command": _command_text(shared.sweep_command)}
        results = replace(results, provenance=results.provenance | command)
    return SweptJob(number, values_of(overrides), results, choose_by, shared.report_spec)


def _command_text(arguments: Sequence[str]) -> str:
    """Like a job's own command, it leaves out the folders for the output and the data."""
    shown = [word for word in arguments if key_of(word) not in ("output", "data_root")]
    return shell_text([PROJECT, "run", *shown])


def _page_of(job: SweptJob, folder: Path) -> str:
    pages = (f"{job.number}/{name}" for name in ("report.html", FAILURES_FILE))
    return next((page for page in pages if (folder / page).is_file()), "")


def _swept_keys(jobs: Sequence[SweptJob], statuses: Mapping[int, Mapping[str, Any]]) -> list[str]:
    """Those declared, which a search may have drawn alike, and any others that vary."""
    declared = [key_of(key) for status in statuses.values() for key in status.get("swept", ())]
    keys = (key for job in jobs for key in job.settings)
    varying = [key for key in keys if len({job.settings.get(key) for job in jobs}) > 1]
    return list(dict.fromkeys([*declared, *varying]))


def _warnings(
    jobs: Sequence[SweptJob],
    swept: Sequence[str],
    records: Mapping[int, RunRecord],
    statuses: Mapping[int, Mapping[str, Any]],
) -> Iterator[str]:
    finished = [job for job in jobs if job.results]
    for key in swept:
        # Jobs that differ in this setting alone, and the results that each of them computed.
        output_keys: dict[tuple, dict[str | None, frozenset[str]]] = defaultdict(dict)
        for job in finished:
            others = tuple(job.settings.get(other) for other in swept if other != key)
            computed = frozenset(records[job.number].output_keys())
            output_keys[others][job.settings.get(key)] = computed
        counts = {len(set(keys.values())) for keys in output_keys.values() if len(keys) > 1}
        if counts == {1}:
            yield f"sweeping {key} changes nothing: its values all give the same results"
    reasons = {n: status["no_dev"] for n, status in statuses.items() if status.get("no_dev")}
    for reason in dict.fromkeys(reasons.values()):
        numbers = ", ".join(str(number) for number in reasons if reasons[number] == reason)
        yield f"without a dev error, job {numbers} cannot be chosen: {reason}"
    corpora = {
        tuple(job.outputs.rows({"where": job.metric.where}).keys("corpus"))
        for job in finished
        if job.metric and job.outputs.has("errors")
    }
    if len(corpora) > 1:
        yield "the jobs have different corpora, so the choice among them means little"
