"""The rows of the terminal's table of claims, folded to keep it short."""

import math
import textwrap
from collections.abc import Sequence

from ...reports.claims.claim import change_text, effect_cell
from ...reports.claims.comparisons import Comparison
from ...reports.claims.sweep_claims import SweptClaim
from ...reports.claims.verdicts import Claim, outcome_counts
from ...reports.names import Names
from ...reports.tables.effects import ordered_blocks, setting_label

Row = Sequence[str]
_Forms = list[list[Row]]
"""The ways to show one claim, from the fullest to a single row."""

_MAX_TEXT_WIDTH = 60


def claim_rows(
    claims: Sequence[Claim], effects: Sequence[SweptClaim], max_rows: int
) -> tuple[list[Row], bool]:
    """List each claim's text, values, effect and outcome, and tell whether any rows are folded.

    Every claim gets a row. The earlier ones use what is left for their comparisons or settings.
    """
    keys = list(dict.fromkeys(key for each in effects for key in each.settings))
    varying = [key for key in keys if len({each.settings.get(key) for each in effects}) > 1]
    blocks = ordered_blocks(effects, keys, Names())
    shown = [*map(_by_comparison, claims), *(_by_setting(b, varying or keys) for b in blocks)]
    rows, spare, is_folded = list[Row](), max(0, max_rows - len(shown)), False
    for forms in shown:
        form = next(form for form in forms if len(form) - 1 <= spare)
        rows += form
        spare -= len(form) - 1
        is_folded |= form is not forms[0]
    return rows, is_folded


def deciding_change(claim: Claim) -> str:
    """Give the measure and the values of the comparison that decides a claim."""
    return f"{claim.heading}: {_change(claim)}".removeprefix(": ")


def _by_comparison(claim: Claim) -> _Forms:
    head = _title(claim), deciding_change(claim), _effect(claim, claim.outcome), _verdict(claim)
    if len(claim.outcomes) == 1:
        return [[head]]
    rows = [
        (f"  {label}", _values(claim, each), _effect(claim, each), claim.outcome_name_of(label))
        for label, each in claim.outcomes.items()
    ]
    return [[head, *rows], [head]]


def _by_setting(block: Sequence[SweptClaim], keys: Sequence[str]) -> _Forms:
    """All settings; or those with the lowest and highest effect; or only the range of effects."""
    first, claims = block[0].claim, [each.claim for each in block]
    rows = [
        (f"  {_place(each, keys)}", _change(claim), _effect(claim, claim.outcome), _verdict(claim))
        for each, claim in zip(block, claims, strict=True)
    ]
    values = [claim.outcome.effect.value for claim in claims]
    ranked = sorted((value, index) for index, value in enumerate(values) if not math.isnan(value))
    ends = list(dict.fromkeys(index for _, index in ranked[:1] + ranked[-1:]))
    effects = (claims[index].outcome.effect for index in ends)
    span = " to ".join(effect_cell(each, first.outcome.unit, first.digits).text for each in effects)
    folded = _title(first), first.heading, f"{span} by setting" * bool(span), outcome_counts(claims)
    full: list[Row] = [(_title(first), first.heading, "", ""), *rows]
    return [full, [folded, *(rows[index] for index in ends)], [folded]]


def _place(effect: SweptClaim, keys: Sequence[str]) -> str:
    settings = {key: effect.settings[key] for key in keys if key in effect.settings}
    place = " ".join(f"{key}={setting_label(Names(), key, v)}" for key, v in settings.items())
    joined = f" ({len(effect.jobs)} seeds)" * (len(effect.jobs) > 1)
    return (place or f"job {effect.jobs[0]}") + joined


def _title(claim: Claim) -> str:
    text = f"{claim.name}: {claim.entry['text']}"
    return textwrap.shorten(text, _MAX_TEXT_WIDTH, placeholder="...")


def _change(claim: Claim) -> str:
    count = len(claim.outcomes)
    return _values(claim, claim.outcome) + f", weakest of {count}" * (count > 1)


def _values(claim: Claim, outcome: Comparison) -> str:
    return change_text(outcome.baseline, outcome.system, claim.digits)


def _effect(claim: Claim, outcome: Comparison) -> str:
    return str(effect_cell(outcome.effect, outcome.unit, claim.digits))


def _verdict(claim: Claim) -> str:
    return ", ".join([claim.outcome_name, *claim.caveats])
