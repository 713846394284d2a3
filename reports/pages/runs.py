"""Compares the test results of several runs, or of a sweep's jobs, with paired tests."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...stages.significance.paired import holm
from ..claims.comparisons import fewer_errors, same_test_set, table_tests
from ..figures.style import COLORS
from ..names import NOTHING, Names, as_key, as_list, as_number, format_p, system_name
from ..results.cells import Cell, measured_cell
from ..results.error_measures import MEASURES
from ..results.items import Item, Results
from ..results.measures import Estimate, estimate
from ..results.output_table import RESULT_KEYS
from ..results.run_details import joined_details
from ..results.selection import Entry, Outputs, Rows
from ..results.utterance_links import utterances_link
from ..tables.pivots import TABLE_TESTS
from ..tables.table import Column, Table
from .build import Summary, finish_report
from .contents import Contents, ReportItem
from .provenance import joined_notes, joined_provenance

# No axis of an experiment is named like these, so they replace none.
RUN = "(run)"
SETTING = "(setting {})"
_MAX_PANELS = 12
_Linker = Callable[[Rows, Rows | None], str]
_TESTS = ["p_value", "p_holm"]
_EFFECT = ["difference", "difference_low", "difference_high"]


def compare_runs(runs: Mapping[str, Results], folder: Path) -> Summary:
    """Report each run, under its label, against the first."""
    labelled = [(label, {RUN: label}, results) for label, results in runs.items()]
    outputs = _joined("Comparison of runs", labelled, {RUN: "Run"})
    return finish_report(*_contents(outputs, [RUN], {"kind": "dots", "rows": RUN}), folder)


def compare_sweep(jobs: Sequence[tuple[Mapping[str, Any], Results]], folder: Path) -> Summary:
    """Report each job against the first, and plot the error rate over the settings that vary."""
    return finish_report(*sweep_contents(jobs), folder)


def sweep_contents(
    jobs: Sequence[tuple[Mapping[str, Any], Results]],
    measure: str | None = None,
    link: _Linker = utterances_link,
) -> tuple[Contents, pd.DataFrame]:
    """Compute the contents of `compare_sweep`'s report, and its table's data."""
    given = [settings for settings, _ in jobs]
    swept = varying_settings(given, (name for settings in given for name in settings))
    if len(set(zip(*swept.values(), strict=True))) < len(jobs):  # nothing tells some jobs apart
        swept["job"] = [str(number) for number in range(len(jobs))]
    headings = {SETTING.format(key): key + " (setting)" * (key in RESULT_KEYS) for key in swept}
    labelled = []
    for index, (_, results) in enumerate(jobs):
        label = " ".join(f"{name}={keys[index]}" for name, keys in swept.items())
        labels = {SETTING.format(name): keys[index] for name, keys in swept.items()}
        labelled.append((label, {RUN: label, **labels}, results))
    outputs = _joined(f"Sweep over {', '.join(swept)}", labelled, headings)

    plotted, numeric = plotted_settings(swept, jobs[0][1].repeat_axes)
    chart: dict[str, Any] = {"kind": "dots", "rows": [SETTING.format(name) for name in plotted]}
    if numeric:
        x = max(numeric, key=lambda name: len(set(swept[name])))
        chart = {
            "kind": "lines",
            "x": SETTING.format(x),
            "series": [SETTING.format(name) for name in plotted if name != x],
            "log_x": suits_log_axis(swept[x]),
        }
    return _contents(outputs, list(headings), chart | {"measure": measure}, link)


def varying_settings(jobs: Sequence[Mapping], names: Iterable[str]) -> dict[str, list[str]]:
    """List each job's value of those of these settings that differ between the jobs."""
    values = {name: [as_key(job.get(name)) or "null" for job in jobs] for name in names}
    return {name: keys for name, keys in values.items() if len(set(keys)) > 1}


def plotted_settings(
    swept: Mapping[str, Sequence[str]], repeat_axes: Mapping[str, Any] | None = None
) -> tuple[list[str], list[str]]:
    """List the swept settings that a figure tells apart, and those of them that can be its x axis.

    A setting that is declared in `repeat_axes.seeds` is pooled, unless nothing else varies.
    """
    seeds = as_list(repeat_axes.get("seeds")) if repeat_axes else ["seed"]
    plotted = [name for name in swept if name not in seeds] or list(swept)
    numbers = (name for name in plotted if all(as_number(key) is not None for key in swept[name]))
    return plotted, [name for name in numbers if name not in (*seeds, "job")]


def suits_log_axis(keys: Sequence[str]) -> bool:
    """Whether these numbers are better spread on a logarithmic axis."""
    steps = sorted(map(float, set(keys)))
    return len(steps) > 2 and steps[0] > 0 and steps[-1] >= 8 * steps[0]


def _joined(
    title: str, runs: list[tuple[str, dict[str, str], Results]], headings: dict[str, str]
) -> Outputs:
    """The runs' errors as one output."""
    items, notes = [], []
    for label, labels, results in runs:
        errors = _variants_as_systems(results)
        items += [Item(item.labels | labels, item.value) for item in errors]
        if not errors:
            notes.append(f"The run {label} has no test results.")
    by_label = {label: results for label, _, results in runs}
    notes, provenance = notes + joined_notes(by_label), joined_provenance(by_label)
    if not items:
        raise ValueError("there is nothing to compare: no run has the output 'errors'")
    synthetic = any(results.synthetic for _, _, results in runs)
    quick = any(results.quick for _, _, results in runs)
    joined = Results(title, {"errors": items}, tuple(notes), provenance, synthetic, quick=quick)
    joined = replace(joined, details=joined_details(run.details for run in by_label.values()))
    return Outputs(joined, Names(headings=headings))


def _variants_as_systems(results: Results) -> list[Item]:
    """The run's test errors, with each variant of a system under a name of its own."""
    outputs = Outputs(results)
    if not outputs.has("errors") or not (axes := outputs.source("errors").variant_axes):
        return results.outputs.get("errors", [])
    variants = outputs.rows({}).groups(["system", *axes]).values()
    return [Item({"system": system_name(rows.system_labels())}, rows.frame()) for rows in variants]


def _contents(
    outputs: Outputs, columns: list[str], chart: Entry, link: _Linker = utterances_link
) -> tuple[Contents, pd.DataFrame]:
    # Listing the runs keeps their order, even if their labels are numbers.
    runs = [item.labels[RUN] for item in outputs.results.outputs["errors"]]
    rows = outputs.rows({"where": {RUN: list(dict.fromkeys(runs))}})
    chart = {**chart, "measure": chart.get("measure") or rows.source.default_measure}
    table = _comparison_table(rows, columns, chart["measure"], link)
    spec = {"figures": {"comparison": _completed(chart, rows)}}
    item = ReportItem("comparison", "comparison", "Test results", " ".join(table.remarks), table)
    return Contents(outputs, spec, tables=[item]), table.data


def _completed(chart: Entry, rows: Rows) -> Entry:
    """The chart with a series for each system, and panels for whatever else varies."""
    series, caption, where = chart.get("series", []), "", dict(rows.where)
    corpora, systems = rows.keys("corpus"), rows.keys("system")
    # Where each run has its own corpus, panels would hold one point each.
    shared = len(rows.groups([RUN, "corpus"])) > len(rows.keys(RUN))
    panels = ["corpus"] if len(corpora) > 1 and shared else []
    if len(systems) > len(COLORS):
        where["system"] = systems[: len(COLORS)]
        caption = f"The first {len(COLORS)} of {len(systems)} systems."
    if len(systems) > 1:
        series, panels = ["system"], panels + series
    if len(rows.keys("condition")) > 1 and len(rows.groups([*panels, "condition"])) <= _MAX_PANELS:
        panels = [*panels, "condition"]
    shown = {"title": "Test error of every system", "caption": caption, "where": where}
    return {**chart, **shown, "series": series, "panels": panels}


def _comparison_table(rows: Rows, columns: list[str], chosen: str, link: _Linker) -> Table:
    names, first = rows.names, rows.keys(RUN)[0]
    baselines = rows.at(RUN, first).groups(RESULT_KEYS)
    measure = MEASURES[chosen]
    records, rates, links, values = [], [], [], [chosen, *measure.interval_columns]
    for (*key, run), cell in rows.groups([*RESULT_KEYS, RUN]).items():
        rates.append(estimate(cell, chosen))
        record: dict[str, Any] = {names.heading(each): cell.keys(each)[0] for each in columns}
        record |= dict(zip(RESULT_KEYS, key, strict=True))
        record |= zip(values, vars(rates[-1]).values(), strict=True)
        baseline = None if run == first else _counterpart(baselines, *key)
        links.append(link(cell, baseline))
        if baseline is not None and same_test_set(cell, baseline, chosen):
            outcome = fewer_errors(cell, baseline, chosen)
            record |= zip(_EFFECT, vars(outcome.effect).values(), strict=True)
            if measure.is_count:
                record |= zip(TABLE_TESTS, table_tests(cell, baseline), strict=True)
            record |= {"against": baseline.keys("system")[0], "p_value": outcome.p_value}
        records.append(record)
    keys = [*RESULT_KEYS, *map(names.heading, columns)]
    tests = [*_TESTS, *TABLE_TESTS] if measure.is_count else _TESTS
    data = pd.DataFrame(records, columns=[*keys, *values, "against", *_EFFECT, *tests])
    data["p_holm"] = holm(data["p_value"])

    headings = {key: names.heading(key) if key in RESULT_KEYS else key for key in keys}
    shown = [Column(headings[key], list(map(Cell, data[key])), numeric=False) for key in keys]
    cells = [replace(measured_cell(r, 1), link=to) for r, to in zip(rates, links, strict=True)]
    shown.append(Column(measure.heading, cells))
    remarks = ["In brackets: 95% intervals."]
    paired = data["against"].notna()
    if paired.any():
        shown += _test_columns(data, measure.difference_unit)
        remarks.append(
            f"Differences and tests are against {first}. The difference and p are by speaker where "
            "there are several. The CSV file also has p after Holm's adjustment over this table."
        )
    if (~paired).sum() > len(baselines):
        remarks.append(
            f"Rows without a test have no counterpart in {first} with the same test utterances."
        )
    remarks.append("A setting that is chosen by these test results will look better than it is.")
    return Table(shown, data, remarks)


def _test_columns(data: pd.DataFrame, unit: str) -> list[Column]:
    columns = []
    if (data["against"].fillna(data["system"]) != data["system"]).any():
        against = list(map(Cell, data["against"].fillna(NOTHING)))
        columns.append(Column("Against", against, numeric=False))
    effects = [measured_cell(Estimate(*row), 1, "+") for row in data[_EFFECT].to_numpy(float)]
    columns.append(Column(f"Difference ({unit})", effects))
    return [*columns, Column("p", [Cell(format_p(p_value)) for p_value in data["p_value"]])]


def _counterpart(
    baselines: Mapping[tuple[str, ...], Rows], corpus: str, system: str, condition: str
) -> Rows | None:
    """The first run's system of the same name, or else its only one, or else its `baseline`."""
    systems = {key[1]: rows for key, rows in baselines.items() if key[::2] == (corpus, condition)}
    if len(systems) == 1:
        return next(iter(systems.values()))
    return systems.get(system) or systems.get("baseline")
