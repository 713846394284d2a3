"""Adds to a sweep's report the figures of dev and test error against the swept settings."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..figures.style import COLORS
from ..names import NOTHING
from ..results.items import Item, Results
from ..results.selection import Entry, Outputs
from ..results.selection_metric import DEV_ERRORS
from ..results.sweep_jobs import SweptJob
from .contents import Contents
from .runs import SETTING, plotted_settings, suits_log_axis, varying_settings

# No axis of an experiment is named like these, so they replace none.
_SPLIT, _SYSTEM = "(split)", "(system)"
_SPLITS = {"Dev": DEV_ERRORS, "Test": "errors"}
_MAX_PANELS = 8


def add_dev_and_test(
    contents: Contents,
    jobs: Sequence[SweptJob],
    swept: Sequence[str],
    measure: str,
    data: pd.DataFrame,
    folder: Path,
) -> None:
    """Plot the systems that represent the jobs, by `measure`. `data` is that of sweep.csv."""
    jobs = [job for job in jobs if job.metric and job.metric.measure == measure]
    values = varying_settings([job.settings for job in jobs], swept)
    values = values or {"job": [str(job.number) for job in jobs]}
    systems = {_system(job): _system_where(job) for job in jobs}
    chosen = data[data["chosen"]][["job", f"dev_{measure}"]].itertuples(False)
    reference = {f"Chosen: job {number}": rate for number, rate in chosen}
    headings = {SETTING.format(key): key for key in values}
    shown = {column: {v: f"{key}={v}" for v in values[key]} for column, key in headings.items()}
    for name, chart in _charts(values, jobs[0].outputs.results):
        entry = {**chart, "series": _SPLIT, "reference": reference, "measure": measure}
        entry["headings"] = headings | {_SYSTEM: "System"}
        entry["labels"] = {column: v for column, v in shown.items() if column != chart.get("x")}
        others: Mapping[str, Entry] = {}
        if len(systems) > 1:
            entry["caption"] = "Different systems represent the jobs, so each is shown by itself."
            if chart["kind"] == "dots":
                entry["rows"] = [*chart["rows"], _SYSTEM]
            else:
                entry["series"] = [_SYSTEM, _SPLIT]
                others = systems if len(systems) * len(_SPLITS) <= len(COLORS) else {}
        outputs = Outputs(Results(contents.title, {"errors": list(_items(jobs, values, others))}))
        contents.add_figure(name, entry, folder, [".png", ".pdf"], outputs)


def _system(job: SweptJob) -> str:
    return (job.metric and job.metric.system) or NOTHING


def _system_where(job: SweptJob) -> dict[str, Any]:
    """The part of the job's selection that names its system, and not a corpus or condition."""
    assert job.metric
    output = "errors" if job.outputs.has("errors") else DEV_ERRORS
    axes = ["system", *job.outputs.source(output).variant_axes]
    return {axis: key for axis, key in job.metric.where.items() if axis in axes}


def _items(
    jobs: Sequence[SweptJob], values: Mapping[str, list[str]], others: Mapping[str, Entry]
) -> Iterator[Item]:
    """Each job's errors with its own system, and with those of `others` that it has too."""
    for index, job in enumerate(jobs):
        assert job.metric
        labels = {SETTING.format(key): texts[index] for key, texts in values.items()}
        own = _system_where(job)
        shared = {axis: key for axis, key in job.metric.where.items() if axis not in own}
        systems = {name: where for name, where in others.items() if where} | {_system(job): own}
        for system, where in systems.items():
            for split, output in _SPLITS.items():
                if job.outputs.has_rows(output, selected := {**shared, **where}):
                    rows = job.outputs.rows({"from": output, "where": selected})
                    yield Item({_SYSTEM: system, _SPLIT: split, **labels}, rows.frame())


def _charts(values: Mapping[str, list[str]], results: Results) -> Iterator[tuple[str, Entry]]:
    """A figure over each numeric setting, or else one with a row for each combination."""
    keys, numeric = plotted_settings(values, results.repeat_axes)
    if not numeric:
        rows = [SETTING.format(key) for key in keys]
        yield "dev_and_test", {"kind": "dots", "rows": rows, "title": "Dev and test error"}
    for x in numeric:
        others = [key for key in keys if key != x]
        cells = set(zip(*(values[key] for key in others), strict=True))
        # A search that draws its values leaves too few jobs with all else equal for a curve.
        is_grid = len(cells) <= min(_MAX_PANELS, len(values[x]) / 2)
        chart = {
            "kind": "lines",
            "title": f"Dev and test error over {x}",
            "x": SETTING.format(x),
            "log_x": suits_log_axis(values[x]),
            "panels": [SETTING.format(key) for key in others] if is_grid else [],
        }
        yield "dev_and_test" if x == numeric[0] else f"dev_and_test.{x}", chart
