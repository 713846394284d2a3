"""The short tables of results and verdicts with which a command ends."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from rich.cells import cell_len

from ...reports.claims.sweep_claims import SweptClaim
from ...reports.claims.verdicts import Claim, outcome_counts
from ...reports.names import system_name
from ...reports.pages.build import Summary
from ...reports.results.error_measures import ErrorMeasure, result_measures
from ...reports.results.files import system_labels
from .claim_rows import Row, claim_rows, deciding_change
from .job import Job
from .job_lines import closing_text, stage_counts
from .sweep_results import SweepResult

_MAX_ROWS = 16
_FOLDED = "The report has every comparison and setting."
_SYNTHETIC = "The speech is synthetic, so these verdicts are no evidence about real speech."


def describe(job: Job) -> str:
    """Summarise a job: its stages, error rates and verdicts, and where its report is."""
    if not job.summary:
        return stage_counts(job.record)
    return closing_text(job.record, job.folder, describe_results(job.summary))


def describe_results(summary: Summary) -> str:
    """Summarise a report's error rates and verdicts."""
    verdicts = _verdicts(summary.judged, (), summary.synthetic)
    return _joined(_results(summary), _test_sets(summary.test_set_results), verdicts)


def describe_briefly(job: Job) -> str:
    """Summarise a sweep's job in one line."""
    return stage_counts(job.record) + f"; report in {job.folder}" * bool(job.summary)


def describe_experiments(summaries: Sequence[Summary], failures: Mapping[str, str]) -> str:
    """Summarise several experiments in one table, with the result of each one's first claim."""
    rows = [_experiment_row(summary) for summary in summaries]
    rows += [(name, "failed", "") for name in failures]
    synthetic = any(summary.synthetic and summary.judged for summary in summaries)
    table = _table(("Experiment", "Outcomes", "First claim, from baseline to system"), rows)
    return _joined(table, _SYNTHETIC * synthetic)


def describe_sweep(sweep: SweepResult) -> str:
    """Summarise a sweep: its jobs' dev and test errors, and its claims' effects by setting."""
    assert sweep.table
    headings = [column.heading for column in sweep.table.columns]
    rows = [[cell.text for cell in row] for row in sweep.table.rows]
    shown = sorted(sweep.table.data[f"dev_{sweep.measure}"].sort_values().index[:_MAX_ROWS])
    remarks = list(sweep.table.remarks)
    if len(shown) < len(rows):
        remarks.append(f"These are the best {len(shown)} of {len(rows)} jobs; sweep.csv has all.")
    jobs = "\n".join([_table(headings, [rows[index] for index in shown]), *remarks])
    return _joined(jobs, _verdicts(sweep.judged, sweep.effects, sweep.synthetic))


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


def _verdicts(claims: Sequence[Claim], effects: Sequence[SweptClaim], synthetic: bool) -> str:
    rows, is_folded = claim_rows(claims, effects, _MAX_ROWS)
    table = _table(("Claim", "From baseline to system", "Effect (interval)", "Outcome"), rows)
    remarks = [_FOLDED] * is_folded + [_SYNTHETIC] * (synthetic and bool(rows))
    corrections = filter(None, dict.fromkeys(claim.correction for claim in claims))
    return "\n".join([table, *corrections, *remarks])


def _experiment_row(summary: Summary) -> Row:
    verdicts = outcome_counts(summary.judged)
    name = summary.name + " (synthetic)" * summary.synthetic
    first = [f"{claim.name}, {deciding_change(claim)}" for claim in summary.judged[:1]]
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
