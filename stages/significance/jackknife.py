"""A paired jackknife t-test of two systems' error rates, with its confidence intervals.

The samples are speakers where there are several. Their variance is estimated by the jackknife.
Where training is random, the variance between its runs is added. The degrees of freedom are the
harmonic mean of the two parts', weighted by their variances.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..reprs import ShortRepr

_DIFFERENCE = np.array([1.0, -1.0])


@dataclass(frozen=True)
class ErrorCounts:
    """A system's errors and trials (reference words, for WER). Both are (runs, samples)."""

    errors: np.ndarray
    trials: np.ndarray

    @property
    def rate(self) -> float:
        """The overall error rate, as a fraction."""
        return float(self.errors.sum() / self.trials.sum())


@dataclass(frozen=True)
class PairedRates(ShortRepr):
    """The error rates of a system and its baseline, as fractions, with their uncertainty.

    `covariance` is (2, 2), and `dof` is the degrees of freedom.
    """

    rates: np.ndarray
    covariance: np.ndarray
    dof: float

    @property
    def difference(self) -> float:
        """The system's error rate less the baseline's."""
        return float(self.rates @ _DIFFERENCE)

    @property
    def standard_error(self) -> float:
        """The standard error of the difference."""
        return math.sqrt(_DIFFERENCE @ self.covariance @ _DIFFERENCE)

    def p_value(self, null: float = 0.0) -> float:
        """Return the two-sided p-value for a true difference of `null`."""
        from scipy.special import stdtr

        return float(2 * stdtr(self.dof, -abs(self.difference - null) / self.standard_error))

    def interval(self, level: float = 0.05) -> tuple[float, float]:
        """Return the difference's confidence interval, in which p is at least `level`."""
        half_width = t_quantile(self.dof, level) * self.standard_error
        return self.difference - half_width, self.difference + half_width

    def ratio_interval(self, level: float = 0.05) -> tuple[float, float]:
        """Return Fieller's confidence interval for the system's rate over the baseline's.

        It contains 1 exactly if p >= `level`, with one exception. If the baseline's rate is not
        significantly above 0, Fieller's set may have two parts, and only the part that holds the
        estimate is returned.
        """
        limit = t_quantile(self.dof, level) ** 2
        # A ratio r is kept where (system - r baseline)² is at most `limit` times its variance.
        (c, b), (_, a) = np.outer(self.rates, self.rates) - limit * self.covariance
        if not self.rates[1] or math.isnan(limit):
            return math.nan, math.nan
        ratio, roots = self.rates[0] / self.rates[1], np.roots([a, -2 * b, c])
        ends = [float(root.real) for root in roots if not root.imag]
        low = max((end for end in ends if 0 < end <= ratio), default=0.0)
        return low, min((end for end in ends if end > ratio), default=math.inf)


def t_quantile(dof: float, level: float = 0.05) -> float:
    """Return the two-sided critical value of Student's t with `dof` degrees of freedom."""
    from scipy.special import stdtrit

    return float(stdtrit(dof, 1 - level / 2))


def compare_rates(system: ErrorCounts, baseline: ErrorCounts, copies: float = 1.0) -> PairedRates:
    """Estimate two systems' error rates and their covariance, by the jackknife over samples.

    Equal numbers of runs are taken as pairs. A run holds `copies` of each utterance. The variance
    includes one pseudo-error by each system. Without them a handful of errors that all fall one
    way, or no difference at all, would look certain.
    """
    sides, samples = (system, baseline), system.errors.shape[1]
    rates = np.array([side.rate for side in sides])
    pseudo_errors = np.diag([(copies * len(s.errors) / s.trials.sum()) ** 2 for s in sides])
    if min(np.count_nonzero(side.trials.sum(axis=0)) for side in sides) < 2:
        return PairedRates(rates, pseudo_errors, math.nan)
    left_out = [_leave_one_out(side.errors.sum(axis=0), side.trials.sum(axis=0)) for side in sides]
    # Samples of unequal size count as fewer (Kish's effective number).
    sizes = system.trials.sum(axis=0).astype(float)
    max_dof = max(sizes.sum() ** 2 / (sizes @ sizes) - 1, 1)
    parts = [(np.cov(left_out, bias=True) * (samples - 1) + pseudo_errors, max_dof)]
    by_run = [side.errors.sum(axis=1) / side.trials.sum(axis=1) for side in sides]
    if len(by_run[0]) == len(by_run[1]) > 1:
        parts.append((np.cov(by_run) / len(by_run[0]), len(by_run[0]) - 1))
    else:
        for indicator, run_rates in zip(np.eye(2), by_run, strict=True):
            if (runs := len(run_rates)) > 1:
                parts.append((np.diag(indicator) * run_rates.var(ddof=1) / runs, runs - 1))
    variances = np.array([_DIFFERENCE @ covariance @ _DIFFERENCE for covariance, _ in parts])
    # Satterthwaite's formula is anti-conservative where three runs happen to agree.
    dof = variances.sum() / (variances / [count for _, count in parts]).sum()
    # The degrees of freedom may not exceed those of the samples alone.
    return PairedRates(rates, np.sum([part for part, _ in parts], 0), min(dof, max_dof))


def _leave_one_out(errors: np.ndarray, trials: np.ndarray) -> np.ndarray:
    return (errors.sum() - errors) / (trials.sum() - trials)


def samples_needed(
    samples: int, dof: float, width: float, wanted_width: float, level: float = 0.05
) -> int:
    """Estimate how many such samples would narrow an interval from `width` to `wanted_width`."""
    quantile = partial(t_quantile, level=level)
    spread = width / quantile(dof) * math.sqrt(samples)
    count = max(samples + 1, math.ceil((spread * quantile(math.inf) / wanted_width) ** 2))
    while spread * quantile(dof * (count - 1) / (samples - 1)) > wanted_width * count**0.5:
        count += 1 + count // 100
    return count
