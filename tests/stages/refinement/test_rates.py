import numpy as np
import pandas as pd
import pytest

from hmmlab.stages.refinement.rates import bagged_rates, bagged_scale


def errors_in(*wrong):
    flags = np.isin(np.arange(200), np.concatenate(wrong)).astype(int)
    return pd.DataFrame({"substitutions": flags, "deletions": 0, "insertions": 0})


def test_a_clear_winner_is_taken_and_equals_meet_in_the_middle():
    few, many = errors_in(range(10)), errors_in(range(60))
    assert bagged_scale({0.1: many, 1: few, 10: many}) == 1
    assert bagged_scale({1: few, 4: few, 16: many}) == 2
    assert bagged_scale({0.125: many}) == 0.125
    rates = {"low": {"means": 1, "weights": 0}, "high": {"means": 9, "weights": 0}}
    assert bagged_rates(rates, {"low": few, "high": few}) == {"means": 3, "weights": 0}


def test_one_error_moves_the_choice_by_a_small_part_of_the_step():
    other = errors_in(range(100, 120))
    just_won, just_lost = (bagged_scale({1: errors_in(range(n)), 4: other}) for n in (19, 21))
    assert just_won < 2 < just_lost and just_lost == pytest.approx(just_won, rel=0.25)
