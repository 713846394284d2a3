"""Compares two runs' results: their bytes, their error rates and their verdicts."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ....reports.claims.verdicts import claims_table
from ....reports.names import as_key
from ....reports.pages.contents import Contents
from ....reports.results.error_measures import result_measures
from ....reports.results.files import result_groups, results_table
from ....reports.results.items import Results
from ....reports.results.named_test_sets import TEST_SET_ERRORS, named_set_groups
from ....reports.results.selection import Outputs
from ....reports.results.selection_metric import DEV_ERRORS
from ...storage.records import RunRecord
from ...storage.store import MissingResult
from ...storage.workspace import Workspace
from ..past_runs import folder_of, is_stored
from .loading import load_available, saved_outputs
from .outputs import item_digest
from .trust import without_unavailable

_SETS = {"errors": "", DEV_ERRORS: "dev ", TEST_SET_ERRORS: "test set "}

Rates = Iterator[tuple[tuple[str, str], float]]
"""Each result's name and measure, with its value."""


@dataclass(frozen=True)
class ResultDifferences:
    """A line for each result that has changed, and a sentence on all of them."""

    lines: list[str]
    verdict: str
    is_same: bool = False


@dataclass(frozen=True)
class _Loaded:
    record: RunRecord
    results: Results
    lacking: dict[str, str]
    digests: dict[str, Counter]
    """By output, the labels and digest of each item that is not a time."""


def result_differences(
    first: RunRecord, second: RunRecord, workspace: Workspace
) -> ResultDifferences:
    """Compare all outputs by their bytes, and list the rates and verdicts that have changed."""
    runs = []
    for place, record in (("first", first), ("second", second)):
        if not is_stored(record, workspace):
            return ResultDifferences([], f"The {place} run did not finish, and has no results.")
        # Under another machine's keys, this store would give the second run's results for both.
        if not record.is_own and not saved_outputs(record, workspace):
            return _by_tables(first, second, workspace, place)
        try:
            runs.append(_load(record, workspace))
        except MissingResult:
            return _by_tables(first, second, workspace, place)
    a, b = runs
    changed = [name for name in a.digests | b.digests if a.digests.get(name) != b.digests.get(name)]
    lines = [
        *(_rate_changes(_rates(a.results), _rates(b.results)) if changed else ()),
        *_verdict_changes(a, b),
    ]
    if not changed:
        return ResultDifferences(lines, "The results are the same, byte for byte.", is_same=True)
    verdict = "The results differ."
    if not lines and a.results.outputs.get("errors"):
        verdict = "The results differ in their bytes, but the error rates and verdicts do not."
    return ResultDifferences([*lines, f"outputs that differ: {', '.join(changed)}"], verdict)


def _load(record: RunRecord, workspace: Workspace) -> _Loaded:
    """The folder counts, since a later run may have stored other results under the same keys."""
    results, lacking = load_available(record, workspace, from_folder=True)
    saved, digests = saved_outputs(record, workspace), {}
    for name, items in record.outputs.items():
        if name in lacking and saved:
            each = [place["digest"] for place in saved.places[name]]
        else:
            values = (item.value for item in results.outputs[name])
            each = list(map(item_digest, items, values))
        labels = (str(sorted((k, as_key(v)) for k, v in i["labels"].items())) for i in items)
        digests[name] = Counter(zip(labels, each, strict=True))
    return _Loaded(record, results, lacking, digests)


def _rates(results: Results) -> Rates:
    outputs = Outputs(results)
    for output, prefix in _SETS.items():
        is_named = output == TEST_SET_ERRORS
        groups = named_set_groups(outputs) if is_named else result_groups(outputs, output)
        for key, rows in groups.items():
            (row,) = results_table({key: rows}).to_dict("records")
            for measure in result_measures(rows.source.frame):
                if not pd.isna(row[measure.name]):
                    name = prefix + " ".join(filter(None, key))
                    yield (name, measure.name), row[measure.name]


def _by_tables(
    first: RunRecord, second: RunRecord, workspace: Workspace, lacking: str
) -> ResultDifferences:
    """Away from its workspace, the folder of an earlier release has only its CSV files."""
    folders = [folder_of(record, None, workspace) for record in (first, second)]
    if not all((folder / "results.csv").is_file() for folder in folders):
        return ResultDifferences([], f"The {lacking} run's results are gone, with its folder.")
    tables = ("results.csv", "dev_results.csv")
    names = [name for name in tables if all((folder / name).is_file() for folder in folders)]
    lines = list(_rate_changes(*(_written_rates(folder, names) for folder in folders)))
    verdict = "The results differ." if lines else "The error rates are the same."
    remark = f"Only {' and '.join(names)} could be compared: the {lacking} run saved no outputs."
    return ResultDifferences(lines, f"{verdict} {remark}")


def _written_rates(folder: Path, names: Iterable[str]) -> Rates:
    for name in names:
        table = pd.read_csv(folder / name, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        for row in table.to_dict("records") if {"tokens", "error_rate"} <= set(table) else ():
            key = (row[column] for column in table.columns[: list(table).index("tokens")])
            label = "dev " * name.startswith("dev") + " ".join(filter(None, key))
            if row["error_rate"]:
                yield (label, "error_rate"), round(float(row["error_rate"]), 6)


def _rate_changes(first: Rates, second: Rates) -> Iterator[str]:
    before, after = dict(first), dict(second)
    for key in before | after:
        name = f"{key[0]}: {key[1]}"
        if key not in before or key not in after:
            place, rate = ("first", before[key]) if key in before else ("second", after[key])
            yield f"{name} {rate:.2f}, only in the {place}"
        elif change := after[key] - before[key]:
            yield f"{name} {before[key]:.2f} -> {after[key]:.2f} ({change:+.2f})"


def _claims(run: _Loaded) -> dict[str, tuple[str, str]]:
    """Claims call no function. The tables and figures, which may, are not even checked."""
    spec, _ = without_unavailable(run.record.report_spec, lambda function: False, run.lacking)
    try:
        contents = Contents.of(run.results, spec)
    except ValueError:  # the run has no report either
        return {}
    contents.add_claims()
    rows = claims_table(contents.claims).to_dict("records")
    return {row["claim"]: (row["outcome"], f"{row['effect']:.3g}") for row in rows}


def _verdict_changes(a: _Loaded, b: _Loaded) -> Iterator[str]:
    before, after = _claims(a), _claims(b)
    for name in before | after:
        if before.get(name) != after.get(name):
            pairs = (each.get(name) for each in (before, after))
            texts = (f"{pair[0]} (effect {pair[1]})" if pair else "(none)" for pair in pairs)
            yield f"claim {name}: {' -> '.join(texts)}"
