import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.alignment.boundary_errors import BoundaryMeasure
from hmmlab.stages.alignment.phone_sets import common_phones
from hmmlab.stages.alignment.time_files import Times
from hmmlab.stages.alignment.time_ids import match_ids
from hmmlab.stages.corpora.texts.textgrid import Interval


def tier(text):
    """`0 a 10 b 25` is a from 0 to 10 ms and b from there to 25. `_` is a gap."""
    fields = text.split()
    spans = zip(fields[::2], fields[2::2], fields[1::2], strict=False)
    return tuple(Interval(int(a) / 1000, int(b) / 1000, w) for a, b, w in spans if w != "_")


REFERENCE = Times(tier("100 one 200 two 400 _ 500 three 800"))


@pytest.mark.parametrize(
    ("hypothesis", "ms", "matched"),
    [
        ("0 sil 90 One, 210 TWO(2) 400 sp 520 “three” 800", [-10, 10, 10, 0, 20, 0], "111"),
        ("100 one 200 <unk> 430 _ 500 three 800", [0, 0, 0, 30, 0, 0], "101"),
        ("100 one 200 t 300 wo 390 _ 500 three 800", [0, 0, 0, -10, 0, 0], "101"),
        ("100 one 200 _ 500 three 800", [0, 0, 0, 100, 0, 0], "101"),
        ("100 one 200 two 400", [0, 0, 0, 0, -100, -400], "110"),
        ("100 onetwo 400 _ 500 three 800", [0, 50, 50, 0, 0, 0], "001"),
        ("0 um 100 one 200 two 400 uh 500 three 800", [0] * 6, "111"),
        ("", [-100, -200, -200, -400, -500, -800], "000"),
    ],
)
def test_every_reference_word_is_scored(hypothesis, ms, matched):
    errors = BoundaryMeasure().words(REFERENCE, Times(tier(hypothesis)))
    assert errors.ms.ravel().tolist() == ms
    assert "".join(str(int(flag)) for flag in errors.is_matched) == matched


@given(st.lists(st.integers(1, 300), min_size=3, max_size=9), st.data())
def test_dropping_a_word_between_two_others_changes_no_error(lengths, data):
    def words(lengths):
        edges = np.cumsum([0, *lengths]) / 1000
        return tuple(Interval(edges[i], edges[i + 1], f"w{i}") for i in range(len(lengths)))

    reference, hypothesis = Times(words(lengths)), words(data.draw(st.permutations(lengths)))
    dropped = data.draw(st.integers(1, len(lengths) - 2))
    whole = BoundaryMeasure().words(reference, Times(hypothesis))
    less = BoundaryMeasure().words(
        reference, Times(hypothesis[:dropped] + hypothesis[dropped + 1 :])
    )
    assert less.ms == pytest.approx(whole.ms) and (~less.is_matched).sum() == 1


def test_timits_phones_become_cmudicts():
    timit = tier("0 h# 10 q 20 ix 30 dcl 40 jh 50 tcl 60 s 70 kcl 80 k 90 en 99")
    assert common_phones(timit, {}) == list(tier("0 h# 10 _ 20 ih 30 jh 50 t 60 s 70 k 90 n 99"))
    others = common_phones(tier("0 AH0_B 1 ˈa 2 q 3 ʃ 4 2 5"), {"ʃ": "SH"})
    assert [phone.label for phone in others] == ["ah", "a", "q", "sh", "2"]


def test_phones_pair_within_their_words_and_never_by_time():
    reference = Times(tier("0 at 200 top 500"), tier("0 ae 200 tcl 250 t 300 aa 400 p 500"))
    late = Times(tier("100 at 320 top 600"), tier("100 AE1 290 T 320 T 400 AO1 500 P 600"))
    errors = BoundaryMeasure().phones(reference, late)
    assert errors.ms.tolist() == [[100, 90], [120, 100], [100, 100], [100, 100]]
    assert errors.is_matched.tolist() == [True, True, False, True]


def test_ids_pair_by_their_ends_unless_that_is_ambiguous():
    reference = ["a/s1", "b/s1", "a/s2", "c", "b/s3"]
    pairs = match_ids(reference, ["s1", "A_s2", "c", "x/c", "out/b/s3"])
    assert pairs == {"a/s2": "A_s2", "c": "c", "b/s3": "out/b/s3"}
