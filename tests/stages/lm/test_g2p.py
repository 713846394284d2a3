import pytest

from hmmlab.stages.corpora.synthetic.synthesis import phonemize
from hmmlab.stages.lm.lexicon_lookup import Pronouncer

LEXICON = {word: (tuple(word.upper()),) for word in ("sit", "pin", "tip", "nip", "pits")}


@pytest.mark.parametrize(
    ("code", "file"), [("en-gb", "en"), ("fr-fr", "fr"), ("EN_gb+f2", "en"), ("pt-pt", "pt")]
)
def test_a_voice_is_found_by_its_language_code(code, file):
    assert phonemize(["table"], code) == phonemize(["table"], file) != phonemize(["table"], "de")


def test_an_unknown_voice_is_refused_at_once_with_similar_ones():
    with pytest.raises(ValueError, match=r"no voice 'en-uk'; it has en, .*en-gb"):
        Pronouncer(LEXICON, voice="en-uk")


def test_words_are_pronounced_and_remarks_are_not():
    found = Pronouncer(LEXICON, voice="en-gb")([["Spit,", "[spit]", "(spin", "it)"]])
    assert found.lexicon == {"Spit": (tuple("SPIT"),), "[spit]": (), "(spin it)": ()}
    assert (found.guessed, found.unknown) == (["Spit"], [])
