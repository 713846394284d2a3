"""Transcripts with times, in .lab and .txt files and in MLFs."""

import random

import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.stages.corpora.layouts.read import scan_layout
from hmmlab.stages.corpora.layouts.timed_text import file_words
from tests.stages.corpora.trees import write

SHE = "she had your suit"
VTT = (
    "WEBVTT - a title\nKind: captions\n\nNOTE checked\nby Ann\n\nintro\n"
    "00:00.400 --> 00:01.600 align:start\n<v Ann>she <00:01.000><c>had</c>\n\n"
    "00:01.600 --> 00:03.000\nyour&nbsp;suit\n"
)


@pytest.mark.parametrize(
    ("text", "words", "reading"),
    [
        ("0 54682 she had your suit", SHE, "every word"),
        ("0 9000 she had your suit", SHE, "every word"),
        ("0 9000000 she had\n9000000 16000000 your\n16000000 32000000 suit", SHE, "every word"),
        ('0 54682 "she had your suit"', SHE, "START END"),
        ("0 54682 she had\nyour suit", SHE, "every word"),
        ("0.4 1.6 she had\n1.6 3.2 your suit", SHE, "every word"),
        ("0,4\t1,6\tshe had\n\\\t80,0\t900,0\n1,6\t1,6\t\n2,0\t3,2\tyour suit", SHE, "every word"),
        ("2.0\t3.2\tyour suit\n0.4\t1.6\tshe had", SHE, "every word"),
        ("start end text\n400 1600 she had\n1600 3200 your suit", SHE, "every word"),
        ("0:00:00.4 0:00:03.2 she had your suit", SHE, "every word"),
        ("separator ;\n#\n0.4 125 she\n0.9 125 had", "she had", "xlabel"),
        ("0 54682 route 66", "route 66", "every word"),
        ("0 54682 version 2.5 is out", "version 2.5 is out", "every word"),
        ("0 54682 minus -5 today", "minus -5 today", "every word"),
        ("0 50000 I am\n50000 90000 a cat", "I am a cat", "every word"),
        ("0 50000 she -3.5\n50000 90000 had -2\n///\n0 90000 shed -9", "she had", "score"),
        ("0 40000 sil -1.0\n40000 50000 sh -5.1 she\n50000 60000 iy -6.2", "she", "level"),
        ("0 40000 sil\n40000 50000 sil-sh+iy she\n50000 60000 sh-iy+sil", "she", "level"),
        ("0 50000 one ONE\n50000 90000 two TWO", "ONE TWO", "level"),
        ("1\n00:00:00,400 --> 00:00:01,600\n<i>she had</i>\n\n2\n"
         "00:00:01,600 --> 00:00:03,000\n{\\an8}your\n42\n", "she had your 42", "subtitles"),
        (VTT, SHE, "subtitles"),
        ("0:00:00.400,0:00:03.000\nshe had your suit", SHE, "subtitles"),
        ("[00:00.000 --> 00:01.600]  she had\n[00:01.600 --> 00:03.000]  your suit", SHE, "subtit"),
        ("1990 2000 were good", "1990 2000 were good", "read as words"),
        ("1.5 2.5 percent", "1.5 2.5 percent", "read as words"),
    ],
)  # fmt: skip
def test_times_go_and_words_stay(text, words, reading):
    found = file_words(text)
    assert found.words == tuple(words.split()) and reading in found.reading


def test_spoken_digits_are_no_times_and_timed_phrases_lose_no_word():
    chance = random.Random(0)
    vocabulary = ["she", "had", "your", "greasy", "suit", "water", "1990", "7"]
    for _ in range(300):
        digits = "\n".join(" ".join(chance.choices("0123456789", k=4)) for _ in range(2))
        assert file_words(digits)[:2] == (tuple(digits.split()), "")
        lines = [["dark", *chance.choices(vocabulary, k=chance.randint(0, 5))] for _ in range(3)]
        text = "\n".join(f"{n}00000 {n + 1}00000 {' '.join(w)}" for n, w in enumerate(lines))
        assert file_words(text).words == tuple(word for line in lines for word in line)


@pytest.mark.parametrize(
    ("setting", "words"),
    [("auto", "10 20 a b"), ("text", "10 20 a b"), ("phrases", "a b"), ("htk", "b")],
)
def test_the_setting_decides_and_a_note_names_the_file(tmp_path, setting, words):
    write(tmp_path, {"s/a.wav": ["x"], "s/a.txt": "10 20 a b"})
    builder = scan_layout(tmp_path, "mfa", timed_lines=setting)
    assert builder.entries[0].recording.utterance.words == tuple(words.split())
    assert ("s/a.txt" in " ".join(builder.notes)) == (setting != "text")


def test_an_mlfs_phrases_are_kept_in_a_corpus_and_in_scoring(tmp_path, capsys):
    mlf = '#!MLF!#\n"*/a.lab"\n0 90 she had\n90 160 your\n160 200 suit in 1990\n.\n'
    write(tmp_path, {"a.wav": ["x"], "a.scp": "a.wav", "a.mlf": mlf, "h.trn": f"{SHE} (a)"})
    builder = scan_layout(tmp_path / "a.scp", "htk")
    assert builder.entries[0].recording.utterance.words == (*SHE.split(), "in", "1990")
    assert "every word" in builder.notes[0]
    assert main(["score", str(tmp_path / "a.mlf"), str(tmp_path / "h.trn")]) == 0
    printed = "".join(capsys.readouterr())
    assert "33.3" in printed and "every word" in printed
