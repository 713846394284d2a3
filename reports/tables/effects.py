"""The table of each claim's effect at each setting of a sweep."""

import math
from collections.abc import Callable, Sequence

import pandas as pd

from ..claims.sweep_claims import SweptClaim, by_claim
from ..claims.verdicts import claims_table
from ..names import NOTHING, Names, as_number
from ..results.cells import Cell, measured_cell
from ..results.sweep_jobs import setting_column, setting_value
from .table import Column, Table


def effects_table(effects: Sequence[SweptClaim], keys: Sequence[str], names: Names) -> Table:
    """Build a block of rows for each claim, with a row for each value of the swept `keys`."""
    blocks = ordered_blocks(effects, keys, names)
    rows = [each for block in blocks for each in block]
    first = [
        Cell(each.claim.name, each.claim.heading) if each is block[0] else Cell("")
        for block in blocks
        for each in block
    ]
    columns = [Column("Claim", first, numeric=False)]
    for key in keys:
        values = [Cell(setting_label(names, key, each.settings.get(key, ""))) for each in rows]
        columns.append(Column(names.heading(key), values, numeric=False))
    _, verdicts, _, changes, differences, p_values, _ = zip(
        *(each.claim.cells() for each in rows), strict=True
    )
    gains = [each.claim.effect_size.relative for each in rows]
    columns.append(Column("Baseline → system", [Cell(cell.text) for cell in changes]))
    columns.append(Column("Effect", list(differences)))
    if not all(math.isnan(gain.value) for gain in gains):
        columns.append(Column("Gain (%)", [measured_cell(gain, 1) for gain in gains]))
    columns += [Column("p", list(p_values)), Column("Outcome", list(verdicts), numeric=False)]

    data = claims_table([each.claim for each in rows])
    front = {"jobs": [" ".join(map(str, each.jobs)) for each in rows]}
    for key in keys:
        column = setting_column(key, ["jobs", *data])
        front[column] = [setting_value(each.settings.get(key, "")) for each in rows]
    remarks = [
        "The effect is the system's value minus the baseline's. The gain is the effect in the "
        "claimed direction, in per cent of the baseline's errors or value.",
        *effect_remarks(effects),
    ]
    return Table(columns, pd.concat([pd.DataFrame(front), data], axis=1), remarks)


def ordered_blocks(
    effects: Sequence[SweptClaim], keys: Sequence[str], names: Names
) -> list[list[SweptClaim]]:
    """Group the effects by claim, each in the order of the values of `keys`."""
    return [sorted(block, key=_ordering(effects, keys, names)) for block in by_claim(effects)]


def effect_remarks(effects: Sequence[SweptClaim]) -> list[str]:
    """Say, for a caption, what the intervals are and what stands behind each effect."""
    is_shared = any(each.claim.correction for each in effects)
    remarks = [
        "Intervals are wider than 95%, as a job's claims share one level."
        if is_shared
        else "With 95% intervals.",
        "No p or interval allows for the number of jobs.",
    ]
    if any(len(each.jobs) > 1 for each in effects):
        remarks.append("Jobs that differ only in their seed are joined, as training runs.")
    if any(len(each.claim.outcomes) > 1 for each in effects):
        remarks.append("A claim of several comparisons shows the one that decides it in each job.")
    return remarks


def setting_label(names: Names, key: str, value: str) -> str:
    """Show a swept value, without the many digits of one that a search has drawn."""
    if value in names.labels.get(key, {}) or (number := as_number(value)) is None:
        return names.label(key, value) or NOTHING
    return value if len(value) < 8 or number.is_integer() else f"{number:.4g}"


def _ordering(
    effects: Sequence[SweptClaim], keys: Sequence[str], names: Names
) -> Callable[[SweptClaim], list[int]]:
    orders = {k: names.ordered(k, (each.settings.get(k, "") for each in effects)) for k in keys}
    return lambda each: [orders[key].index(each.settings.get(key, "")) for key in keys]
