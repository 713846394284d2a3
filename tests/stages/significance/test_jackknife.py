import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hmmlab.stages.significance.jackknife import ErrorCounts, compare_rates, t_quantile


def counts(errors, size=500):
    errors = np.atleast_2d(errors)
    return ErrorCounts(errors, np.broadcast_to(size, errors.shape))


def false_findings(sizes, speaker_spread, run_spread=0.0, runs=1, trials=4000):
    """The share called "reproduced" where the effect is 0 on average over speakers and runs."""
    rng, findings = np.random.default_rng(0), 0
    for _ in range(trials):
        level = rng.uniform(0.08, 0.2, len(sizes))
        effect = rng.normal(0, speaker_spread, len(sizes)) / 2
        ours = np.clip(level + effect + rng.normal(0, run_spread, (runs, 1)), 0, 1)
        sides = (rng.binomial(sizes, rates) for rates in (ours, np.clip(level - effect, 0, 1)))
        rates = compare_rates(*(counts(errors, sizes) for errors in sides))
        findings += rates.difference < 0 and rates.p_value() < 0.05
    return findings / trials


@pytest.mark.parametrize("spread", [0, 0.02, 0.039])
def test_six_speakers_without_an_effect_are_rarely_called_reproduced(spread):
    assert 0.015 < false_findings([500] * 6, spread) <= 0.035


def test_nor_are_speakers_of_unequal_size_or_lucky_training_runs():
    assert false_findings([20, 50, 100, 200, 500, 2000], 0.03, trials=1500) <= 0.035
    assert false_findings([400] * 30, 0.01, run_spread=0.02, runs=3) <= 0.035


def test_equal_speakers_give_the_paired_t_test():
    ours, theirs = np.random.default_rng(1).integers(1000, 9000, (2, 8))
    rates, known = (
        compare_rates(counts(ours, 10**4), counts(theirs, 10**4)),
        stats.ttest_rel(ours, theirs),
    )
    assert rates.p_value() == pytest.approx(known.pvalue, rel=1e-5)
    assert np.multiply(rates.interval(), 10**4) == pytest.approx(known.confidence_interval())


@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(1, 3), st.floats(0.3, 1.5))
def test_the_p_and_both_intervals_agree(seed, speakers, runs, factor):
    rng = np.random.default_rng(seed)
    sizes, level = rng.integers(5, 300, speakers), rng.uniform(0.05, 0.4, speakers)
    ours = rng.binomial(sizes, factor * level, (runs, speakers))
    rates = compare_rates(counts(ours, sizes), counts(rng.binomial(sizes, level) + 1, sizes))
    (low, high), (lower, upper) = rates.interval(), rates.ratio_interval()
    assert (rates.p_value() >= 0.05) == (low <= 0 <= high)
    if rates.rates[1] > t_quantile(rates.dof) * np.sqrt(rates.covariance[1, 1]):
        assert (low <= 0 <= high) == (lower <= 1 <= upper)  # Fieller's set is then one interval
    assert lower <= rates.rates[0] / rates.rates[1] <= upper


def test_the_ratios_interval_covers_the_true_ratio():
    rng, covered = np.random.default_rng(2), 0
    for _ in range(1000):
        level = rng.uniform(0.05, 0.3, 12)
        sides = (counts(rng.binomial(500, level * factor)) for factor in (0.7, 1))
        lower, upper = compare_rates(*sides).ratio_interval()
        covered += lower <= 0.7 <= upper
    assert 930 <= covered <= 975
