"""Writes a sweep's report: the job that the dev set chooses, the effects, and its own section."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..claims.sweep_claims import SweptClaim, sweep_claims_table
from ..claims.verdicts import Claim
from ..escaping import write_csv
from ..names import NOTHING, format_number
from ..results.cells import Cell
from ..results.error_measures import ERROR_RATE, MEASURES, RESULT_MEASURES, ErrorMeasure
from ..results.items import Results
from ..results.named_test_sets import TEST_SET_ERRORS, named_set_table
from ..results.sweep_jobs import SweptJob, setting_column
from ..tables.table import Column, Table
from .build import finish_report
from .contents import Contents, ReportItem
from .provenance import joined_notes, joined_provenance
from .runs import sweep_contents
from .sweep_dev_and_test import add_dev_and_test
from .sweep_effects import EFFECTS, add_effect_figures, effects_table_item, judge_jobs, swept_claims
from .sweep_links import ComparisonLinks, linked_jobs_table
from .sweep_section import join_for_section, section_contents, sweep_section

SWEEP_FILE = "sweep.csv"

_RATES = [prefix + measure.name for measure in RESULT_MEASURES for prefix in ("dev_", "")]
_FIXED_COLUMNS = ("job", *_RATES, "chosen", "system", "status")
_SUFFIXES = [".png", ".pdf"]


@dataclass(frozen=True)
class SweepSummary:
    """A sweep's main results: the `table` of sweep.csv, and the content of claims.csv.

    `judged` are the claims that span jobs, and `errors` name the section's entries that failed.
    `effects` are the jobs' own claims at each setting. `section` is the joined results with the
    `report.sweep` that reads them.
    """

    table: Table
    claims: pd.DataFrame
    job_claims: dict[int, list[Claim]]
    judged: tuple[Claim, ...] = ()
    errors: list[str] = field(default_factory=list)
    effects: list[SweptClaim] = field(default_factory=list)
    section: tuple[Results, Mapping[str, Any]] | None = None


def report_sweep(
    jobs: Sequence[SweptJob], swept: Sequence[str], folder: Path, notes: Sequence[str] = ()
) -> Table:
    """Do what `build_sweep_report` does, but raise its errors. Return the table of jobs."""
    summary = build_sweep_report(jobs, swept, folder, notes)
    if summary.errors:
        raise ValueError("\n".join(summary.errors))
    return summary.table


def build_sweep_report(
    jobs: Sequence[SweptJob], swept: Sequence[str], folder: Path, notes: Sequence[str] = ()
) -> SweepSummary:
    """Write sweep.csv and, if any job finished, claims.csv and a report."""
    table = _jobs_table(jobs, swept)
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(table.data, folder / SWEEP_FILE)
    job_claims = judge_jobs(jobs)
    if not job_claims:
        return SweepSummary(table, sweep_claims_table(jobs, swept, {}), {})
    contents = section_contents(jobs, swept, _joined(jobs, swept))
    as_of_a_run = {key: value for key, value in contents.spec.items() if key != "full_sweep"}
    section = contents.outputs.results, as_of_a_run
    contents.left_out += notes
    contents.add_claims()
    claims = sweep_claims_table(jobs, swept, job_claims, contents.claims)
    effects = swept_claims(jobs, swept, job_claims)
    _add_items(contents, jobs, swept, effects, table, folder / "figures")
    errors, contents.spec = list(contents.entry_errors), {**contents.spec, "figures": {}}
    try:
        finish_report(contents, table.data, folder)
    except ValueError:
        if not errors:
            raise
    write_csv(claims, folder / "claims.csv")
    return SweepSummary(table, claims, job_claims, tuple(contents.claims), errors, effects, section)


def _joined(jobs: Sequence[SweptJob], swept: Sequence[str]) -> Results:
    runs = {str(job.number): job.results for job in jobs if job.results}
    return replace(
        join_for_section(jobs, swept, sweep_section(job.report for job in jobs if job.results)),
        name=f"Sweep over {', '.join(swept) or 'one job'}",
        notes=tuple(joined_notes(runs, "job")),
        provenance=joined_provenance(runs, "job"),
    )


def _add_items(
    contents: Contents,
    jobs: Sequence[SweptJob],
    swept: Sequence[str],
    effects: Sequence[SweptClaim],
    table: Table,
    folder: Path,
) -> None:
    """Add the section's tables and figures, and each default one whose name it does not take."""
    outputs = contents.outputs
    tables, figures = (contents.spec.get(section) or {} for section in ("tables", "figures"))
    if "jobs" not in tables:
        linked = linked_jobs_table(table, jobs, outputs)
        contents.tables.append(ReportItem("jobs", "jobs", "Jobs", " ".join(table.remarks), linked))
    for name, entry in contents.applicable("tables"):
        contents.add_table(name, entry)
    for name, entry in contents.applicable("figures"):
        contents.add_figure(name, entry, folder, _SUFFIXES, outputs)
    if effects and EFFECTS not in tables:
        contents.tables.append(effects_table_item(effects, outputs.names))
    if effects and EFFECTS not in figures:
        add_effect_figures(contents, effects, outputs.names, folder)
    if any(job.metric for job in jobs) and "dev_and_test" not in figures:
        add_dev_and_test(contents, jobs, swept, choice_measure(jobs).name, table.data, folder)
    with_test = [job for job in jobs if job.outputs.has("errors")]
    if tested := [(job.settings, job.results) for job in with_test if job.results]:
        links = ComparisonLinks(with_test, outputs)
        comparison, _ = sweep_contents(tested, choice_measure(jobs).name, links)
        contents.tables += [item for item in comparison.tables if item.name not in tables]
        for name, entry in comparison.applicable("figures"):
            if name not in figures:
                contents.add_figure(name, entry, folder, _SUFFIXES, comparison.outputs)
    if (named_sets := named_set_table(outputs)) and TEST_SET_ERRORS not in tables:
        settings = outputs.source(TEST_SET_ERRORS).settings
        contents.add_table(TEST_SET_ERRORS, {**named_sets, "rows": [*settings, "system"]})


def choice_measure(jobs: Sequence[SweptJob]) -> ErrorMeasure:
    """The measure by which the sweep chooses, which is that of its first job with results."""
    return next((MEASURES[job.metric.measure] for job in jobs if job.metric), ERROR_RATE)


def _column(key: str) -> str:
    return setting_column(key, _FIXED_COLUMNS)


def _jobs_table(jobs: Sequence[SweptJob], swept: Sequence[str]) -> Table:
    data = pd.DataFrame({"job": [job.number for job in jobs]})
    for key in swept:
        data[_column(key)] = [job.settings.get(key, "") for job in jobs]
    measure = choice_measure(jobs)
    metrics = [
        job.metric if job.metric and job.metric.measure == measure.name else None for job in jobs
    ]
    data[f"dev_{measure.name}"] = [each.dev_error_rate if each else math.nan for each in metrics]
    data[measure.name] = [each.error_rate if each else math.nan for each in metrics]
    dev = data[f"dev_{measure.name}"]
    data["chosen"] = data.index == (dev.idxmin() if dev.notna().any() else -1)
    data["system"] = [getattr(job.metric, "system", "") for job in jobs]
    data["status"] = ["finished" if job.results else job.status for job in jobs]

    def text(heading: str, values: Any) -> Column:
        return Column(heading, [Cell(str(value) or NOTHING) for value in values], numeric=False)

    marks = data["status"].replace("finished", " ").mask(data["chosen"], "chosen")
    columns = [text("Job", data["job"]), *(text(key, data[_column(key)]) for key in swept)]
    columns.append(text("System", data["system"]))
    for split, rate in (("Dev", f"dev_{measure.name}"), ("Test", measure.name)):
        heading = f"{split} {'error' if measure == ERROR_RATE else measure.label} ({measure.unit})"
        columns.append(Column(heading, [Cell(format_number(value, 2)) for value in data[rate]]))
    columns.append(text("Choice", marks))
    return Table(columns, data, list(_choice_remarks(data, dev)))


def _choice_remarks(data: pd.DataFrame, dev: pd.Series) -> Iterator[str]:
    if not data["chosen"].any():
        yield "No job has a dev error, so none is chosen."
        return
    first, *equals = data["job"][dev == dev.min()]
    yield f"Job {first} has the lowest dev error and is chosen; test errors play no part."
    if equals:
        yield f"It is the first of {len(equals) + 1} jobs with that dev error."
