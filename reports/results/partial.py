"""Fits a report's entries to a run that has only some of its experiment's results."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..names import as_key, as_list
from .items import Omitted, labels_match
from .selection import Entry, Outputs, side_where

Selection = tuple[str, Entry]
"""An output, and a `where` that selects from it."""


def is_study(entry: Entry, spec: Mapping[str, Any]) -> bool:
    """Whether an entry is a side study. Beside a paper, our own claims are by default."""
    return bool(entry.get("study", bool(spec.get("paper")) and entry.get("origin") == "ours"))


def selections(section: str, entry: Entry) -> Iterator[Selection]:
    """Yield each selection of rows that an entry reads. A comparison reads only its sides."""
    output, where = _selection(entry)
    sides = [*as_list(entry.get("system")), *as_list(entry.get("baseline"))]
    sides += [side for pair in entry.get("pairs", []) for side in pair]
    if section != "claims" or not sides:
        yield output, where
    sides += [entry["against"]] if "against" in entry else []
    sides += filter(_is_side, entry.get("reference", {}).values())
    for side in sides:
        yield output, _restrictions({**where, **side_where(side)})
    for part in entry.get("beside", []):
        yield from selections(section, _beside(entry, part))


def is_deselected(claim: Entry, outputs: Outputs) -> bool:
    """Whether `systems` or `studies` has removed any of a claim's evidence."""
    return any(
        item.is_by_choice and labels_match(item.labels, where)
        for output, where in selections("claims", claim)
        for item in outputs.omitted(output)
    )


def fitted(section: str, entry: Entry, outputs: Outputs) -> Entry | None:
    """Remove from an entry what the run has omitted. Return None if nothing is left to show.

    A claim is never judged on fewer systems or settings than it names.
    """
    output, where = _selection(entry)
    if _lacks(outputs, output, where):
        return None
    kept = {
        column: [value for value in as_list(wanted) if not _lacks(outputs, output, {column: value})]
        for column, wanted in where.items()
    }
    narrowed = {
        column: values for column, values in kept.items() if values != as_list(where[column])
    }
    if section == "claims":
        lacks_side = any(_lacks(outputs, *side) for side in selections(section, entry))
        return None if narrowed or lacks_side or is_deselected(entry, outputs) else entry

    def has(side: Any) -> bool:
        return not _is_side(side) or not _lacks(outputs, output, {**where, **side_where(side)})

    result = {key: value for key, value in entry.items() if key != "against" or has(value)}
    if narrowed:
        result["where"] = {**entry["where"], **narrowed}
    if "reference" in entry:
        result["reference"] = {k: side for k, side in entry["reference"].items() if has(side)}
    if "beside" in entry:
        parts = (fitted(section, _beside(entry, part), outputs) for part in entry["beside"])
        result["beside"] = [part for part in parts if part is not None]
    if "paper" in entry:
        gone = {i.labels.get("system") for i in outputs.omitted(output) if i.is_by_choice}
        result["paper"] = _without_keys(entry["paper"], gone)
    return result


def _lacks(outputs: Outputs, output: str, where: Entry) -> bool:
    """Whether no row matches, and an omitted item explains that. Otherwise it is a mistake."""

    def explains(item: Omitted) -> bool:
        # A corpus is often absent, so it must not excuse a misspelt value in the tables' columns.
        is_certain = item.labels.keys() >= where.keys() or not outputs.has(output)
        return labels_match(item.labels, where) and (item.cause != "corpus" or is_certain)

    where = _restrictions(where)
    return any(map(explains, outputs.omitted(output))) and not outputs.has_rows(output, where)


def _selection(entry: Entry) -> Selection:
    return entry.get("from", "errors"), _restrictions(entry.get("where") or {})


def _restrictions(where: Entry) -> Entry:
    return {column: wanted for column, wanted in where.items() if wanted is not None}


def _beside(entry: Entry, part: Entry) -> Entry:
    where = {"task": entry.get("where", {}).get("task"), **(part.get("where") or {})}
    return {**_restrictions(part), "where": where}


def _is_side(level: Any) -> bool:
    return isinstance(level, str | Mapping)


def _without_keys(paper: Any, keys: set[str | None]) -> Any:
    if not isinstance(paper, Mapping):
        return paper
    return {k: _without_keys(inner, keys) for k, inner in paper.items() if as_key(k) not in keys}
