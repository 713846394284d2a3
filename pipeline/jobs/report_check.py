"""Finds, from a graph's outputs and their labels, what would make its report fail."""

from ...reports.pages.preflight import preflight_report
from ...reports.results.items import Item, Results
from ...reports.results.selection_metric import check_selection_measure
from ...stages.significance.counts import COUNTS
from ..graph.expansion import OutputItem
from ..modules import PROJECT
from .composing.settings import Settings
from .omission import Omission

_DECODED = ["corpus", "condition", "id", "speaker", "reference", "hypothesis", *COUNTS]
_COLUMNS = {
    f"{PROJECT}.stages.decoding.decode.decode": _DECODED,
    f"{PROJECT}.stages.decoding.noise.decode_in_noise": [*_DECODED, "system"],
}


def check_report(omission: Omission, settings: Settings) -> list[str]:
    """Raise a ValueError if the report must fail. Return the notes on what it leaves out."""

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
    measure = (settings.config.get("choose_by") or {}).get("measure")
    if measure is not None and not any("measure" in i.labels for i in outputs.get("errors", [])):
        check_selection_measure(measure)
    studies, spec = settings.options["studies"], settings.config.get("report") or {}
    results = Results(settings.name, outputs, studies=studies, omitted=tuple(omission.omitted))
    return preflight_report(results, spec, columns)
