"""`choose_on_dev`: narrows each side of a claim to the settings that have the fewest dev errors."""

from typing import Any

from ..names import as_list
from ..results.measures import error_counts
from ..results.selection import Entry, Outputs, side_where
from ..results.selection_metric import DEV_ERRORS


def with_dev_choices(claim: Entry, outputs: Outputs) -> Entry:
    """Return the claim with the chosen values in its sides. Of equals, the first is chosen."""
    if not (columns := as_list(claim.get("choose_on_dev"))):
        return claim
    if not outputs.has(DEV_ERRORS):
        raise ValueError("`choose_on_dev` needs dev errors, and this run has none")
    dev = outputs.rows({**claim, "from": DEV_ERRORS})
    measure = claim.get("measure", dev.source.default_measure)

    def chosen(side: Any) -> Entry:
        candidates = dev.side(side).groups(columns)
        best = min(candidates, key=lambda keys: error_counts(candidates[keys], measure).rate)
        return {**side_where(side), **dict(zip(columns, best, strict=True))}

    sides: dict[str, list] = {"pairs": [[*map(chosen, pair)] for pair in claim.get("pairs", [])]}
    sides |= {key: [*map(chosen, as_list(claim.get(key)))] for key in ("system", "baseline")}
    return {**claim, **{key: value for key, value in sides.items() if value}}
