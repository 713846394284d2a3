import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from hmmlab.pipeline.cli.main import main
from tests.stages.corpora.trees import write

FILES = {
    "ref.trn": "one two three (a)\n007 NA (b)\n(c)\nfive (d)\n",
    "text": "d\nc six\nb 007 NA\na ONE too three\n",
    "out.mlf": '#!MLF!#\n"/x/a.rec"\none\ntwo\nthree\n.\n"/x/b.rec"\n7\nNA\n.\n"/x/c.rec"\n.\n'
    '"/x/d.rec"\n0 9 five -3.5\n.\n',
    "short.trn": "one two three (a)\n",
    "extra.trn": "one two three (a)\n007 NA (b)\n(c)\nfive (d)\nsix (e)\n",
    "twice.trn": "one (a)\none (a)\n",
    "nothing.trn": "(a)\n",
}
COUNTS = ("tokens", "substitutions", "deletions", "insertions")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, FILES))


def score(capsys, *arguments):
    assert main(["score", *arguments, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    return [tuple(system[count] for count in COUNTS) for system in result["systems"]], result


def test_formats_mix_and_match_by_id(capsys):
    counts, result = score(capsys, "ref.trn", "text", "out.mlf")
    assert counts == [(6, 1, 1, 1), (6, 1, 0, 0)]
    (test,) = result["tests"]
    assert (test["first"], test["second"]) == ("text", "out")
    assert test["difference"] == pytest.approx(100 * 2 / 6)
    assert test["mcnemar_p_value"] == pytest.approx(10 / 16)  # 3 against 1
    assert score(capsys, "ref.trn", "text", "--case-sensitive")[0] == [(6, 2, 1, 1)]
    assert score(capsys, "ref.trn", "text", "--ignore", "six")[0] == [(6, 1, 1, 0)]


def test_the_table(capsys):
    assert main(["score", "ref.trn", "text"]) == 0
    row = capsys.readouterr().out.splitlines()[1]
    assert row.split()[:6] == ["text", "6", "1", "1", "1", "50.00"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("short.trn", "ref.trn:2: short.trn lacks 3 of the 4 ids in ref.trn (b, c, d)"),
        ("extra.trn", "extra.trn:5: ref.trn lacks 1 of its ids (e)"),
        ("twice.trn", "twice.trn:2: duplicate id 'a', first at twice.trn:1"),
        ("absent", "absent: no such file"),
    ],
)
def test_mismatched_ids_are_never_scored_silently(capsys, name, message):
    assert main(["score", "ref.trn", name]) == 1
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out


def test_missing_ids_on_request(capsys):
    counts, result = score(capsys, "ref.trn", "short.trn", "--missing", "empty")
    assert counts == [(6, 0, 3, 0)] and "count as empty" in result["notes"][0]
    counts, _ = score(capsys, "ref.trn", "short.trn", "text", "--missing", "skip")
    assert counts == [(3, 0, 0, 0), (3, 1, 0, 0)]


def test_a_reference_without_words_has_no_rate(capsys):
    counts, result = score(capsys, "nothing.trn", "short.trn", "nothing.trn")
    assert counts == [(0, 0, 0, 3), (0, 0, 0, 0)]
    assert result["systems"][0]["error_rate"] is None


def test_a_runs_reference_matches_the_ids_of_transcribe(tmp_path, capsys):
    write(tmp_path, {"run.trn": "one (take%201)", "new.trn": "two (wav/Take 1.wav)"})
    counts, result = score(capsys, "run.trn", "new.trn")
    assert counts == [(1, 1, 0, 0)] and "wav/Take 1.wav = take%201" in result["notes"][0]


def test_details_align_the_errors_and_count_confusions_and_speakers(capsys, tmp_path):
    write(tmp_path, {"speakers": "a x\nb y\nc x\nd y\nother z\n"})
    (system,) = score(capsys, "ref.trn", "text", "--details", "--speakers", "speakers")[1][
        "systems"
    ]
    details = system["details"]
    assert details["alignments"][0] == {
        "id": "a",
        "pairs": [["one", "one"], ["two", "too"], ["three", "three"]],
    }
    confusions = {(each["reference"], each["hypothesis"]) for each in details["confusions"]}
    assert confusions == {("two", "too"), (None, "six"), ("five", None)}
    speakers = [(each["speaker"], each["tokens"], each["errors"]) for each in details["speakers"]]
    assert speakers == [("x", 3, 2), ("y", 3, 1)]
    assert main(["score", "ref.trn", "text", "--details"]) == 0
    shown = capsys.readouterr()
    assert "a\n  REF: one two three\n  HYP: one too three\n           S\n" in shown.out
    assert "five -> (deleted)" in shown.out and "speakers are unknown" in shown.err


def test_speakers_come_from_a_file_beside_the_reference_or_else_from_the_ids(capsys, tmp_path):
    def speakers():
        result = score(capsys, "set.trn", "set.trn", "--details")[1]
        return [each["speaker"] for each in result["systems"][0]["details"]["speakers"]], result

    write(tmp_path, {"set.trn": "a (0_theo)\nb (0_anna)\nc (1_anna)\n"})
    assert speakers()[0] == ["0", "1"] and "guessed" in speakers()[1]["notes"][0]
    write(tmp_path, {"set.utt2spk": "0_theo theo\n0_anna anna\n1_anna anna\n"})
    assert speakers()[0] == ["anna", "theo"]
    assert main(["score", "ref.trn", "text", "--speakers", "set.utt2spk"]) == 1
    assert "has no speaker for 4 utterances" in capsys.readouterr().err


def test_speakers_add_a_test_over_speakers(capsys, tmp_path):
    def lines(wrong):
        return "".join(f"{'b' if n in wrong else 'a'} (u{n})\n" for n in range(120))

    speakers = "".join(f"u{n} s{n // 40}\n" for n in range(120))
    write(tmp_path, {"r": lines([]), "x": lines(range(30)), "y": lines([]), "who": speakers})
    (test,) = score(capsys, "r", "x", "y", "--speakers", "who")[1]["tests"]
    assert test["p_value"] < 0.001 and test["utterance_p_value"] < 0.001 < test["interval"][0]
    assert test["speaker_p_value"] == pytest.approx(1 - 1 / 3**0.5, rel=0.01)  # t = 1, df = 2
    assert test["speaker_interval"][0] < 0
    assert "speaker_p_value" not in score(capsys, "r", "x", "y")[1]["tests"][0]
    assert main(["score", "r", "x", "y", "--speakers", "who"]) == 0
    assert "speaker p" in capsys.readouterr().out


def score_texts(capsys, reference, hypothesis, *options, suffixes=("txt", "txt")):
    names = f"r.{suffixes[0]}", f"h.{suffixes[1]}"
    write(Path(), dict(zip(names, (reference, hypothesis), strict=True)))
    (counts,), result = score(capsys, *names, *options)
    return counts, " ".join(result["notes"])


@pytest.mark.parametrize(
    ("spoken", "recognized", "errors"),
    [
        ("İki", "iki", 0),
        ("ILIK", "ılık", 0),
        ("ΟΔΟΣ", "οδος", 0),
        ("STRASSE", "straße", 0),
        ("Maße", "Masse", 1),
        ("co\u00adop\u200b", "\u2060coop\u200e", 0),
        ("caf\u00e9", "cafe\u0301", 0),
    ],
)
def test_words_that_look_the_same_are_the_same(capsys, spoken, recognized, errors):
    assert score_texts(capsys, f"{spoken} (a)", f"{recognized} (a)")[0] == (1, errors, 0, 0)


def test_characters_are_counted_and_suggested_for_text_without_spaces(capsys):
    texts = "今天天气很好 (a)", "今天 天气真好 (a)"
    assert "--characters" in score_texts(capsys, *texts)[1]
    assert score_texts(capsys, *texts, "--characters")[0] == (6, 1, 0, 0)


def test_sentences_without_ids_are_paired_in_order(capsys):
    texts = "the cat sat\nthe dog ran off\ngo home\n", "a cat sat\nthe dog ran off\n\n"
    counts, notes = score_texts(capsys, *texts)
    assert counts == (9, 1, 2, 0) and "paired in order" in notes
    counts, notes = score_texts(capsys, "my cat\nhis dog", "my cat\nhis log")
    assert counts == (2, 1, 0, 0) and "--format plain" in notes
    assert score_texts(capsys, "my cat\nhis dog", "my cat\nhis log", "--format=plain")[0][0] == 4


def test_ctm_is_scored_by_its_words_in_the_order_of_time(capsys):
    recognized = ";; made by hand\na 1 0.5 0.2 two 0.9\na 1 0.1 0.2 one 0.8\n"
    assert score_texts(capsys, "one two (a)\nsix (b)", recognized)[0] == (3, 0, 1, 0)


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs Debian's sctk")
@pytest.mark.parametrize("seed", range(3))
def test_ctm_against_stm_counts_as_sclite_does(capsys, seed):
    random, stm, ctm = np.random.default_rng(seed), "", ""
    for side in ("f 1", "f 2", "g 1"):
        for start in range(1, 40, 4):
            words = " ".join(random.choice(list("abcd"), random.integers(1, 6)))
            words = "IGNORE_TIME_SEGMENT_IN_SCORING" if start == 13 else words
            stm += f"{side} s{start % 3} {start}.00 {start + 3}.00 <o,f0,male> {words}\n"
        for start in np.sort(random.choice(130, 35, replace=False)) / 3 + 0.01:
            ctm += f"{side} {start:.2f} 0.20 {random.choice(list('abcd'))}\n"
    counts, _ = score_texts(capsys, stm, ctm, suffixes=("stm", "ctm"))
    command = "sctk sclite -r r.stm stm -h h.ctm ctm -o rsum stdout"
    table = subprocess.run(command.split(), capture_output=True, text=True, check=True).stdout
    _, tokens, _, *errors = map(int, re.findall(r"\d+", re.search(r"\| Sum .*", table)[0])[:6])
    assert counts == (tokens, *errors)
