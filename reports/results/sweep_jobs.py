"""A sweep's jobs, and their results joined, with a column for each swept key."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ..names import as_list, as_number
from .items import JOB, Item, Results
from .run_details import joined_details
from .selection import Outputs
from .selection_metric import SelectionMetric, selection_metric

_BOOLEANS = {"true": True, "false": False}


@dataclass(frozen=True)
class SweptJob:
    """One job of a sweep. `settings` holds its overrides, and `report` its `report:` section.

    A job that did not finish has no `results`, and `status` says what became of it.
    """

    number: int
    settings: Mapping[str, str]
    results: Results | None = None
    choose_by: Mapping[str, Any] | None = None
    report: Mapping[str, Any] = field(default_factory=dict)
    status: str = "failed"
    page: str = ""
    """The link from the sweep's report to the job's, or to its log."""

    @cached_property
    def outputs(self) -> Outputs:
        """The job's outputs, which are empty if it failed."""
        return Outputs(self.results or Results("", {}))

    @cached_property
    def metric(self) -> SelectionMetric | None:
        """The dev and test error rates of the job's best system."""
        return selection_metric(self.outputs, self.choose_by)

    def labels(self, swept: Iterable[str]) -> dict[str, Any]:
        """Its number and its value of each swept key that it has, typed as YAML would type them."""
        return {JOB: self.number} | {
            setting_column(key, [JOB]): setting_value(self.settings[key])
            for key in swept
            if key in self.settings
        }


def setting_column(key: str, taken: Container[str]) -> str:
    """Name the column of a swept key, in a table whose own columns are `taken`."""
    return f"{key} (setting)" if key in taken else key


def setting_value(text: str) -> Any:
    """Read an override's value as a number or a boolean, if it is one."""
    if (number := as_number(text)) is None:
        return _BOOLEANS.get(text.lower(), text)
    return int(text) if text.lstrip("-").isdecimal() else number


def seed_keys(results: Results) -> list[str]:
    """List the settings that only repeat a job with other random draws, if they are swept."""
    return as_list(results.repeat_axes.get("seeds")) if results.repeat_axes else ["seed"]


def join_jobs(jobs: Sequence[SweptJob], swept: Sequence[str]) -> Results:
    """Join the outputs of the jobs that finished. At least one must have."""
    finished = [(job.labels(swept), job.results) for job in jobs if job.results]
    runs = [results for _, results in finished]
    outputs: dict[str, list[Item]] = {}
    settings: dict[str, tuple[str, ...]] = {}
    for name in dict.fromkeys(name for results in runs for name in results.outputs):
        items = [(own, item) for own, results in finished for item in results.outputs.get(name, [])]
        taken = {column for _, item in items for column in _columns(item)}
        outputs[name] = [
            Item(item.labels | {setting_column(k, taken): v for k, v in own.items()}, item.value)
            for own, item in items
        ]
        settings[name] = tuple(setting_column(setting_column(k, [JOB]), taken) for k in swept)
    omitted = [
        replace(item, labels=own | item.labels) for own, run in finished for item in run.omitted
    ]
    return replace(
        runs[0],
        outputs=outputs,
        synthetic=any(results.synthetic for results in runs),
        quick=any(results.quick for results in runs),
        repeat_axes=_repeat_axes(runs),
        studies=any(results.studies for results in runs),
        omitted=tuple(omitted),
        settings=settings,
        details=joined_details((results.details for results in runs), is_sweep=True),
    )


def _columns(item: Item) -> list[str]:
    return [*item.labels, *(item.value if isinstance(item.value, pd.DataFrame | dict) else ())]


def _repeat_axes(runs: Sequence[Results]) -> dict[str, list[str]]:
    folds = {axis for run in runs for axis in as_list((run.repeat_axes or {}).get("folds"))}
    seeds = {key for run in runs for key in seed_keys(run)}
    return {
        "folds": sorted(folds),
        "seeds": sorted(seeds | {setting_column(k, seeds) for k in seeds}),
    }
