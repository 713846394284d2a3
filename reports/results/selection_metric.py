"""The one dev error by which a run is chosen among others, and the test error beside it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..names import as_key, as_list, system_name
from .measures import error_counts
from .selection import Outputs, Rows

DEV_ERRORS = "dev_errors"
"""The output that holds each system's errors on the dev set."""


@dataclass(frozen=True)
class SelectionMetric:
    """The dev and test error rates of a run's best system, which sweeps and MLflow use.

    `where` selects its rows. Without dev errors to choose by, several systems are pooled. `remark`
    is a warning for the user.
    """

    system: str
    where: dict[str, Any]
    dev_error_rate: float
    error_rate: float
    remark: str = ""


def selection_metric(
    outputs: Outputs, choose_by: Mapping[str, Any] | None
) -> SelectionMetric | None:
    """Find the system with the lowest dev error, among the rows that `choose_by` selects.

    Each variant of a system, such as a training size, competes by itself.
    """
    if not outputs.has("errors"):
        return None
    where = {column: wanted for column, wanted in (choose_by or {}).items() if wanted is not None}
    omitted = {item.labels.get("system") for item in outputs.omitted("errors") if item.is_by_choice}
    named, remark = [as_key(name) for name in as_list(where.get("system"))], ""
    if omitted.intersection(named):
        where["system"] = [name for name in named if name not in omitted]
    if where.get("system") == []:
        del where["system"]
        remark = "choose_by.system is left out of this run, so the dev set chooses among the others"
    try:
        return _select(outputs, where, remark)
    except ValueError as error:
        if not where:
            raise
        return _select(outputs, {}, f"choose_by is ignored: {error}")


def _select(outputs: Outputs, where: dict[str, Any], remark: str) -> SelectionMetric:
    dev_error_rate, pooled = math.nan, []
    if outputs.has(DEV_ERRORS):
        dev = outputs.rows({"from": DEV_ERRORS, "where": where})
        variants = outputs.source("errors").variant_axes
        axes = ["system", *(axis for axis in variants if axis in dev.source.axes)]
        keys, best = min(dev.groups(axes).items(), key=lambda group: _rate(group[1]))
        where = where | {axis: key for axis, key in zip(axes, keys, strict=True) if key}
        dev_error_rate, pooled = _rate(best), best.pooled_variants()
    test = outputs.rows({"where": where})
    if pooled := test.pooled_variants() or pooled:
        remark = remark or (
            f"the one error rate that MLflow and sweeps show is pooled over {', '.join(pooled)}; "
            f"select a value with +choose_by.{pooled[0]}=VALUE, or declare it in repeat_axes"
        )
    name = system_name(test.system_labels()) if len(test.keys("system")) == 1 else ""
    return SelectionMetric(name, where, dev_error_rate, _rate(test), remark)


def _rate(rows: Rows) -> float:
    return error_counts(rows, "error_rate").value
