import pytest

from hmmlab.stages.significance.matched_pairs import matched_pairs
from hmmlab.stages.significance.paired import mcnemar


def test_a_system_that_always_loses_differs():
    result = matched_pairs([["a"]] * 60, [["b"]] * 60, [["a"]] * 60)
    assert (result.segments, result.mean, result.p_value) == (60, 1, pytest.approx(2.0**-59))


def test_systems_without_errors_do_not_differ():
    assert matched_pairs([["a"]], [["a"]], [["a"]]).p_value == mcnemar([0], [0]) == 1
