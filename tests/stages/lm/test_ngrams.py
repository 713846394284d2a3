import bz2
import gzip
import math
from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pytest

from hmmlab.stages.corpora.texts.prose import match_case, read_sentences, sentences_of_prose
from hmmlab.stages.lm import arpa
from hmmlab.stages.lm.arpa import read_arpa, write_arpa
from hmmlab.stages.lm.kneser_ney import kneser_ney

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


def after(model, text):
    return model.conditional(np.array([[model.numbers[word] for word in text.split()]]))[0]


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
    assert after(model, "also would consider higher looking") == pytest.approx(-5)
    assert after(model, "to look a") == pytest.approx(-7)
    assert after(model, "foo bar bar") == pytest.approx(0.281719, abs=1e-5)


def test_sphinxs_scores(reference):
    model = read_arpa(reference("arpa-and-textgrid") / "pocketsphinx-100.lm.gz")
    assert after(model, "david huggins") == pytest.approx(-0.0361)
    assert after(model, "david huggins daines") == pytest.approx(-0.4105)
    assert after(model, "<unk>") / math.log10(1.0001) == pytest.approx(-75346, abs=2)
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


def zipf_text(seed, count=400):
    random = np.random.default_rng(seed)
    return [
        " ".join(f"w{n}" for n in random.zipf(1.4, random.integers(1, 9)) % 150)
        for _ in range(count)
    ]


def textbook(sentences, order, words):
    """Chen and Goodman's recursion, one probability at a time."""
    padded = [("<s>", *sentence.split(), "</s>") for sentence in sentences]
    seen = Counter(
        s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1)
    )
    counts = Counter(gram[1:] for gram in seen if len(gram) > 1)
    counts.update({g: n for g, n in seen.items() if len(g) == order or (g[0] == "<s>" and g[1:])})
    del counts["<s>",]

    @cache
    def discount(length, count):
        n = Counter(c for gram, c in counts.items() if len(gram) == length)
        return count and count - (count + 1) * n[1] / (n[1] + 2 * n[2]) * n[count + 1] / n[count]

    def probability(history, word):
        lower = probability(history[1:], word) if history else 1 / len(words)
        own = {other: counts[(*history, other)] for other in words}
        taken = {other: discount(len(history) + 1, min(n, 3)) for other, n in own.items()}
        total = sum(own.values())
        return (own[word] - taken[word] + sum(taken.values()) * lower) / total if total else lower

    return probability


@pytest.mark.parametrize("order", [1, 2, 3])
def test_kneser_ney_follows_the_textbook(order):
    text = zipf_text(0)
    model = kneser_ney(text, order)
    assert not model.notes
    probability = textbook(text, order, model.words[1:])
    for sentence in text[:5] + zipf_text(1, 15):
        known = [word if word in model.numbers else "<unk>" for word in sentence.split()]
        padded = ("<s>", *known, "</s>")
        expected = [
            probability(padded[max(i - order + 1, 0) : i], padded[i]) for i in range(1, len(padded))
        ]
        assert 10 ** model.log_probabilities(sentence.split()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("min_counts", [(), (2,), (2, 3)])
@pytest.mark.parametrize("text", [zipf_text(2), ["w1 w2", "w1 w2"]])
def test_every_history_sums_to_one_also_after_pruning_and_writing(tmp_path, text, min_counts):
    made = kneser_ney(text, 4, ["w1", "w2", "w3", "w7", "never"], min_counts)
    write_arpa(made, tmp_path / "lm.gz")
    rows = np.array(list(product(range(8), repeat=4)))
    for model in (made, read_arpa(tmp_path / "lm.gz")):
        assert (10 ** model.conditional(rows)).reshape(-1, 8).sum(axis=1) == pytest.approx(
            1, abs=1e-4
        )
        assert np.isfinite(after(model, "w1 never"))


def test_perplexity_leaves_unknown_words_out_and_keeps_them_in_the_history(tmp_path):
    found = read(tmp_path).perplexity([["né", "new", "né"]])
    assert (found.words, found.unknown) == (3, 1)
    assert found.perplexity == pytest.approx(10 ** ((0.1 + 0.3 + 0.2) / 3))


def test_prose_becomes_sentences(tmp_path):
    prose = "“Don’t,” said Mr. J. Smith—well-bred. So am I. Why\nnot?\n\nCHAPTER 2\n\nहिंदी में।"
    expected = ["don't said mister j smith well bred", "so am i", "why not", "chapter 2", "हिंदी में"]
    assert sentences_of_prose(prose) == expected
    (tmp_path / "a.txt").write_text(prose)
    (tmp_path / "b.txt").write_text("IT'S  ONE\n\nU.S. TWO\n")
    text = read_sentences([tmp_path])
    assert text.sentences == (*expected, "IT'S ONE", "U.S. TWO") and "a.txt" in text.notes[0]
    assert match_case(["so Am i", "us"], {"SO", "am", "US", "us"}) == ["SO am i", "us"]
