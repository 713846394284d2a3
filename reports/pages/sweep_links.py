"""Links a sweep's tables to its jobs' pages, and to the utterances in its errors.html."""

from collections.abc import Sequence
from dataclasses import replace

from ..names import system_name
from ..results.files import result_groups
from ..results.items import JOB
from ..results.output_table import RESULT_KEYS
from ..results.selection import Outputs, Rows
from ..results.selection_metric import DEV_ERRORS
from ..results.sweep_jobs import SweptJob
from ..results.utterance_links import utterances_link
from ..tables.table import Table
from .runs import RUN


def linked_jobs_table(table: Table, jobs: Sequence[SweptJob], joined: Outputs) -> Table:
    """Link the first column to the jobs' pages, and the dev and test errors to their utterances."""
    columns = list(table.columns)
    dev, test = (place for place, column in enumerate(columns) if column.numeric)
    for place, links in {
        0: [job.page for job in jobs],
        dev: [_metric_link(job, DEV_ERRORS, joined) for job in jobs],
        test: [_metric_link(job, "errors", joined) for job in jobs],
    }.items():
        cells = zip(columns[place].cells, links, strict=True)
        columns[place] = replace(columns[place], cells=[replace(c, link=to) for c, to in cells])
    return replace(table, columns=columns)


def _metric_link(job: SweptJob, output: str, joined: Outputs) -> str:
    if not job.metric or not job.outputs.has_rows(output, job.metric.where):
        return ""
    rows = job.outputs.rows({"from": output, "where": job.metric.where})
    return utterances_link(_in_sweep(rows, job, joined))


class ComparisonLinks:
    """Links the cells of the jobs' comparison, whose rows are those of another table.

    In that table each of the `jobs` is a run, and a variant is a system of its own.
    """

    def __init__(self, jobs: Sequence[SweptJob], joined: Outputs) -> None:
        self._rows = {
            (run, corpus, system_name(rows.system_labels()), condition): _in_sweep(
                rows, job, joined
            )
            for run, job in enumerate(jobs)
            for (corpus, _, condition, *_), rows in result_groups(job.outputs).items()
        }

    def __call__(self, cell: Rows, baseline: Rows | None) -> str:
        rows = self._counterpart(cell)
        return utterances_link(rows, baseline and self._counterpart(baseline)) if rows else ""

    def _counterpart(self, cell: Rows) -> Rows | None:
        run = int(cell.source.codes(RUN)[0][cell.index[0]])
        corpus, system, condition = (cell.keys(column)[0] for column in RESULT_KEYS)
        return self._rows.get((run, corpus, system, condition))


def _in_sweep(rows: Rows, job: SweptJob, joined: Outputs) -> Rows:
    """The joined table has each job's rows in their own order."""
    of_job = joined.rows({"from": rows.source.name}).at(JOB, str(job.number))
    return replace(of_job, index=of_job.index[rows.index])
