"""A judged claim, which can put its verdict and its evidence into words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..names import NOTHING, format_number, format_p
from ..results.cells import Cell, measured_cell
from ..results.measures import Estimate
from ..results.selection import Entry
from .comparisons import INCONCLUSIVE, LEVEL, REPRODUCED, Comparison
from .outcomes import UNDECIDED, outcome_of
from .samples import UTTERANCE
from .sizes import EffectSize, level_of


@dataclass(frozen=True)
class Claim:
    """A judged claim.

    `outcomes` holds its comparisons by their labels, and `deciding` names the one that gives the
    verdict. `beside_a_paper` says that its report reproduces a paper. `counted_work` compares the
    operation counts of a claim about time, and `work_disagrees` says that they give another verdict
    than the CPU time.
    """

    name: str
    entry: Entry
    measure: str
    heading: str
    digits: int | None
    outcomes: dict[str, Comparison]
    deciding: str
    verdict: str
    p_value: float
    p_holm: float = math.nan
    one_speaker: bool = False
    beside_a_paper: bool = False
    counted_work: str = ""
    work_disagrees: bool = False

    @property
    def origin(self) -> str:
        """Whose claim it is: `paper` or `ours`."""
        return str(self.entry.get("origin", "ours"))

    @property
    def correction(self) -> str:
        """A sentence on the Bonferroni correction for the report's other claims, if any."""
        if (count := self.entry.get("family", 1)) == 1:
            return ""
        return (
            f"A family of {count} claims shares the level of {LEVEL}. So a verdict needs p below "
            f"{LEVEL / count:.2g} in place of the usual level, and the effects have "
            f"{100 - 100 * LEVEL / count:.1f}% intervals in place of the usual ones."
        )

    @property
    def effect_size(self) -> EffectSize:
        """The size of the deciding comparison's effect."""
        return EffectSize(self.entry, self.measure, self.outcome)

    @property
    def outcome(self) -> Comparison:
        """The comparison that decides the verdict."""
        return self.outcomes[self.deciding]

    @property
    def outcome_name(self) -> str:
        """The outcome that pages show, and the column `outcome` of claims.csv."""
        return UNDECIDED if self.work_disagrees else outcome_of(self.effect_size)

    def outcome_name_of(self, label: str) -> str:
        """Name the outcome of the comparison with this label."""
        if label == self.deciding:
            return self.outcome_name
        return outcome_of(EffectSize(self.entry, self.measure, self.outcomes[label]))

    @property
    def paper(self) -> tuple[float, float]:
        """The published values of the baseline and of the system."""
        values = self.entry.get("paper", {})
        return values.get("baseline", math.nan), values.get("system", math.nan)

    @property
    def paper_effect(self) -> float:
        """The published effect in the unit of ours, or NaN."""
        baseline, system = self.paper
        if self.outcome.unit == "times":
            return system / baseline if baseline else math.nan
        return math.nan if self.outcome.unit else system - baseline

    @property
    def size_in_interval(self) -> bool | None:
        """Whether the claimed `size` lies in our interval, or None if that cannot be told."""
        size = self.entry.get("size", {})
        if "points" in size:
            gain = self.effect_size.gain
            return bool(gain.low <= size["points"] <= gain.high)
        if "reduction" in size and (reduction := self.outcome.reduction):
            return bool(reduction.low <= size["reduction"] <= reduction.high)
        return None

    @property
    def caveats(self) -> list[str]:
        """The qualifications that are shown beside the outcome."""
        caveats = []
        if self.verdict != INCONCLUSIVE and self.p_holm >= LEVEL:
            caveats.append("not after Holm's adjustment")
        if self.effect_size.size == "larger":
            caveats.append("larger than the paper's" if self.origin == "paper" else "larger")
        elif self.verdict == REPRODUCED and self.effect_size.is_negligible:
            caveats.append("too small to matter")
        if self.work_disagrees:
            caveats.append("the counted operations disagree")
        if self.one_speaker:
            caveats.append("for one speaker")
        return caveats + self.pooled

    @property
    def holm_remark(self) -> str:
        """Holm's p, which pages show under the claim's own; empty if it reads the same."""
        holm = format_p(self.p_holm)
        return "" if holm in (NOTHING, format_p(self.p_value)) else f"Holm: {holm}"

    @property
    def pooled(self) -> list[str]:
        """The warnings that its comparisons mix variants of a system, such as training sizes."""
        return sorted({outcome.pooled for outcome in self.outcomes.values()} - {""})

    @property
    def _claimed_size(self) -> list[str]:
        """The relative gains decide on the size, so the row shows them beside its differences."""
        sizing, points = self.effect_size, self.entry.get("size", {}).get("points")
        claimed = [f"{points:g} {sizing.points_unit}"] if points else []
        ours = ""
        if sizing.size and not math.isnan(sizing.paper_relative + sizing.relative.value):
            claimed.append(f"{sizing.paper_relative:.1f}%")
            ours = f"; ours: {measured_cell(sizing.relative, 1, unit='%')}"
        return [f"Claimed gain: {', or '.join(claimed)}{ours}."] if claimed else []

    @property
    def _bound(self) -> str:
        if "ratio" in self.entry:
            return f"a factor of {self.entry['ratio']:g}"
        bound = self.entry.get("tolerance", self.entry.get("margin"))
        return "" if bound is None else f"{bound:g}"

    def cells(self) -> list[Cell]:
        """Format the claim's row in a table: text, outcome, paper, ours, effect, p and Holm's p."""
        outcome, count = self.outcome, len(self.outcomes)
        # The paper's values keep their own decimal places.
        published = max(len(f"{value:.10g}".partition(".")[2]) for value in self.paper)
        effect = effect_cell(Estimate(self.paper_effect), outcome.unit, published)
        paper_effect = "" if math.isnan(self.paper_effect) else effect.text
        remarks = ["Our own claim."] * (self.origin == "ours" and self.beside_a_paper)
        remarks += self._claimed_size
        if self._bound and not math.isnan(self.p_value):
            remarks.append(f"The p is against the claimed bound, {self._bound}.")
        remarks += [f"The deciding comparison of {count}: {self.deciding}"] * (count > 1)
        return [
            Cell(self.entry["text"], " ".join(remarks)),
            Cell(self.outcome_name, "; ".join(self.caveats)),
            Cell(change_text(*self.paper, published), paper_effect),
            Cell(change_text(outcome.baseline, outcome.system, self.digits), self.heading),
            effect_cell(outcome.effect, outcome.unit, self.digits),
            Cell(format_p(self.p_value, level_of(self.entry))),
            Cell(format_p(self.p_holm)),
        ]

    def evidence(self) -> list[str]:
        """Write a sentence for each comparison, and others on the size of the effect."""
        lines = []
        for label, outcome in self.outcomes.items():
            change = change_text(outcome.baseline, outcome.system, self.digits)
            effect = effect_cell(outcome.effect, outcome.unit, self.digits)
            line = f"{label}. {self.heading}: {change}, {effect}"
            if outcome.reduction:
                line += f"; relative reduction {measured_cell(outcome.reduction, 1, unit='%')}"
                if math.isinf(outcome.reduction.low):
                    line += ", as the baseline's own error is too uncertain to divide by"
            if not math.isnan(outcome.p_value):
                p_value = format_p(outcome.p_value, level_of(self.entry))
                line += f"; p = {p_value}".replace("= <", "< ")
            lines.append(f"{line} ({outcome.test}).")
        if self._bound and "margin" not in self.entry:  # whose test names it
            lines.append(f"The claimed bound is {self._bound}.")
        return [*lines, *filter(None, [self.counted_work]), *self._size_lines()]

    def _size_lines(self) -> Iterator[str]:
        sizing, outcome = self.effect_size, self.outcome
        if points := self.entry.get("size", {}).get("points"):
            beyond = "below" if points < sizing.gain.low else "outside"
            place = "within" if self.size_in_interval else beyond
            yield f"The claimed size, {points:g} {sizing.points_unit}, lies {place} our interval."
        if sizing.size and not math.isnan(sizing.paper_relative):
            place = {"consistent": "within", "larger": "below"}.get(sizing.size, "outside")
            whose = "paper's" if self.origin == "paper" else "claimed"
            yield f"The {whose} gain of {sizing.paper_relative:.0f}% lies {place} our interval."
        if self.one_speaker:
            yield "The samples are one speaker's utterances, so the finding is about that speaker."
        elif outcome.sample == UTTERANCE:
            yield "The speakers are unknown, so the finding is about those who were recorded."
        if self.work_disagrees:
            return
        if sizing.settled:
            if self.verdict == INCONCLUSIVE and outcome.sample != "exact":
                yield f"A gain as large as {sizing.target_name} is ruled out."
        elif needed := sizing.samples_needed:
            more = ", with training runs in proportion" * (outcome.runs > 1)
            aim = f"tell no gain from {sizing.target_name}" if sizing.has_target else "decide it"
            yield (
                f"The claim is undecided. It would take about {float(f'{needed:.2g}'):,.0f} "
                f"samples ({outcome.sample}){more} to {aim}; there are {outcome.samples:,}."
            )
        else:
            yield "The claim is undecided, and these results cannot tell how much data it needs."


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
