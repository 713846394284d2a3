"""The one dev error by which a run is chosen among others, and the test error beside it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .measures import error_counts
from .selection import Outputs, Rows

DEV_ERRORS = "dev_errors"
"""The output that holds each system's errors on the dev set."""


@dataclass(frozen=True)
class SelectionMetric:
    """`where` selects its rows. Without dev errors to choose by, several systems are pooled."""

    system: str
    where: dict[str, Any]
    dev_error_rate: float
    error_rate: float
    remark: str = ""


def selection_metric(
    outputs: Outputs, choose_by: Mapping[str, Any] | None
) -> SelectionMetric | None:
    """Of the systems in the rows that `choose_by` selects, the one with the lowest dev error."""
    if not outputs.results.outputs.get("errors"):
        return None
    where = {column: wanted for column, wanted in (choose_by or {}).items() if wanted is not None}
    try:
        return _headline(outputs, where, "")
    except ValueError as error:
        if not where:
            raise
        return _headline(outputs, {}, f"choose_by is left aside: {error}")


def _headline(outputs: Outputs, where: dict[str, Any], remark: str) -> SelectionMetric:
    dev_error_rate = math.nan
    if outputs.results.outputs.get(DEV_ERRORS):
        systems = outputs.rows({"from": DEV_ERRORS, "where": where}).groups(["system"])
        (system,) = min(systems, key=lambda key: _rate(systems[key]))
        where, dev_error_rate = where | {"system": system}, _rate(systems[system,])
    test = outputs.rows({"where": where})
    name, *others = test.keys("system")
    return SelectionMetric("" if others else name, where, dev_error_rate, _rate(test), remark)


def _rate(rows: Rows) -> float:
    return error_counts(rows, "error_rate").value
