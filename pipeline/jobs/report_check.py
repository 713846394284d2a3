"""Finds, from a graph's outputs and their labels, what would make its report fail."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ...reports.pages.preflight import preflight_report
from ...reports.results.items import Item, Results
from ...reports.results.selection_metric import check_selection_measure
from ...reports.spec import SWEEP
from ...stages.significance.counts import COUNTS
from ..graph.expansion import OutputItem
from ..modules import PROJECT
from .composing.overrides import key_of
from .composing.settings import Settings
from .omission import Omission

_DECODED = ["corpus", "condition", "id", "speaker", "reference", "hypothesis", *COUNTS]
_COLUMNS = {
    f"{PROJECT}.stages.decoding.decode.decode": _DECODED,
    f"{PROJECT}.stages.decoding.noise.decode_in_noise": [*_DECODED, "system"],
}


def check_report(omission: Omission, settings: Settings) -> list[str]:
    """Raise a ValueError if the report must fail. Return the notes on what it leaves out."""
    results, columns = planned_results(omission, settings)
    measure = (settings.config.get("choose_by") or {}).get("measure")
    is_label = any("measure" in item.labels for item in results.outputs.get("errors", []))
    if measure is not None and not is_label:
        check_selection_measure(measure)
    with advising_on_settings(settings.overrides):
        return preflight_report(results, settings.config.get("report") or {}, columns)


def planned_results(omission: Omission, settings: Settings) -> tuple[Results, dict[str, set[str]]]:
    """List the outputs' items without their values, and the columns of those that are known."""

    def columns_of(item: OutputItem) -> list[str] | None:
        instance, dotted = item.link.instance, omission.stage(item.link.instance.stage).dotted
        known = None if item.link.attributes else _COLUMNS.get(dotted)
        return known and known + ["epoch"] * ("every" in {*instance.params, *instance.inputs})

    outputs, columns = {}, {}
    for name, items in omission.graph.outputs.items():
        outputs[name] = [
            Item(labels, None) for item in items for labels in omission.labels_of(item)
        ]
        tables = list(map(columns_of, items))
        # A label that only omitted items have is no mistake.
        omitted = [
            label for item in omission.omitted if item.output == name for label in item.labels
        ]
        if tables and all(tables):
            columns[name] = {column for table in (*tables, omitted) for column in table or ()}
    studies, omitted_items = settings.options["studies"], tuple(omission.omitted)
    return Results(settings.name, outputs, studies=studies, omitted=omitted_items), columns


@contextmanager
def advising_on_settings(overrides: Iterable[str]) -> Iterator[None]:
    """Where an entry of a job's own report takes a setting for a column, say where it belongs."""
    try:
        yield
    except ValueError as error:
        for key in map(key_of, overrides):
            if f"has no column '{key}'" in str(error):
                raise ValueError(
                    f"{error}. A swept key such as {key} is a column only in the entries under "
                    f"report.{SWEEP}"
                ) from error
        raise
