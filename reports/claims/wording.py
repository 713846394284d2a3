"""Puts a judged claim and its evidence into words."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..names import NOTHING, format_number, format_p
from ..results.cells import Cell, measured_cell
from ..results.measures import Estimate
from .comparisons import INCONCLUSIVE
from .samples import UTTERANCE
from .sizes import level_of

if TYPE_CHECKING:
    from .verdicts import Claim


def claim_cells(claim: "Claim") -> list[Cell]:
    """Format the claim's row in a table: text, verdict, paper, ours, effect, p and Holm's p."""
    outcome, count = claim.outcome, len(claim.outcomes)
    # The paper's values keep their own decimal places.
    published = max(len(f"{value:.10g}".partition(".")[2]) for value in claim.paper)
    effect = effect_cell(Estimate(claim.paper_effect), outcome.unit, published)
    paper_effect = "" if math.isnan(claim.paper_effect) else effect.text
    remarks = ["Our own claim."] * (claim.origin == "ours" and claim.beside_a_paper)
    remarks += [f"Weakest of {count}: {claim.deciding}"] * (count > 1)
    return [
        Cell(claim.entry["text"], " ".join(remarks)),
        Cell(claim.verdict, "; ".join(claim.caveats)),
        Cell(change_text(*claim.paper, published), paper_effect),
        Cell(change_text(outcome.baseline, outcome.system, claim.digits), claim.heading),
        effect_cell(outcome.effect, outcome.unit, claim.digits),
        Cell(format_p(claim.p_value, level_of(claim.entry))),
        Cell(format_p(claim.p_holm)),
    ]


def claim_evidence(claim: "Claim") -> list[str]:
    """Write a sentence for each comparison, and others on the size of the effect."""
    lines = []
    for label, outcome in claim.outcomes.items():
        change = change_text(outcome.baseline, outcome.system, claim.digits)
        effect = effect_cell(outcome.effect, outcome.unit, claim.digits)
        line = f"{label}. {claim.heading}: {change}, {effect}"
        if outcome.reduction:
            line += f"; relative reduction {measured_cell(outcome.reduction, 1, unit='%')}"
            if math.isinf(outcome.reduction.low):
                line += ", as the baseline's own error is too uncertain to divide by"
        if not math.isnan(outcome.p_value):
            p_value = format_p(outcome.p_value, level_of(claim.entry))
            line += f"; p = {p_value}".replace("= <", "< ")
        lines.append(f"{line} ({outcome.test}).")
    for key, bound in [("tolerance", "{:g}"), ("ratio", "a factor of {:g}")]:
        if key in claim.entry:
            lines.append(f"Alike means within {bound.format(claim.entry[key])}.")
    return [*lines, *filter(None, [claim.counted_work]), *_size_lines(claim)]


def _size_lines(claim: "Claim") -> Iterator[str]:
    sizing, outcome = claim.effect_size, claim.outcome
    if points := claim.entry.get("size", {}).get("points"):
        place = "within" if claim.size_in_interval else "outside"
        yield f"The claimed size, {points:g} {sizing.points_unit}, lies {place} our interval."
    if sizing.size and not math.isnan(sizing.paper_relative):
        place = "within" if sizing.size == "consistent" else "outside"
        yield f"The paper's gain of {sizing.paper_relative:.0f}% lies {place} our interval."
    if claim.one_speaker:
        yield "The samples are one speaker's utterances, so the finding is about that speaker."
    elif outcome.sample == UTTERANCE:
        yield "The speakers are unknown, so the finding is about those who were recorded."
    if sizing.settled:
        if claim.verdict == INCONCLUSIVE and outcome.sample != "exact":
            yield f"The claim is settled: the interval excludes {sizing.target_name}."
    elif needed := sizing.samples_needed:
        more = ", with training runs in proportion" * (outcome.runs > 1)
        yield (
            f"The claim is unsettled. It would take about {float(f'{needed:.2g}'):,.0f} "
            f"samples ({outcome.sample}){more} to settle it; there are {outcome.samples:,}."
        )
    elif not claim.work_disagrees:
        yield "The claim is unsettled, and these results cannot tell how much data it needs."


def change_text(baseline: float, system: float, digits: int | None) -> str:
    """Format the two sides' values, as in "2.7 → 2.0"."""
    if math.isnan(baseline) and math.isnan(system):
        return NOTHING
    return f"{format_number(baseline, digits)} → {format_number(system, digits)}"


def effect_cell(effect: Estimate, unit: str, digits: int | None) -> Cell:
    """Format an effect with its interval: a ratio, or a difference with its sign."""
    if unit == "times":
        return measured_cell(effect, 2, unit=" times")
    return measured_cell(effect, digits, "+", f" {unit}".rstrip())
