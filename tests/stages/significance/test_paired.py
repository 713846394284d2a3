from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hmmlab.stages.significance.paired import holm, mcnemar, paired_test


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=10), st.sampled_from([1, 0.37, 1e-3]))
def test_sign_flip_p_is_the_share_of_all_sign_patterns(steps, unit):
    sums = np.array(list(product([-1, 1], repeat=len(steps)))) @ steps
    expected = np.mean(np.abs(sums) >= abs(sum(steps)))
    assert paired_test(unit * np.array(steps), np.zeros(len(steps))) == pytest.approx(expected)


@pytest.mark.parametrize("count", [60, 2000])
def test_approximations_are_near_the_exact_p(count):
    steps = np.random.default_rng(3).integers(-6, 7, count)
    exact = paired_test(steps, 0 * steps)
    assert 0.01 < exact < 0.99
    assert paired_test(0.37 * steps, 0 * steps) == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize(("wins", "losses"), [(0, 6), (7, 7), (23, 44), (70, 80), (2900, 3100)])
def test_on_isolated_words_both_tests_are_the_binomial_test(wins, losses):
    first = np.r_[np.ones(wins), np.zeros(losses), 0, 1]
    second = np.r_[np.zeros(wins), np.ones(losses), 0, 1]
    expected = stats.binomtest(wins, wins + losses).pvalue
    assert mcnemar(3 * first, second) == pytest.approx(expected)
    assert paired_test(first, second) == pytest.approx(expected)


def test_holm_on_a_worked_example():
    adjusted = holm([0.01, 0.04, np.nan, 0.03, 0.005])
    np.testing.assert_allclose(adjusted, [0.03, 0.06, np.nan, 0.06, 0.02])


@given(st.lists(st.floats(0, 1), min_size=1, max_size=6))
def test_holm_is_the_closure_of_bonferronis_test(p_values):
    families = [np.flatnonzero(chosen) for chosen in product([0, 1], repeat=len(p_values))]
    raw = np.array(p_values)
    expected = [
        max(min(1, len(family) * raw[family].min()) for family in families if place in family)
        for place in range(len(raw))
    ]
    np.testing.assert_allclose(holm(p_values), expected)


@pytest.mark.parametrize("second", [[1], [1, np.nan]])
def test_unpaired_or_missing_values_are_refused(second):
    with pytest.raises(ValueError, match="paired values"):
        paired_test([1, 2], second)
