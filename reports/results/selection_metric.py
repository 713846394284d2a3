"""The one dev error by which a run is chosen among others, and the test error beside it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...stages.hints import hint
from ..names import as_key, as_list, system_name
from .error_measures import ERROR_RATE, RESULT_MEASURES
from .measures import error_counts
from .selection import Outputs, Rows

DEV_ERRORS = "dev_errors"
"""The output that holds each system's errors on the dev set."""


@dataclass(frozen=True)
class SelectionMetric:
    """The dev and test error rates of a run's best system, which sweeps and MLflow use.

    `where` selects its rows. Without dev errors to choose by, several systems are pooled. `remark`
    is a warning for the user. Both rates are values of `measure`, which need not be WER.
    """

    system: str
    where: dict[str, Any]
    dev_error_rate: float
    error_rate: float
    remark: str = ""
    measure: str = ERROR_RATE.name


def check_selection_measure(name: Any) -> None:
    """Raise a ValueError unless `choose_by.measure` is one that a sweep can minimise."""
    if name not in (known := [measure.name for measure in RESULT_MEASURES]):
        raise ValueError(f"choose_by.measure cannot be '{name}'{hint(name, known)}")


def selection_metric(
    outputs: Outputs, choose_by: Mapping[str, Any] | None
) -> SelectionMetric | None:
    """Find the system with the lowest dev error, among the rows that `choose_by` selects.

    Each variant of a system, such as a training size, competes by itself.
    """
    if not outputs.has("errors") and not outputs.has(DEV_ERRORS):
        return None
    where = {column: wanted for column, wanted in (choose_by or {}).items() if wanted is not None}
    omitted = {item.labels.get("system") for item in outputs.omitted("errors") if item.is_by_choice}
    named, remark = [as_key(name) for name in as_list(where.get("system"))], ""
    source = outputs.source(_main_output(outputs))
    measure = source.default_measure
    if "measure" in where and "measure" not in source.frame:  # or it is a label like any other
        check_selection_measure(wanted := where.pop("measure"))
        if wanted in source.measures:
            measure = wanted
        else:
            remark = f"choose_by.measure is ignored: the output 'errors' has no counts for {wanted}"
    if omitted.intersection(named):
        where["system"] = [name for name in named if name not in omitted]
    if where.get("system") == []:
        del where["system"]
        remark = "choose_by.system is left out of this run, so the dev set chooses among the others"
    try:
        return _select(outputs, where, remark, measure)
    except ValueError as error:
        if not where:
            raise
        return _select(outputs, {}, f"choose_by is ignored: {error}", measure)


def _select(outputs: Outputs, where: dict[str, Any], remark: str, measure: str) -> SelectionMetric:
    def rate(rows: Rows) -> float:
        return error_counts(rows, measure).value if measure in rows.source.measures else math.nan

    dev_error_rate, pooled = math.nan, []
    if outputs.has(DEV_ERRORS):
        dev = outputs.rows({"from": DEV_ERRORS, "where": where})
        variants = outputs.source(_main_output(outputs)).variant_axes
        axes = ["system", *(axis for axis in variants if axis in dev.source.axes)]
        groups = dev.groups(axes).items()
        keys, best = min(groups, key=lambda group: (math.isnan(v := rate(group[1])), v))
        where = where | {axis: key for axis, key in zip(axes, keys, strict=True) if key}
        dev_error_rate, pooled = rate(best), best.pooled_variants()
    test = outputs.rows({"from": _main_output(outputs), "where": where})
    if pooled := test.pooled_variants() or pooled:
        remark = remark or (
            f"the one error rate that MLflow and sweeps show is pooled over {', '.join(pooled)}; "
            f"select a value with +choose_by.{pooled[0]}=VALUE, or declare it in repeat_axes"
        )
    name = system_name(test.system_labels()) if len(test.keys("system")) == 1 else ""
    error_rate = rate(test) if outputs.has("errors") else math.nan
    return SelectionMetric(name, where, dev_error_rate, error_rate, remark, measure)


def _main_output(outputs: Outputs) -> str:
    """A run that leaves the test set unseen has only dev errors."""
    return "errors" if outputs.has("errors") else DEV_ERRORS
