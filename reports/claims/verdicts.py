"""Judges a report's claims, and tabulates them for claims.csv."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import astuple, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...stages.significance.paired import holm
from ..names import as_key, as_list
from ..results.measures import counts_errors, digits_of, measures_of
from ..results.selection import Entry, Rows, side_where
from . import comparisons
from .claim import Claim, change_text
from .comparisons import CONTRADICTED, INCONCLUSIVE, REPRODUCED, Comparison
from .outcomes import OUTCOMES
from .samples import UTTERANCE
from .sizes import EffectSize, level_of

_COLUMNS = [
    *["claim", "paper_baseline", "paper_system", "measured_baseline", "measured_system"],
    *["p_value", "verdict", "p_holm", "effect", "effect_low", "effect_high", "paper_effect"],
    *["paper_size_in_interval", "measure", "comparison", "test", "text"],
    *["origin", "unit", "samples", "size", "settled", "samples_needed", "runs"],
    *["relative_effect", "relative_low", "relative_high", "paper_relative_effect", "outcome"],
]


def judge(name: str, entry: Entry, rows: Rows) -> Claim:
    """Make a claim's comparisons on the selected rows, and give the verdict."""
    entry = {"kind": "fewer_errors", **entry}
    level = level_of(entry)
    (measure,) = measures_of(entry, rows)
    outcomes = dict(_outcomes(entry, rows, measure, level))
    ruled_out: dict[str, Comparison] = {}
    if len(outcomes) > 1:
        # All must hold (an intersection-union test), but any could fail by chance (Bonferroni).
        for label, strict in _outcomes(entry, rows, measure, level / len(outcomes)):
            if outcomes[label].verdict == CONTRADICTED:
                outcomes[label] = _adjusted(strict, len(outcomes))
            elif outcomes[label].verdict == INCONCLUSIVE and _is_settled(entry, measure, strict):
                ruled_out[label] = _adjusted(strict, len(outcomes))
    deciding = _deciding(entry, measure, outcomes)
    if ruled_out and not _is_settled(entry, measure, outcomes[deciding]):
        # If one comparison lacks the gain, the claim fails whatever the undecided ones would show.
        deciding = _deciding(entry, measure, ruled_out)
        outcomes[deciding] = ruled_out[deciding]
    verdict, p_value = outcomes[deciding].verdict, outcomes[deciding].p_value
    heading, digits = rows.names.heading(measure), digits_of(entry, rows, measure)
    claim = Claim(name, entry, measure, heading, digits, outcomes, deciding, verdict, p_value)
    if entry.get("work"):
        claim = _with_counted_work(claim, rows)
    known = "speaker" in rows.source.frame and "" not in rows.keys("speaker")
    return replace(claim, one_speaker=known and claim.outcome.sample == UTTERANCE)


def _is_settled(entry: Entry, measure: str, outcome: Comparison) -> bool:
    return EffectSize(entry, measure, outcome).settled


def _with_counted_work(claim: Claim, rows: Rows) -> Claim:
    """CPU time depends on the machine, so its verdict stands only if the operation count agrees."""
    exact = {"measure": claim.entry["work"], "exact": True, "samples": None, "work": None}
    counted = judge(claim.name, {**claim.entry, **exact}, rows)
    change = change_text(counted.outcome.baseline, counted.outcome.system, counted.digits)
    line = f"Counted work. {counted.heading}: {change}"
    if counted.verdict == claim.verdict:
        return replace(claim, counted_work=f"{line}, which agrees with the CPU time.")
    doubted = {claim.deciding: replace(claim.outcome, verdict=INCONCLUSIVE, freedom=math.nan)}
    return replace(
        claim,
        verdict=INCONCLUSIVE,
        outcomes=claim.outcomes | doubted,
        counted_work=f"{line}, by which the claim is {counted.outcome_name}. The CPU time does "
        "not agree, so the claim is undecided: it depends on the implementation.",
        work_disagrees=True,
    )


def with_holm(claims: list[Claim], untested: int = 0) -> list[Claim]:
    """Add to each claim its p value after Holm's adjustment over all of them.

    `untested` further claims count with p = 1, so no p is lower than if they had been tested.
    """
    adjusted = holm([claim.p_value for claim in claims] + [1] * untested)[: len(claims)]
    return [replace(claim, p_holm=p) for claim, p in zip(claims, adjusted, strict=True)]


def outcome_counts(claims: Iterable[Claim]) -> str:
    """Count the outcomes, as in "2 reproduced, 1 undecided"."""
    counts = Counter(claim.outcome_name for claim in claims)
    return ", ".join(f"{counts[name]} {name}" for name in OUTCOMES if counts[name])


def claims_table(claims: list[Claim]) -> pd.DataFrame:
    """Tabulate the claims, as in claims.csv."""
    return pd.DataFrame(map(_claim_row, claims), columns=_COLUMNS)


def _claim_row(claim: Claim) -> list[Any]:
    """A claim's values, in the order of `_COLUMNS`."""
    outcome, sizing = claim.outcome, claim.effect_size
    return [
        *[claim.name, *claim.paper, outcome.baseline, outcome.system],
        *[claim.p_value, claim.verdict, claim.p_holm, *astuple(outcome.effect), claim.paper_effect],
        *[claim.size_in_interval, claim.measure, claim.deciding, outcome.test, claim.entry["text"]],
        *[claim.origin, outcome.sample, outcome.samples, sizing.size, sizing.settled],
        *[None if sizing.settled else sizing.samples_needed, outcome.runs],
        *[*astuple(sizing.relative), sizing.paper_relative, claim.outcome_name],
    ]


def _outcomes(
    entry: Entry, rows: Rows, measure: str, level: float
) -> Iterator[tuple[str, Comparison]]:
    each = as_list(entry.get("each"))
    if entry["kind"] == "trend":
        over, rising = entry["over"], entry["direction"] == "rising"
        for key, part in rows.groups(each).items():
            label = _joined(f"Over {rows.names.heading(over)}", rows.names.describe(each, key))
            outcome = comparisons.trend(part, measure, over, rising, level)
            yield label, _marked_as_pooled(outcome, part.pooled_variants([over]))
        return
    for label, part, other in compared_sides(entry, rows):
        outcome = _compare(entry, part, other, measure, level)
        samples = as_list(entry.get("samples"))
        pooled = part.pooled_variants(samples) + other.pooled_variants(samples)
        yield label, _marked_as_pooled(outcome, pooled)


def compared_sides(entry: Entry, rows: Rows) -> Iterator[tuple[str, Rows, Rows]]:
    """Yield each comparison's label, system and baseline, for a claim other than a trend."""
    each = as_list(entry.get("each"))
    pairs = entry.get("pairs") or product(as_list(entry["system"]), as_list(entry["baseline"]))
    for system, baseline in pairs:
        ours, theirs = rows.side(system), rows.side(baseline)
        label = f"{side_label(rows, system)} against {side_label(rows, baseline)}"
        for key, part in ours.groups(each).items():
            other, place = theirs.counterpart(each, key), rows.names.describe(each, key)
            if not len(other.index):
                raise ValueError(f"the baseline has no rows for {place}")
            yield _joined(label, place), part, other


def _marked_as_pooled(outcome: Comparison, axes: list[str]) -> Comparison:
    pooled = f"pooled over {', '.join(dict.fromkeys(axes))}"
    return replace(outcome, pooled=pooled, test=f"{outcome.test}; {pooled}") if axes else outcome


def _compare(entry: Entry, system: Rows, baseline: Rows, measure: str, level: float) -> Comparison:
    if np.isin(system.index, baseline.index).any():
        raise ValueError("`system` and `baseline` select some of the same rows")
    if entry["kind"] not in ("fewer_errors", "no_worse"):
        return comparisons.compare_numbers(system, baseline, measure, entry, level)
    if not counts_errors(system, measure):
        raise ValueError(f"{entry['kind']} needs an error table and one of its measures")
    margin = entry["margin"] if entry["kind"] == "no_worse" else 0
    return comparisons.no_worse(system, baseline, measure, margin, level)


def _adjusted(outcome: Comparison, count: int) -> Comparison:
    """`outcome` was judged at the level for one of `count` comparisons. Its p follows suit."""
    if math.isnan(outcome.p_value):
        return outcome
    test = f"{outcome.test}; p and interval allow for {count} comparisons"
    return replace(outcome, p_value=min(1.0, outcome.p_value * count), test=test)


def _deciding(entry: Entry, measure: str, outcomes: dict[str, Comparison]) -> str:
    """The clearest contradiction, or else the comparison that bears the claim out least."""

    def having(verdict: str) -> list[str]:
        labels = [label for label, outcome in outcomes.items() if outcome.verdict == verdict]
        return sorted(labels, key=lambda label: _weakness(outcomes[label]))

    if against := having(CONTRADICTED):
        return against[0]
    sizes = {label: EffectSize(entry, measure, outcome) for label, outcome in outcomes.items()}
    doubtful, held = having(INCONCLUSIVE), having(REPRODUCED)
    unsettled = [label for label in doubtful if not sizes[label].settled]
    smaller = [label for label in held if sizes[label].falls_short]
    return (unsettled or doubtful or smaller or held)[-1]


def _weakness(outcome: Comparison) -> float:
    return -outcome.clearance if math.isnan(outcome.p_value) else outcome.p_value


def side_label(rows: Rows, side: Any) -> str:
    """Name one side of a comparison for a reader."""
    return ", ".join(
        " and ".join(rows.names.describe([column], [as_key(value)]) for value in as_list(wanted))
        for column, wanted in side_where(side).items()
        if wanted is not None
    )


def _joined(label: str, place: str) -> str:
    return f"{label} ({place})" if place else label
