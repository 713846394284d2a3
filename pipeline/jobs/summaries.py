"""The lines that are printed at the end of a job."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...reports.names import system_name
from ...reports.pages.build import Summary
from ...reports.results.files import system_labels
from .job import Job

_MAX_RESULT_LINES = 24


def describe(job: Job) -> str:
    """Summarise a job: its stages, error rates and verdicts, and where its report is."""
    counts = {"computed": 0} | Counter(stage["status"] for stage in job.record.stages)
    lines = [f"{job.record.name}: " + ", ".join(f"{n} {status}" for status, n in counts.items())]
    if job.summary:
        if len(job.summary.results) <= _MAX_RESULT_LINES:
            lines += _result_lines(job.summary)
        lines += _test_set_lines(job.summary.test_set_results)
        for claim in job.summary.judged:
            lines.append(", ".join([f"  claim {claim.name}: {claim.verdict}", *claim.pooled]))
        lines.append(f"Report: {job.folder / 'report.html'}")
    return "\n".join(lines)


def _result_lines(summary: Summary) -> Iterator[str]:
    dev = {name: f" (dev {row.error_rate:.2f}%)" for name, row in _named_rows(summary.dev_results)}
    for name, row in _named_rows(summary.results):
        yield f"  {name}: WER {row.error_rate:.2f}% on {row.tokens} words{dev.get(name, '')}"


def _test_set_lines(totals: pd.DataFrame) -> Iterator[str]:
    for row in totals.head(_MAX_RESULT_LINES).itertuples():
        rate = f"WER {row.error_rate:.2f}% on {row.tokens} words"
        yield f"  test set {row.test_set} {row.system}: {rate}"
    if len(totals) > _MAX_RESULT_LINES:
        yield f"  and {len(totals) - _MAX_RESULT_LINES} more in test_set_results.csv"


def _named_rows(totals: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    for row, labels in zip(totals.itertuples(), system_labels(totals), strict=True):
        yield f"{row.corpus} {row.condition} {system_name(labels)}", row
