"""The short tables of results and verdicts with which a command ends."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from rich.cells import cell_len

from ...reports.claims.comparisons import VERDICTS
from ...reports.claims.verdicts import Claim
from ...reports.names import system_name
from ...reports.pages.build import Summary
from ...reports.results.error_measures import ErrorMeasure, result_measures
from ...reports.results.files import system_labels
from .job import Job
from .sweep_results import SweepResult

_MAX_ROWS, _MAX_CLAIM_WIDTH = 16, 60
_SYNTHETIC = "The speech is synthetic, so these verdicts are no evidence about real speech."

Row = Sequence[str]


def describe(job: Job) -> str:
    """Summarise a job: its stages, error rates and verdicts, and where its report is."""
    if not (summary := job.summary):
        return _stage_counts(job)
    blocks = [_stage_counts(job), _results(summary), _test_sets(summary.test_set_results)]
    blocks.append(_verdicts(list(map(_claim_row, summary.judged)), summary.synthetic))
    return _joined(*blocks, f"Report: {job.folder / 'report.html'}")


def describe_briefly(job: Job) -> str:
    """Summarise a sweep's job in one line."""
    return _stage_counts(job) + f"; report in {job.folder}" * bool(job.summary)


def describe_experiments(jobs: Mapping[str, Job], failures: Mapping[str, str]) -> str:
    """Summarise several experiments in one table, with the result of each one's first claim."""
    summaries = [job.summary for job in jobs.values() if job.summary]
    rows = [_experiment_row(summary) for summary in summaries]
    rows += [(name, "failed", "") for name in failures]
    synthetic = any(summary.synthetic and summary.judged for summary in summaries)
    table = _table(("Experiment", "Verdicts", "First claim, from baseline to system"), rows)
    return _joined(table, _SYNTHETIC * synthetic)


def describe_sweep(sweep: SweepResult) -> str:
    """Summarise a sweep: its jobs' dev and test errors, and its claims' verdicts by job."""
    assert sweep.table
    headings = [column.heading for column in sweep.table.columns]
    rows = [[cell.text for cell in row] for row in sweep.table.rows]
    shown = sorted(sweep.table.data[f"dev_{sweep.measure}"].sort_values().index[:_MAX_ROWS])
    remarks = list(sweep.table.remarks)
    if len(shown) < len(rows):
        remarks.append(f"These are the best {len(shown)} of {len(rows)} jobs; sweep.csv has all.")
    jobs = "\n".join([_table(headings, [rows[index] for index in shown]), *remarks])
    claims = [*map(_claim_row, sweep.judged), *_verdicts_by_job(sweep.job_claims)]
    return _joined(jobs, _verdicts(claims, sweep.synthetic))


def _stage_counts(job: Job) -> str:
    counts = {"computed": 0} | Counter(stage["status"] for stage in job.record.stages)
    return f"{job.record.name}: " + ", ".join(f"{n} {status}" for status, n in counts.items())


def _results(summary: Summary) -> str:
    if len(summary.results) > _MAX_ROWS:
        return f"results.csv has {len(summary.results)} results."
    dev = {(key, m): m.format(row[m.name]) for key, m, row in _measured(summary.dev_results)}
    rows = [
        (*key, _in_words(measure, row), dev.get((key, measure), ""))
        for key, measure, row in _measured(summary.results)
    ]
    return _table(("Corpus", "Condition", "System", "Test", "Dev"), rows)


def _measured(totals: pd.DataFrame) -> Iterator[tuple[tuple[str, ...], ErrorMeasure, Mapping]]:
    for row, labels in zip(totals.to_dict("records"), system_labels(totals), strict=True):
        for measure in result_measures(totals):
            if row[measure.trials]:
                yield (str(row["corpus"]), str(row["condition"]), system_name(labels)), measure, row


def _in_words(measure: ErrorMeasure, row: Mapping) -> str:
    relation = "errors in" if measure.is_count else "mean error of"
    value, trials = measure.format(row[measure.name]), row[measure.trials]
    return f"{value} {relation} {trials:.0f} {measure.trials_name}"


def _test_sets(totals: pd.DataFrame) -> str:
    rows = [
        (row["test_set"], row["system"], _in_words(measure, row))
        for row in totals.to_dict("records")
        for measure in result_measures(totals)
    ]
    more = f"\nand {len(rows) - _MAX_ROWS} more in test_set_results.csv" * (len(rows) > _MAX_ROWS)
    return _table(("Test set", "System", "Result"), rows[:_MAX_ROWS]) + more


def _claim_row(claim: Claim) -> Row:
    return _claim_text(claim), _change(claim), ", ".join([claim.verdict, *claim.caveats])


def _claim_text(claim: Claim) -> str:
    return textwrap.shorten(
        f"{claim.name}: {claim.entry['text']}", _MAX_CLAIM_WIDTH, placeholder="..."
    )


def _change(claim: Claim) -> str:
    _, _, _, ours, *_ = claim.cells()
    return f"{ours.detail}: {ours.text}".removeprefix(": ")


def _verdicts_by_job(claims: Mapping[int, Sequence[Claim]]) -> Iterator[Row]:
    jobs: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, judged in claims.items():
        for claim in judged:
            jobs[_claim_text(claim)][claim.verdict].append(number)
    for text, verdicts in jobs.items():
        yield text, "", "; ".join(f"{v} in {_jobs(numbers)}" for v, numbers in verdicts.items())


def _jobs(numbers: Sequence[int]) -> str:
    if len(numbers) > 5:
        return f"{len(numbers)} jobs"
    return f"job{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def _verdicts(rows: Sequence[Row], synthetic: bool) -> str:
    table = _table(("Claim", "From baseline to system", "Verdict"), rows)
    return table + f"\n{_SYNTHETIC}" * (synthetic and bool(rows))


def _experiment_row(summary: Summary) -> Row:
    counts = Counter(claim.verdict for claim in summary.judged)
    verdicts = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
    name = summary.name + " (synthetic)" * summary.synthetic
    first = [f"{claim.name}, {_change(claim)}" for claim in summary.judged[:1]]
    return name, verdicts or "no claims", "".join(first)


def _table(headings: Row, rows: Sequence[Row]) -> str:
    """Align the columns with spaces. One without any content is left out."""
    columns = [c for c in zip(headings, *rows, strict=True) if "".join(c[1:]).strip()]
    widths = [max(map(cell_len, column)) for column in columns]
    padded = (
        [text + " " * (width - cell_len(text)) for text in column]
        for column, width in zip(columns, widths, strict=True)
    )
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def _joined(*blocks: str) -> str:
    return "\n\n".join(filter(None, blocks))
