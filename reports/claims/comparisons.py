"""Paired comparisons of two selections, and trends within one: effects, p values and verdicts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...stages.significance.jackknife import compare_rates
from ...stages.significance.paired import kendall_slope, mcnemar, paired_test
from ..names import CLEAN, as_list, as_number
from ..results.error_measures import ERROR_RATE, MEASURES
from ..results.measures import (
    ErrorCounts,
    Estimate,
    error_counts,
    estimate,
    joins_corpora,
    mean_estimate,
    numbers,
)
from ..results.selection import Entry, Rows
from .samples import paired_samples

LEVEL = 0.05
"""The significance level."""

REPRODUCED, INCONCLUSIVE, CONTRADICTED = VERDICTS = "reproduced", "inconclusive", "contradicted"


@dataclass(frozen=True)
class Comparison:
    """The result of comparing a system with a baseline: the effect, its p value and the verdict.

    `effect` is the system's value less the baseline's, unless `unit` says otherwise. The test had
    `samples` of the kind `sample`, `freedom` degrees of freedom, and `runs` training runs. `pooled`
    is a warning if a side mixes variants of a system.
    """

    baseline: float
    system: float
    effect: Estimate
    p_value: float
    verdict: str
    test: str
    unit: str = ""
    reduction: Estimate | None = None  # in per cent of the baseline's errors
    clearance: float = 0.0  # the distance from the claimed bound; it ranks those without a p
    sample: str = ""
    samples: int = 0
    freedom: float = math.nan
    runs: int = 1
    pooled: str = ""


def fewer_errors(system: Rows, baseline: Rows, measure: str, level: float = LEVEL) -> Comparison:
    """Test whether the system makes fewer errors than the baseline, by a jackknife t test."""
    return no_worse(system, baseline, measure, 0, level)


def no_worse(
    system: Rows, baseline: Rows, measure: str, margin: float, level: float = LEVEL
) -> Comparison:
    """Test whether the system is worse by less than `margin` (a non-inferiority test)."""
    system, baseline = (rows.having(MEASURES[measure]) for rows in (system, baseline))
    ours, theirs = _paired_counts(system, baseline, measure)
    sample, counts, copies = paired_samples(system, baseline, measure)
    rates, bound = compare_rates(*counts, copies), margin / abs(ours.scale)
    reduction = None
    if theirs.rate > 0:
        reduction = Estimate(ours.rate / theirs.rate, *rates.ratio_interval(level))
    runs, samples = max(len(side.errors) for side in counts), counts[0].errors.shape[1]
    test = f"jackknife t test on {samples} {sample}s" + f" and {runs} training runs" * (runs > 1)
    if joins_corpora(system) and not MEASURES[measure].is_total:
        test += ", with the speakers of all corpora weighing alike"
    p_value = rates.p_value(bound)
    return Comparison(
        theirs.value,
        ours.value,
        Estimate(rates.difference, *rates.interval(level)).scaled(ours.scale),
        p_value,
        _verdict_by_direction(rates.difference < bound, p_value, level),
        f"{test}, against a margin of {margin:g}" if margin else test,
        reduction=reduction and reduction.scaled(-100, 100),
        clearance=abs(rates.difference - bound) * abs(ours.scale) if margin else 0.0,
        sample=sample,
        samples=samples,
        freedom=rates.dof,
        runs=runs,
    )


def same_test_set(first: Rows, second: Rows, measure: str = ERROR_RATE.name) -> bool:
    """Whether the two hold the same utterances with the same references, and any trials at all."""
    source, declared = first.source, MEASURES[measure]
    first, second = first.having(declared), second.having(declared)
    references = source.joint_codes(["corpus", "id", "reference"])
    same = np.array_equal(np.unique(references[first.index]), np.unique(references[second.index]))
    return same and all(rows.values(declared.trials).any() for rows in (first, second))


def table_tests(system: Rows, baseline: Rows) -> tuple[float, float]:
    """Compute the p values of NIST's matched-pairs test (MAPSSWE) and of McNemar's test."""
    if not system.source.has_errors:
        raise ValueError(f"`against` needs an error table, which '{system.source.name}' is not")
    system, baseline = system.having(ERROR_RATE), baseline.having(ERROR_RATE)
    ours, theirs = _paired_counts(system, baseline, ERROR_RATE.name, weighted=False)
    # Both tests take their samples to be independent, which copies of one utterance are not.
    has_copies = max(len(system.index), len(baseline.index)) > len(ours.samples)
    if has_copies or not {"reference", "hypothesis"} <= set(system.source.stored_columns):
        strings = _paired_counts(system, baseline, "string_accuracy", weighted=False)
        return _sign_flip(ours, theirs), _sign_flip(*strings)
    from ...stages.significance.matched_pairs import matched_pairs

    references = _transcripts(system, "reference")
    if references != _transcripts(baseline, "reference"):
        raise ValueError("the two sides have different references for the same utterances")
    hypotheses = (_transcripts(rows, "hypothesis") for rows in (system, baseline))
    return matched_pairs(references, *hypotheses).p_value, mcnemar(ours.errors, theirs.errors)


def compare_numbers(
    system: Rows, baseline: Rows, measure: str, claim: Entry, level: float = LEVEL
) -> Comparison:
    """Judge a `lower`, `higher` or `equivalent` claim, by a paired t test or by exact values."""
    ours, theirs = _paired_numbers(system, baseline, measure, as_list(claim.get("samples")))
    if "ratio" in claim and min(ours.min(), theirs.min()) <= 0:
        raise ValueError(f"a ratio needs positive values of '{measure}'")
    differences = np.log(ours / theirs) if "ratio" in claim else ours - theirs
    effect, exact = mean_estimate(differences, level), bool(claim.get("exact"))
    if claim["kind"] == "equivalent":
        bound = math.log(claim["ratio"]) if "ratio" in claim else claim["tolerance"]
        p_value = _t_test(differences, math.copysign(bound, effect.value))
        verdict = _verdict_by_bounds(effect, -bound, bound)
        if exact:
            verdict = REPRODUCED if abs(effect.value) <= bound else CONTRADICTED
    else:
        bound, p_value = 0, _t_test(differences, 0)
        as_claimed = (effect.value < 0) == (claim["kind"] == "lower")
        verdict = _verdict_by_direction(as_claimed, 0 if exact and effect.value else p_value, level)
    test = "exact values, no test" if exact else f"t test on {len(differences)} pairs"
    if np.ptp(differences) == 0 and not exact:
        # A t test has nothing to go on here, but the signs still count.
        test = f"sign test on {len(differences)} equal differences"
        if not p_value < level:
            verdict, effect = INCONCLUSIVE, Estimate(effect.value)
    clearance, unit = abs(abs(effect.value) - bound), ""
    if "ratio" in claim:
        effect, unit = Estimate(*np.exp([effect.value, effect.low, effect.high])), "times"
    outcome = Comparison(theirs.mean(), ours.mean(), effect, p_value, verdict, test, unit)
    sample, count = "exact" if exact else ", ".join(as_list(claim.get("samples"))), len(ours)
    return replace(outcome, clearance=clearance, sample=sample, samples=count, freedom=count - 1)


def trend(rows: Rows, measure: str, over: str, rising: bool, level: float = LEVEL) -> Comparison:
    """Test for a trend along `over`, by Kendall's test, with the Theil-Sen slope as its effect."""
    steps = rows.keys(over)
    if all(key == CLEAN or as_number(key) is not None for key in steps):
        steps = rows.names.ordered(over, steps)
    if len(steps) < 3:
        raise ValueError(f"a trend needs at least three values of '{over}', not {len(steps)}")
    values = np.array([estimate(rows.at(over, key), measure).value for key in steps])
    if not np.isfinite(values).all():
        raise ValueError(f"'{measure}' is not finite at every value of '{over}'")
    slope, low, high, p_value = kendall_slope(values, level)
    effect, test = Estimate(slope, low, high), f"Kendall's test on {len(values)} points"
    verdict = _verdict_by_direction((slope > 0) == rising, p_value, level)
    outcome = Comparison(values[0], values[-1], effect, p_value, verdict, test, "a step")
    return replace(outcome, sample=over, samples=len(values))


def _verdict_by_direction(as_claimed: bool, p_value: float, level: float) -> str:
    if p_value < level:
        return REPRODUCED if as_claimed else CONTRADICTED
    return INCONCLUSIVE


def _verdict_by_bounds(effect: Estimate, low: float, high: float) -> str:
    if low < effect.low and effect.high < high:
        return REPRODUCED
    return CONTRADICTED if effect.low > high or effect.high < low else INCONCLUSIVE


def _paired_counts(
    system: Rows, baseline: Rows, measure: str, weighted: bool = True
) -> tuple[ErrorCounts, ErrorCounts]:
    ours, theirs = (error_counts(rows, measure, weighted) for rows in (system, baseline))
    if not np.array_equal(ours.samples, theirs.samples):
        unpaired = len(np.setxor1d(ours.samples, theirs.samples))
        raise ValueError(
            f"the two sides must share their utterances, but {unpaired} are in only one"
        )
    if not (ours.trials.any() and theirs.trials.any()):
        raise ValueError(f"the references hold no {MEASURES[measure].trials}")
    columns = ("condition", "noise", "snr")
    meant_alike = all(system.where.get(each) == baseline.where.get(each) for each in columns)
    if meant_alike and "condition" in system.source.frame:
        unshared = set(system.keys("condition")) ^ set(baseline.keys("condition"))
        if unshared:
            raise ValueError(f"only one side was tested in {', '.join(sorted(unshared))}")
    return ours, theirs


def _sign_flip(ours: ErrorCounts, theirs: ErrorCounts) -> float:
    # The sides may have different numbers of seeds. Whole weights keep the test exact.
    our_total, their_total = round(ours.trials.sum()), round(theirs.trials.sum())
    common = math.gcd(our_total, their_total)
    return paired_test(ours.errors * (their_total // common), theirs.errors * (our_total // common))


def _transcripts(rows: Rows, column: str) -> list[list[str]]:
    order = np.argsort(rows.source.samples[rows.index])
    codes, texts = rows.source.codes(column)
    return [texts[code].split() for code in codes[rows.index[order]].tolist()]


def _paired_numbers(
    system: Rows, baseline: Rows, measure: str, samples: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    ours, theirs = system.groups(samples), baseline.groups(samples)
    if set(ours) != set(theirs):
        unpaired = system.names.describe(samples, min(set(ours) ^ set(theirs)))
        raise ValueError(f"only one side has the sample {unpaired}")
    if not samples and any(len(set(numbers(rows, measure))) > 1 for rows in (system, baseline)):
        raise ValueError(
            f"`exact` needs one value of '{measure}' a side: select it, or give samples"
        )
    values = np.array(
        [[estimate(side[key], measure).value for key in ours] for side in (ours, theirs)]
    )
    if not np.isfinite(values).all():
        raise ValueError(f"'{measure}' is missing or infinite in a sample")
    return values[0], values[1]


def _t_test(differences: np.ndarray, null: float) -> float:
    count = len(differences)
    if count < 2:
        return math.nan
    if np.ptp(differences) == 0:
        return paired_test(differences, np.full(count, null))
    from scipy.special import stdtr

    statistic = (differences.mean() - null) * math.sqrt(count) / differences.std(ddof=1)
    return float(2 * stdtr(count - 1, -abs(statistic)))
