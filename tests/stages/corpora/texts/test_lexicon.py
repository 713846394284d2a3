import pytest

from hmmlab.stages.corpora.errors import CorpusErrors
from hmmlab.stages.corpora.texts.lexicon import grapheme_lexicon, read_lexicon, without_silence


@pytest.mark.parametrize(
    "content",
    [
        ";;; CMU\nAND  AE N D\nAND(2)  AH N D # weak\n007 B AA N D\n<s> SIL\n",
        'AND [and] 0.7 AE N D sp\nAND AE N D sil\nAND 0.3 AH N D\n"007" B AA N D\n!END [] sil\n',
        "AND\t1.0\tAE N D\nAND\t0,5\tAH N D\n007\t1e-3\tB AA N D\n!SIL\tSIL\n",
    ],
)
def test_lexicons_of_sphinx_htk_and_kaldi(tmp_path, content):
    (tmp_path / "a").write_text(content)
    assert without_silence(read_lexicon(tmp_path / "a")) == {
        "AND": (("AE", "N", "D"), ("AH", "N", "D")),
        "007": (("B", "AA", "N", "D"),),
    }


def test_every_word_without_a_pronunciation_is_listed(tmp_path):
    (tmp_path / "a").write_text("one\ntwo T UW\nthree []\n")
    with pytest.raises(CorpusErrors, match=r"(?s)a:1: 'one' has no pron.*a:3: 'three'"):
        read_lexicon(tmp_path / "a")


def test_a_grapheme_lexicon_drops_case_and_punctuation():
    assert grapheme_lexicon(["Yö-juna"]) == {"Yö-juna": (tuple("yöjuna"),)}
