"""Two systems' error rates on the same samples: one test that gives both the p and the intervals.

The samples are speakers where there are several. Their spread is found by the jackknife. Where
training is random, the spread between its runs is added. The degrees of freedom are the harmonic
mean of the two parts', weighted by their variances.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

_DIFFERENCE = np.array([1.0, -1.0])


@dataclass(frozen=True)
class Counts:
    """Both are (runs, samples): a system's errors, and its chances to make one."""

    errors: np.ndarray
    chances: np.ndarray

    @property
    def share(self) -> float:
        return float(self.errors.sum() / self.chances.sum())


@dataclass(frozen=True)
class PairedRates:
    """`shares` are the system's and the baseline's error rates, with their (2, 2) covariance."""

    shares: np.ndarray
    covariance: np.ndarray
    freedom: float

    @property
    def difference(self) -> float:
        return float(self.shares @ _DIFFERENCE)

    @property
    def standard_error(self) -> float:
        return math.sqrt(_DIFFERENCE @ self.covariance @ _DIFFERENCE)

    def p_value(self, null: float = 0.0) -> float:
        """Two-sided, for a true difference of `null`."""
        from scipy.special import stdtr

        return float(2 * stdtr(self.freedom, -abs(self.difference - null) / self.standard_error))

    def interval(self, level: float = 0.05) -> tuple[float, float]:
        """The differences whose p is at least `level`."""
        reach = student_quantile(self.freedom, level) * self.standard_error
        return self.difference - reach, self.difference + reach

    def ratio_interval(self, level: float = 0.05) -> tuple[float, float]:
        """Fieller's, for the system's rate over the baseline's. It holds 1 just if p >= `level`."""
        limit = student_quantile(self.freedom, level) ** 2
        # A ratio r is kept where (ours - r theirs)² is at most `limit` times its variance.
        (c, b), (_, a) = np.outer(self.shares, self.shares) - limit * self.covariance
        if not self.shares[1] or math.isnan(limit):
            return math.nan, math.nan
        ratio, roots = self.shares[0] / self.shares[1], np.roots([a, -2 * b, c])
        ends = [float(root.real) for root in roots if not root.imag]
        low = max((end for end in ends if 0 < end <= ratio), default=0.0)
        return low, min((end for end in ends if end > ratio), default=math.inf)


def student_quantile(freedom: float, level: float = 0.05) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - level / 2))


def compare_rates(system: Counts, baseline: Counts, copies: float = 1.0) -> PairedRates:
    """Equal numbers of runs are taken as pairs. A run holds `copies` of each utterance.

    The variance includes two made-up slips, one by each side. Without them a handful of errors
    that all fall one way, or no difference at all, would look certain.
    """
    sides, samples = (system, baseline), system.errors.shape[1]
    shares = np.array([side.share for side in sides])
    slips = np.diag([(copies * len(side.errors) / side.chances.sum()) ** 2 for side in sides])
    if min(np.count_nonzero(side.chances.sum(axis=0)) for side in sides) < 2:
        return PairedRates(shares, slips, math.nan)
    left_out = [_without_each(side.errors.sum(axis=0), side.chances.sum(axis=0)) for side in sides]
    # Samples of unequal size count as fewer (Kish's effective number).
    sizes = system.chances.sum(axis=0).astype(float)
    most = max(sizes.sum() ** 2 / (sizes @ sizes) - 1, 1)
    parts = [(np.cov(left_out, bias=True) * (samples - 1) + slips, most)]
    by_run = [side.errors.sum(axis=1) / side.chances.sum(axis=1) for side in sides]
    if len(by_run[0]) == len(by_run[1]) > 1:
        parts.append((np.cov(by_run) / len(by_run[0]), len(by_run[0]) - 1))
    else:
        for own, rates in zip(np.eye(2), by_run, strict=True):
            if len(rates) > 1:
                parts.append((np.diag(own) * rates.var(ddof=1) / len(rates), len(rates) - 1))
    variances = np.array([_DIFFERENCE @ covariance @ _DIFFERENCE for covariance, _ in parts])
    # Satterthwaite's formula is too bold where three runs happen to agree.
    freedom = variances.sum() / (variances / [count for _, count in parts]).sum()
    # The runs must not lend the samples more freedom than they have.
    return PairedRates(shares, np.sum([part for part, _ in parts], 0), min(freedom, most))


def _without_each(errors: np.ndarray, chances: np.ndarray) -> np.ndarray:
    return (errors.sum() - errors) / (chances.sum() - chances)


def samples_needed(
    samples: int, freedom: float, width: float, wanted_width: float, level: float = 0.05
) -> int:
    """How many samples like these would narrow an interval from `width` to under `wanted_width`."""
    quantile = partial(student_quantile, level=level)
    spread = width / quantile(freedom) * math.sqrt(samples)
    count = max(samples + 1, math.ceil((spread * quantile(math.inf) / wanted_width) ** 2))
    while spread * quantile(freedom * (count - 1) / (samples - 1)) > wanted_width * count**0.5:
        count += 1 + count // 100
    return count
