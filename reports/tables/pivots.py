"""Tables of a measure by rows and columns, with published values and significance tests."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..claims.comparisons import fewer_errors, table_tests
from ..claims.effects import CellMeasure
from ..claims.verdicts import side_label
from ..names import NOTHING, as_key, as_list, format_p
from ..results.cells import Cell, measured_cell
from ..results.error_measures import ERROR_RATE, MEASURES, ErrorMeasure
from ..results.measures import (
    Estimate,
    counts_errors,
    joins_corpora,
    published_values,
)
from ..results.selection import Entry, Key, Outputs, Rows
from ..results.utterance_links import utterances_link
from .table import Column, Table

TABLE_TESTS = {"p_matched_pairs": "p (MP)", "p_mcnemar": "p (McNemar)"}
"""The columns and headings of the p values that `table_tests` returns."""

_TEST_COLUMNS = {
    "jackknife": {"p_speakers": "p (speakers)", "p_utterances": "p (utterances)"},
    **{column.removeprefix("p_"): {column: heading} for column, heading in TABLE_TESTS.items()},
}
_TEST_NAMES = {
    "jackknife": "jackknife t test",
    "matched_pairs": "matched-pairs test (MP)",
    "mcnemar": "McNemar's test",
}


@dataclass
class _Parts:
    """A table being filled: (group, heading) -> row -> cell, in the order of the columns."""

    cells: dict[tuple[int, str, str], dict[Key, Cell]] = field(default_factory=dict)
    row_keys: dict[Key, None] = field(default_factory=dict)
    records: list[dict[str, Any]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def add(self, group: str, heading: str, cells: dict[Key, Cell]) -> None:
        if cells:
            self.cells[len(self.cells), group, heading] = cells


def pivot_table(entry: Entry, outputs: Outputs) -> Table:
    """Build the table of a `pivot` entry, with those of its `beside` entries next to it."""
    row_columns = as_list(entry.get("rows", "system"))
    names = outputs.names.extended(entry)
    parts = _Parts()
    _add_pivot(parts, entry, outputs.rows(entry), row_columns, "beside" in entry)
    for other in entry.get("beside", []):
        where = {"task": entry.get("where", {}).get("task"), **other.get("where", {})}
        rows = outputs.rows({**other, "where": where})
        _add_pivot(parts, other, replace(rows, names=names.extended(other)), row_columns, True)
    columns = []
    for index, column in enumerate(row_columns):
        labels = [Cell(names.label(column, key[index])) for key in parts.row_keys]
        columns.append(Column(names.heading(column), labels, numeric=False))
    for (_, group, heading), cells in parts.cells.items():
        values = [cells.get(key, Cell(NOTHING)) for key in parts.row_keys]
        columns.append(Column(heading, values, group))
    return Table(columns, pd.DataFrame(parts.records), list(dict.fromkeys(parts.remarks)))


def pooling_remarks(rows: Rows, columns: list[str]) -> list[str]:
    """Say, for a caption, over which axes the groups of `columns` are pooled."""
    pooled = rows.pooled_over(columns)
    alike = any(map(joins_corpora, rows.groups(columns).values())) if pooled else False
    weights = ["Speakers of different corpora weigh alike in a rate."] * alike
    return [f"Pooled over {', '.join(pooled)}.", *weights] if pooled else []


def unplaced_remarks(paper: dict[Key, Any], rows: Rows, columns: list[str]) -> list[str]:
    """List for a caption the published values that match no cell, but for a missing task's."""
    if "task" in columns:
        at, tasks = columns.index("task"), rows.keys("task")
        paper = {path: v for path, v in paper.items() if len(path) <= at or path[at] in tasks}
    listed = "; ".join(f"{', '.join(path)}: {value}" for path, value in paper.items())
    return [f"Published values without a place here: {listed}."] if paper else []


def _add_pivot(
    parts: _Parts, entry: Entry, rows: Rows, row_columns: list[str], shares_table: bool
) -> None:
    names, columns = rows.names, as_list(entry.get("columns"))
    measures = CellMeasure.all_of(entry, rows, row_columns + columns)
    paper = published_values(entry.get("paper"))
    # The tests need errors. The effects of other numbers have their intervals only.
    is_tested = rows.source.measures or not any(measure.is_effect for measure in measures)
    baseline = rows.side(entry["against"]) if "against" in entry and is_tested else None
    parts.row_keys.update(dict.fromkeys(rows.groups(row_columns)))
    blocks = [(k, names.describe(columns, k), part) for k, part in rows.groups(columns).items()]
    if entry.get("average"):
        is_total = all(m.base in MEASURES and MEASURES[m.base].is_total for m in measures)
        blocks.append((("average",), "Total" if is_total else "Average", rows))
    tested = next((MEASURES[m.base] for m in measures if counts_errors(rows, m.base)), None)
    tested = tested or MEASURES.get(rows.source.default_measure, ERROR_RATE)
    # Only the jackknife applies to a measure that is no count of errors.
    shown_tests = (tested.is_count and entry.get("tests")) or ["jackknife"]
    name_measures = len(measures) > 1 or not columns or shares_table
    for column_key, title, block in blocks:
        cells = block.groups(row_columns)
        tests, outer = {}, [] if block is rows else columns
        if baseline is not None:
            for key, cell in cells.items():
                other = baseline.counterpart(row_columns + outer, key + column_key[: len(outer)])
                if len(other.index) and not np.array_equal(other.index, cell.index):
                    tests[key] = _tests(cell, other, tested)
        for measure in measures:
            measured, published = {}, {}
            for key, cell in cells.items():
                path = key + column_key + ((measure.name,) if len(measures) > 1 else ())
                place = key + column_key[: len(outer)], row_columns + outer
                measured[key], record = _measured(entry, cell, measure, *place)
                if counts_errors(rows, measure.base):
                    beside = baseline and baseline.counterpart(place[1], place[0])
                    measured[key] = replace(measured[key], link=utterances_link(cell, beside))
                if path in paper:
                    record["paper"] = paper.pop(path)
                    published[key] = Cell(str(record["paper"]))
                labels = dict(zip(row_columns + columns, key + column_key, strict=False))
                labels["measure"] = measure.name
                parts.records.append({**labels, **record, **tests.get(key, {})})
            heading = measure.heading if name_measures or "paper" not in entry else "Ours"
            if name_measures or baseline is not None or "paper" in entry:
                parts.add(title, heading, measured)
            else:
                parts.add("", title, measured)
            parts.add(title, "Paper", published)
        for test, heading in (pair for t in shown_tests for pair in _TEST_COLUMNS[t].items()):
            p_values = {key: Cell(format_p(p[test])) for key, p in tests.items() if test in p}
            parts.add(title, heading, p_values)
    if not name_measures and (baseline is None or "paper" in entry):
        parts.remarks.insert(0, f"{measures[0].heading}.")
    if any(cell.detail for cells in parts.cells.values() for cell in cells.values()):
        parts.remarks.append("In brackets: 95% intervals.")
    parts.remarks += [remark for measure in measures for remark in measure.remarks]
    parts.remarks += pooling_remarks(rows, row_columns + columns)
    if baseline is not None and not tested.is_count:
        against = side_label(rows, entry["against"])
        parts.remarks.append(f"p: jackknife t test of the {tested.label} against {against}.")
    elif baseline is not None:
        against = side_label(rows, entry["against"])
        named = " and ".join(_TEST_NAMES[test] for test in shown_tests)
        parts.remarks.append(f"p: {named} against {against}.")
        if set(shown_tests) - {"jackknife"}:
            if any("p_speakers" in record for record in parts.records):
                parts.remarks.append("Only the test over speakers says anything about new ones.")
            if rows.pooled_over(row_columns + columns):
                parts.remarks.append("Copies of one utterance are one sample, in sign-flip tests.")
    parts.remarks += unplaced_remarks(paper, rows, row_columns + columns)


def _tests(cell: Rows, baseline: Rows, measure: ErrorMeasure) -> dict[str, float]:
    if cell.source.measures and not all(len(s.having(measure).index) for s in (cell, baseline)):
        return {}
    tests = {}
    if measure.is_count:
        tests = dict(zip(TABLE_TESTS, table_tests(cell, baseline), strict=True))
        measure = ERROR_RATE
    elif not cell.having(measure).values(measure.trials).any():
        return {}
    outcome = fewer_errors(cell, baseline, measure.name)
    return {f"p_{outcome.sample}s": outcome.p_value, **tests}


def _measured(
    entry: Entry, rows: Rows, measure: CellMeasure, key: Key, columns: list[str]
) -> tuple[Cell, dict[str, Any]]:
    if not counts_errors(rows, measure.name) and not measure.is_effect:
        values = rows.values(measure.name)
        if isinstance(values[0], str | bool | np.bool_) and len(set(values)) == 1:
            return Cell(rows.names.label(measure.name, as_key(values[0]))), {"value": values[0]}
    result = measure.at(rows, key, columns)
    if measure.name in MEASURES and MEASURES[measure.name].is_total:
        result = Estimate(result.value, *np.round([result.low, result.high]))
    shown = result if entry.get("intervals", True) else Estimate(result.value)
    sign = measure.sign if result.value or result.low < result.high else ""
    return measured_cell(shown, measure.digits, sign), dict(vars(result))
