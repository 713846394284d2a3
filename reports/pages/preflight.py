"""Checks a `report:` section against the labels that a run will have, before anything runs."""

from collections.abc import Collection, Mapping
from typing import Any

from ...stages.hints import hint
from ..names import as_key, as_list
from ..results.error_measures import MEASURES, ErrorMeasure
from ..results.items import Results, labels_match
from ..results.output_table import RESULT_KEYS
from ..results.partial import selections
from ..results.selection import Entry, Outputs
from ..spec import EFFECTS, SECTIONS, SWEEP, check_report_spec, naming
from .contents import Contents

_COLUMN_KEYS = (
    *("rows", "columns", "series", "panels", "x", "each", "samples", "over", "show"),
    "choose_on_dev",
)
_MIN_TREND = 3


def preflight_report(
    results: Results, spec: Mapping[str, Any], columns: Mapping[str, Collection[str]]
) -> list[str]:
    """Raise a ValueError for an entry that must fail, and return the notes on those left out.

    The items of `results` need no values. `columns` has those of the error tables that are known.
    """
    check_report_spec(spec, results.outputs)
    outputs = _PlannedOutputs(results, columns)
    with naming("outputs.errors"):
        outputs.require_columns("errors", RESULT_KEYS)
    return _check_entries(outputs, spec, "report")


def preflight_sweep_section(
    joined: Results, section: Mapping[str, Any], columns: Mapping[str, Collection[str]]
) -> None:
    """Do the same for the section `report.sweep`, given the jobs' joined labels."""
    _check_entries(_PlannedOutputs(joined, columns), section, f"report.{SWEEP}")


def _check_entries(outputs: "_PlannedOutputs", spec: Mapping[str, Any], key: str) -> list[str]:
    contents = Contents(outputs, spec)
    for section in SECTIONS:
        for name, entry in contents.applicable(section):
            with naming(f"{key}.{section}.{name}"):
                outputs.check(section, entry)
    return contents.omission_notes()


class _PlannedOutputs(Outputs):
    """A column that is not a label may be in the tables, and hold any value."""

    def __init__(self, results: Results, columns: Mapping[str, Collection[str]]) -> None:
        super().__init__(results)
        self._columns = columns

    def has_rows(self, output: str, where: Entry) -> bool:
        return any(labels_match(item.labels, where) for item in self.results.outputs[output])

    def check(self, section: str, entry: Entry) -> None:
        for output, where in selections(section, entry):
            self._require_rows(output, where)
        for part in [entry, *entry.get("beside", [])]:
            named = [column for key in _COLUMN_KEYS for column in as_list(part.get(key))]
            output, measures = part.get("from", "errors"), as_list(part.get("measure"))
            for name in [*measures, *as_list(part.get("of"))]:
                if name in MEASURES:
                    self._require_counts(output, MEASURES[name])
                elif name not in EFFECTS or section == "claims":
                    named.append(name)
                elif output in self._columns and "against" not in part:
                    raise ValueError(f"`measure: {name}` needs `against`, the side to compare with")
            self.require_columns(output, named)
        if over := entry.get("over"):
            ((output, where),) = selections(section, entry)
            labels = (item.labels for item in self.results.outputs[output])
            steps = {each.get(over) for each in labels if labels_match(each, where)}
            if None not in steps and len(steps) < _MIN_TREND:
                raise ValueError(
                    f"a trend needs at least three values of '{over}', not {len(steps)}"
                )

    def require_columns(self, output: str, named: Collection[str]) -> None:
        if output in self._columns:
            labels = (label for item in self.results.outputs[output] for label in item.labels)
            known = [*labels, *self._columns[output], "noise", "snr"]
            if unknown := [column for column in named if column not in known]:
                advice = hint(unknown[0], [*known, *MEASURES, *EFFECTS])
                raise ValueError(f"output '{output}' has no column '{unknown[0]}'{advice}")

    def _require_counts(self, output: str, measure: ErrorMeasure) -> None:
        if output in self._columns and measure.trials not in self._columns[output]:
            raise ValueError(f"output '{output}' has no counts for the measure '{measure.name}'")

    def _require_rows(self, output: str, where: Entry) -> None:
        if output not in self.results.outputs:
            raise ValueError(f"unknown output '{output}'{hint(output, self.results.outputs)}")
        if not self.has(output):
            raise ValueError(f"output '{output}' is empty")
        self.require_columns(output, where)
        for column, wanted in where.items():
            for key in map(as_key, as_list(wanted)):
                if not self.has_rows(output, {column: key}):
                    keys = {as_key(i.labels[column]): 0 for i in self.results.outputs[output]}
                    raise ValueError(
                        f"no row of output '{output}' has {column} '{key}'{hint(key, keys)}"
                    )
        if not self.has_rows(output, where):
            raise ValueError(f"no row of output '{output}' has all of {dict(where)}")
