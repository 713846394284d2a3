from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.significance.errors import aligned_pairs, error_table, total_errors

strings = st.lists(st.sampled_from("abc"), max_size=7).map(tuple)


@cache
def cheapest(reference, hypothesis):
    if not reference or not hypothesis:
        return 3 * len(reference + hypothesis)
    return min(
        cheapest(reference[1:], hypothesis[1:]) + 4 * (reference[0] != hypothesis[0]),
        cheapest(reference[1:], hypothesis) + 3,
        cheapest(reference, hypothesis[1:]) + 3,
    )


@given(st.lists(st.tuples(strings, strings), min_size=1, max_size=4))
def test_alignments_are_the_cheapest_and_keep_every_token(pairs):
    references, hypotheses = zip(*pairs, strict=True)
    table = error_table(range(len(pairs)), references, hypotheses)
    costs = 4 * table["substitutions"] + 3 * (table["deletions"] + table["insertions"])
    assert list(costs) == [cheapest(*pair) for pair in pairs]
    alignments = aligned_pairs(references, hypotheses)
    for pair, alignment in zip(pairs, alignments, strict=True):
        assert pair == tuple(
            tuple(both[side] for both in alignment if both[side]) for side in (0, 1)
        )
    wrong = sum(ref != hyp for alignment in alignments for ref, hyp in alignment)
    assert total_errors(references, hypotheses) == wrong


def test_no_utterances_give_an_empty_table():
    assert error_table([], [], []).shape == (0, 7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], ["a b"], [["a"]]), "not one string"),
        (([1], [["a"]], []), "0 hypotheses were given for 1"),
        (([], [["a"]], [["a"]]), "0 ids"),
        (([1], [["a"] * 40_000], [["a"] * 40_000]), "too long"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        error_table(*arguments)
