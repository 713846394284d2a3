import bz2
import gzip
import math

import numpy as np
import pytest

from hmmlab.stages.corpora.texts.lm_text import read_sentences
from hmmlab.stages.corpora.texts.prose import match_case, sentences_of_prose
from hmmlab.stages.lm import arpa
from hmmlab.stages.lm.arpa import read_arpa

ARPA = """\\data\\
ngram 1=4
ngram 2=2

\\1-grams:
-99\t<s>\t-0.5
-0.6\t</s>
-0.3\tné\t-0.25
-0.9\tb\u00a0c

\\2-grams:
-0.1\t<s> né
-0.2\tné </s>

\\end\\
"""


def read(folder, content=ARPA):
    (folder / "lm").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_arpa(folder / "lm")


def log_prob(model, text):
    return model.conditional(np.array([[model.word_ids[word] for word in text.split()]]))[0]


@pytest.mark.parametrize("name", ["kaldi-input.arpa", "kaldi-missing_backoffs.arpa"])
def test_kaldis_scores(reference, name):
    model = read_arpa(reference("arpa-and-textgrid") / name)
    costs = [-math.log(10) * model.log_probabilities(words).sum() for words in ("bbba", "ab")]
    assert costs == pytest.approx([59.2649, 4.36082], abs=1e-3)
    if "missing" in name:
        assert model.log_probabilities("bab").sum() == pytest.approx(-18.187645, abs=1e-4)


def test_kenlms_scores(reference):
    model = read_arpa(reference("arpa-and-textgrid") / "kenlm-test.arpa")
    words = ["looking", "on", "a", "little", "the", "biarritz", "not_found", "more", "."]
    assert model.log_probabilities(words).sum() == pytest.approx(-30.91681, abs=1e-4)
    assert log_prob(model, "also would consider higher looking") == pytest.approx(-5)
    assert log_prob(model, "to look a") == pytest.approx(-7)
    assert log_prob(model, "foo bar bar") == pytest.approx(0.281719, abs=1e-5)


def test_sphinxs_scores(reference):
    model = read_arpa(reference("arpa-and-textgrid") / "pocketsphinx-100.lm.gz")
    assert log_prob(model, "david huggins") == pytest.approx(-0.0361)
    assert log_prob(model, "david huggins daines") == pytest.approx(-0.4105)
    assert log_prob(model, "<unk>") / math.log10(1.0001) == pytest.approx(-75346, abs=2)
    assert any("across the end" in note for note in model.notes)
    model = read_arpa(reference("arpa-and-textgrid") / "pocketsphinx-104.lm.gz")
    assert model.log_probabilities(["go", "forward", "ten", "meters"]).sum() == pytest.approx(
        -1.50515
    )
    assert model.order == 2


@pytest.mark.parametrize(
    "content",
    [
        ARPA.replace("\t", "  ").replace("\n\n", "\n").replace("1=4", " 1=   4"),
        ARPA.replace("\n", "\r\n").encode("utf-8-sig"),
        ARPA.replace("\n", "\r").encode("utf-16"),
        ARPA.replace("-99", "-inf").replace("-0.1", "-1e-1").replace("é", "e\u0301").rstrip(),
        ARPA.replace("</s>", "!EXIT").replace("<s>", "!ENTER"),
        "see \\data\\ below\nngram 1=nr\n\\1-grams:\n" + ARPA,
        gzip.compress(ARPA.encode(), mtime=0),
        bz2.compress(ARPA.encode()),
    ],
)
def test_each_toolkits_spelling_reads_the_same(tmp_path, content):
    model = read(tmp_path, content)
    assert model.vocabulary == ("né", "b\u00a0c") and not model.notes
    assert model.log_probabilities(["né", "b\u00a0c"]) == pytest.approx([-0.1, -1.15, -0.6])


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("1=4", "1=3", "declares 3 1-grams and has 4"),
        ("-0.9", "0.1", "above 1"),
        ("né </s>", "né </s> -0.3", "highest order"),
        ("né </s>", "<s> né", "stand twice"),
    ],
)
def test_what_is_odd_is_noted(tmp_path, old, new, note):
    model = read(tmp_path, ARPA.replace(old, new))
    assert note in " ".join(model.notes)
    assert model.levels[0].log_probabilities.max() <= 0 and not model.levels[1].back_offs.any()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ARPA.replace("\\end\\", ""), "cut short"),
        (gzip.compress(ARPA.encode(), mtime=0)[:-9], "cut short"),
        (ARPA.replace("-0.6", "nan"), "lm:7: 'nan' is not the logarithm"),
        (ARPA.replace("-0.6\t</s>\n", ""), "no unigram </s>"),
        (ARPA.replace("\t<s> né", ""), "lm:12: expected a log probability, 2 words"),
        (ARPA.replace("\\2-", "\\3-"), "orders must run"),
        ("iARPA\n" + ARPA, "IRSTLM's iARPA"),
        (b"mmap lm http\0\0", "KenLM's binary"),
        ("one two\n", "not an ARPA file"),
        (gzip.compress(b"\n" * 2000, mtime=0), "over the limit"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(arpa, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content)


def test_perplexity_leaves_oov_words_out_and_keeps_them_in_the_history(tmp_path):
    result = read(tmp_path).perplexity([["né", "new", "né"]])
    assert (result.words, result.unknown) == (3, 1)
    assert result.perplexity == pytest.approx(10 ** ((0.1 + 0.3 + 0.2) / 3))


def test_prose_becomes_sentences(tmp_path):
    prose = "“Don’t,” said Mr. J. Smith—well-bred. So am I. Why\nnot?\n\nCHAPTER 2\n\nहिंदी में।"
    expected = ["don't said mister j smith well bred", "so am i", "why not", "chapter 2", "हिंदी में"]
    assert sentences_of_prose(prose) == expected
    (tmp_path / "a.txt").write_text(prose)
    (tmp_path / "b.txt").write_text("IT'S  ONE\n\nU.S. TWO\n")
    text = read_sentences([tmp_path])
    assert text.sentences == (*expected, "IT'S ONE", "U.S. TWO") and "a.txt" in text.notes[0]
    assert match_case(["so Am i", "us"], {"SO", "am", "US", "us"}) == ["SO am i", "us"]
