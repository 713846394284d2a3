import pytest

from hmmlab.stages.lm.lexicon_lookup import look_up, tokenize

WORDS = {"DON'T": "d o n t", "'EM": "e m", "WELL": "w e l", "BRED": "b r e d", "U.S.": "y u e s"}
WORDS |= {"US": "a s", "a:": "aa", "A": "a", "A.": "ei", "Polish": "p o", "polish": "p a"}
LEXICON = {word: (tuple(units.split()),) for word, units in WORDS.items()}


@pytest.mark.parametrize(
    ("token", "shown", "units"),
    [
        ("“Don’t,”", "Don’t", "d o n t"),
        ("’em!", "’em", "e m"),
        ("'well'", "well", "w e l"),
        ("Well-bred.", "Well-bred", "w e l b r e d"),
        ("(U.S.)", "U.S.", "y u e s"),
        ("us.", "us", "a s"),
        ("a.", "a", "a"),
        ("a:", "a:", "aa"),
        ("Polish", "Polish", "p o"),
        ("—", "", None),
        ("1984,", "1984", None),
        ("well-read", "well-read", None),
        ("[well],", "[well]", None),
        ("&", "&", None),
    ],
)
def test_a_word_is_changed_only_until_it_is_found(token, shown, units):
    assert look_up([token], LEXICON) == {token: (shown, (tuple(units.split()),) if units else ())}


def test_a_remark_is_one_token():
    assert tokenize(["a", "[door", "slams].", "[b"]) == ["a", "[door slams]", ".", "[b"]
