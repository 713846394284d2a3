"""What is said at the end of a job."""

from collections import Counter
from collections.abc import Iterator

from ...reports.pages.build import Summary
from .job import Job

_MOST_RESULTS_SHOWN = 24


def describe(job: Job) -> str:
    counts = Counter(stage["status"] for stage in job.record.stages)
    counts = Counter({"computed": 0, **counts})
    lines = [f"{job.record.name}: " + ", ".join(f"{n} {status}" for status, n in counts.items())]
    if job.summary:
        if len(job.summary.results) <= _MOST_RESULTS_SHOWN:
            lines += _result_lines(job.summary)
        lines += [f"  claim {row.claim}: {row.verdict}" for row in job.summary.claims.itertuples()]
        lines.append(f"Report: {job.folder / 'report.html'}")
    return "\n".join(lines)


def _result_lines(summary: Summary) -> Iterator[str]:
    dev = {
        (row.corpus, row.condition, row.system): f" (dev {row.error_rate:.2f}%)"
        for row in summary.dev_results.itertuples()
    }
    for row in summary.results.itertuples():
        yield (
            f"  {row.corpus} {row.condition} {row.system}: {row.error_rate:.2f}% error "
            f"on {row.tokens} tokens{dev.get((row.corpus, row.condition, row.system), '')}"
        )
