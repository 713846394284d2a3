"""Selects in errors.html the utterances behind an error rate."""

from typing import NamedTuple
from urllib.parse import urlencode
from weakref import WeakKeyDictionary

import numpy as np

from ...stages.significance.counts import COUNTS
from .items import JOB
from .output_table import RESULT_KEYS, OutputTable
from .selection import Rows

ERRORS_PAGE = "errors.html"

_OF_UTTERANCE = ("id", "speaker", "reference", "hypothesis", *COUNTS)


class Subsets(NamedTuple):
    """An errors table, divided by system and by the columns that errors.html has a filter for.

    `of_row` gives each row's subset. `first_rows`, `sizes` and `systems` are by subset.
    """

    system_columns: list[str]
    filter_columns: list[str]
    of_row: np.ndarray
    first_rows: np.ndarray
    sizes: np.ndarray
    systems: np.ndarray


_known: WeakKeyDictionary[OutputTable, Subsets] = WeakKeyDictionary()


def subsets_of(source: OutputTable) -> Subsets:
    """Divide an errors table. An axis that the others imply is left out."""
    if source not in _known:
        decoding = [*RESULT_KEYS, "id"]
        system = ["system"] if "system" in source.frame else []
        system += source.varying((a for a in source.axes if a not in source.repeats), decoding)
        # A stage's own column, such as `epoch`, counts if it tells an utterance's decodings apart.
        known = (*source.axes, *_OF_UTTERANCE, *[JOB] * bool(source.settings))
        if others := [c for c in source.stored_columns if isinstance(c, str) and c not in known]:
            system += source.varying(others, [*decoding, *source.axes])
        filters = [key for key in ("corpus", "condition") if key in source.frame]
        filters += source.varying(source.axes, [*system, *filters])
        of_row = source.joint_codes([*system, *filters])
        _, first_rows, sizes = np.unique(of_row, return_index=True, return_counts=True)
        systems = source.joint_codes(system)[first_rows]
        _known[source] = Subsets(system, filters, of_row, first_rows, sizes, systems)
    return _known[source]


def utterances_link(rows: Rows, baseline: Rows | None = None) -> str:
    """Link to these rows in errors.html, beside a baseline's.

    The link is empty unless the page's filters can select exactly these rows.
    """
    source = rows.source
    if not source.has_errors or not len(rows.index):
        return ""
    subsets = subsets_of(source)
    own = np.flatnonzero(np.bincount(subsets.of_row[rows.index]))
    systems = np.unique(subsets.systems[own])
    query = [("from", source.name), *(("a", str(system)) for system in systems)]
    selected = np.isin(subsets.systems, systems)
    for column in subsets.filter_columns:
        codes, keys = source.codes(column)
        wanted = np.unique(codes[subsets.first_rows[own]])
        if not (kept := np.isin(codes[subsets.first_rows], wanted))[selected].all():
            query += [(f"where.{column}", keys[code]) for code in wanted]
            selected &= kept
    count = subsets.sizes[selected].sum()
    if count != len(rows.index) and "speaker" in source.frame:
        codes, keys = source.codes("speaker")
        wanted = np.unique(codes[rows.index])
        query += [("where.speaker", keys[code]) for code in wanted]
        count = np.isin(codes[selected[subsets.of_row]], wanted).sum()
    if count != len(rows.index):
        return ""
    if baseline is not None and baseline.source is source:
        others = np.flatnonzero(np.bincount(subsets.of_row[baseline.index]))
        query += [("b", str(system)) for system in np.setdiff1d(subsets.systems[others], systems)]
    return f"{ERRORS_PAGE}#{urlencode(query)}"
