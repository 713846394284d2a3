"""The results on the setting `test_sets`, which are reported apart from the experiment's own."""

import pandas as pd

from .files import result_groups, results_table
from .items import JOB
from .selection import Entry, Key, Outputs, Rows

TEST_SET_ERRORS = "test_set_errors"
"""The output that holds each model's errors on each named test set."""

TEST_SET = "test_set"
"""The label and column that names the set."""


def named_set_groups(outputs: Outputs) -> dict[Key, Rows]:
    """Group the rows by test set and system, as `result_groups` does."""
    return result_groups(outputs, TEST_SET_ERRORS) if _systems(outputs, decoded=True) else {}


def named_set_totals(groups: dict[Key, Rows]) -> pd.DataFrame:
    """Total the error counts of each group, as in test_set_results.csv."""
    return results_table(groups).rename(columns={"corpus": TEST_SET})


def named_set_table(outputs: Outputs) -> Entry | None:
    """The report's entry for the table of systems by test set, or None if it has no rows."""
    if not _systems(outputs, decoded=True):
        return None
    first, *others = outputs.rows({"from": TEST_SET_ERRORS}).keys("system")
    return {
        "title": "Named test sets",
        "caption": "Each model in models/ decodes these sets as it is, with nothing tuned on them.",
        "from": TEST_SET_ERRORS,
        "rows": ["system"],
        "columns": [TEST_SET],
    } | ({"against": first} if others else {})


def named_set_notes(outputs: Outputs) -> list[str]:
    """Name the models that could not decode the test sets."""
    if not (systems := _systems(outputs, decoded=False)):
        return []
    return [
        "Left out of the named test sets, which need a recogniser whose features can be made from "
        f"audio alone: {', '.join(systems)}."
    ]


def _systems(outputs: Outputs, decoded: bool) -> list[str]:
    """An experiment's own output of this name does not count, and lacks these labels."""
    of_sweep = {JOB, *outputs.results.settings.get(TEST_SET_ERRORS, ())}
    systems = (
        item.labels["system"]
        for item in outputs.results.outputs.get(TEST_SET_ERRORS, [])
        if item.labels.keys() - of_sweep == {TEST_SET, "system", "corpus"}
        and isinstance(item.value, pd.DataFrame)
        and item.value.empty != decoded
    )
    return list(dict.fromkeys(systems))
