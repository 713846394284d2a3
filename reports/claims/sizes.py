"""How a measured effect compares with the paper's, and whether that settles the claim.

The words follow LeBel, Vanpaemel, Cheung and Campbell (2019), "A brief guide to evaluate
replications".
"""

import math
from dataclasses import dataclass

from ...stages.significance.jackknife import samples_needed
from ..results.error_measures import MEASURES
from ..results.measures import Estimate
from ..results.selection import Entry
from .comparisons import INCONCLUSIVE, LEVEL, Comparison

_OF_ERRORS = ("fewer_errors", "no_worse")
_BOUNDED = ("no_worse", "equivalent")
_OF_NUMBERS = ("lower", "higher")


def level_of(entry: Entry) -> float:
    """The significance level of a claim, which the `family` of claims shares (Bonferroni)."""
    return LEVEL / entry.get("family", 1)


@dataclass(frozen=True)
class EffectSize:
    """The size of one comparison's effect. A gain is an effect in the claimed direction."""

    entry: Entry
    measure: str
    outcome: Comparison

    @property
    def relative(self) -> Estimate:
        """The gain in per cent of the baseline's errors, or of its value."""
        outcome = self.outcome
        if self.entry["kind"] in _OF_ERRORS:
            return outcome.reduction or Estimate(math.nan)
        if self.entry["kind"] not in _OF_NUMBERS or not outcome.baseline:
            return Estimate(math.nan)
        return self.gain.scaled(100 / abs(outcome.baseline))

    @property
    def paper_relative(self) -> float:
        """The paper's gain in per cent, or NaN if the claim does not give it."""
        if "reduction" in self.entry.get("size", {}):
            return float(self.entry["size"]["reduction"])
        paper = self.entry.get("paper", {})
        baseline, system = paper.get("baseline", math.nan), paper.get("system", math.nan)
        whole = 100 - baseline if self._is_accuracy else abs(baseline)
        if not whole or self.entry["kind"] not in (*_OF_ERRORS, *_OF_NUMBERS):
            return math.nan
        return float(100 * self.direction * (system - baseline) / whole)

    @property
    def size(self) -> str:
        """How our effect compares with the paper's: consistent, smaller, larger or opposite.

        It is empty if the claim does not give the paper's effect.
        """
        if not (paper := self._paper_target):
            return ""
        ours, wanted = paper
        ours, wanted = (ours.scaled(-1), -wanted) if wanted < 0 else (ours, wanted)
        if ours.low > wanted or (self.outcome.sample == "exact" and ours.value > wanted):
            return "larger"
        high = ours.value if self.outcome.sample == "exact" else ours.high
        return "opposite" if high < 0 else "smaller" if high < wanted else "consistent"

    @property
    def falls_short(self) -> bool:
        """Whether the gain is less than the claimed one. A bound claims no gain."""
        return self.entry["kind"] not in _BOUNDED and self.size == "smaller"

    @property
    def settled(self) -> bool:
        """Whether the interval excludes zero, the paper's effect or the smallest of interest."""
        if self.outcome.verdict != INCONCLUSIVE or self.outcome.sample == "exact":
            return True
        if self.entry["kind"] in _BOUNDED or not (target := self._target):
            return False
        ours, wanted = target
        return bool(ours.high < wanted or ours.low > wanted)

    @property
    def is_negligible(self) -> bool:
        """Whether the whole interval lies below the smallest effect of interest."""
        target = None if self._paper_target or self.entry["kind"] in _BOUNDED else self._target
        return bool(target and target[0].high < target[1])

    @property
    def has_target(self) -> bool:
        """Whether a claimed gain, or a smallest one of interest, can settle the claim."""
        return self.entry["kind"] not in _BOUNDED and self._target is not None

    @property
    def target_name(self) -> str:
        """The gain that the interval must exclude to settle the claim, in words."""
        if self._paper_target:
            return "the paper's" if self.entry.get("origin") == "paper" else "the claimed one"
        smallest = self.entry["smallest_effect"]
        points = smallest.get("points")
        size = f"{points:g} {self.points_unit}" if points else f"{smallest['reduction']:g}%"
        return f"the smallest of interest ({size})"

    @property
    def points_unit(self) -> str:
        """The unit of a size that is given in `points`: the measure's own, such as ms."""
        declared = MEASURES.get(self.measure)
        return declared.difference_unit if declared else "points"

    @property
    def gain(self) -> Estimate:
        """The effect, with the claimed direction as positive."""
        return self.outcome.effect.scaled(self.direction)

    @property
    def samples_needed(self) -> int | None:
        """The samples that would settle the claim if their spread stays, or None if unknown."""
        outcome = self.outcome
        low, high = outcome.effect.low, outcome.effect.high
        width = math.log(high / low) if outcome.unit == "times" else high - low
        if self.entry["kind"] in _BOUNDED:
            wanted = 2 * outcome.clearance
        elif target := self._target:
            # An interval narrower than the target cannot hold both it and zero.
            wanted = abs(target[1] * (self._whole / 100 if target[0] == self.relative else 1))
        else:
            wanted = 2 * abs(outcome.effect.value)
        if not (0 < width < math.inf and wanted > 1e-6 * width and outcome.freedom > 0):
            return None
        return samples_needed(outcome.samples, outcome.freedom, width, wanted, level_of(self.entry))

    @property
    def _is_accuracy(self) -> bool:
        return self.entry["kind"] in _OF_ERRORS and not MEASURES[self.measure].lower_is_better

    @property
    def direction(self) -> int:
        """The sign of an effect in the claimed direction."""
        rises = self.entry["kind"] == "higher" or self.entry.get("direction") == "rising"
        return 1 if rises or self._is_accuracy else -1

    @property
    def _whole(self) -> float:
        """What a relative gain is a share of."""
        return 100 - self.outcome.baseline if self._is_accuracy else abs(self.outcome.baseline)

    @property
    def _paper_target(self) -> tuple[Estimate, float] | None:
        """Our gain and the paper's, in one unit."""
        if self.paper_relative and math.isfinite(self.paper_relative + self.relative.value):
            return self.relative, self.paper_relative
        points = self.entry.get("size", {}).get("points")
        return (self.gain, points) if points else None

    @property
    def _target(self) -> tuple[Estimate, float] | None:
        smallest = self.entry.get("smallest_effect") or {}
        if self._paper_target or not smallest:
            return self._paper_target
        if "points" in smallest:
            return self.gain, smallest["points"]
        return None if math.isnan(self.relative.value) else (self.relative, smallest["reduction"])
