"""`hmmlab score --boundaries` on each form of file."""

import json

import numpy as np
import pytest
from scipy import stats

from hmmlab.pipeline.cli.main import main
from tests.stages.corpora.trees import write

WRD = "1600 4800 she\n4000 8000 eats\n"
PHN = "0 1600 h#\n1600 3200 sh\n3200 6400 iy\n6400 7000 tcl\n7000 8000 s\n8000 9600 h#\n"
WORDS = [(0.11, 0.3, "She"), (0.3, 0.62, "eats.")]
PHONES = [
    (0.11, 0.2, "SH"),
    (0.2, 0.3, "IY1"),
    (0.3, 0.4, "IY1"),
    (0.4, 0.5, "T"),
    (0.5, 0.62, "S"),
]


def grid(**tiers):
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "0 1 <exists>", len(tiers)]
    for name, spans in tiers.items():
        lines += [
            f'"IntervalTier" "{name}" 0 1 {len(spans)}',
            *(f'{a} {b} "{w}"' for a, b, w in spans),
        ]
    return "\n".join(map(str, lines)) + "\n"


def ctm(name, spans):
    return "".join(f"{name} 1 {a} {b - a:.3f} {label}\n" for a, b, label in spans)


@pytest.fixture
def score(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"ref/f/s1.wrd": WRD, "ref/f/s1.phn": PHN})

    def run(files, *arguments, status=0):
        write(tmp_path, files)
        assert main(["score", "--boundaries", "--json", *arguments]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


def test_every_form_of_the_same_times_has_the_same_errors(score):
    files = {
        "grids/f/s1.TextGrid": grid(**{"f - words": WORDS, "notes": [], "f - phones": PHONES}),
        "ctm/words.ctm": ctm("f_s1", WORDS),
        "ctm/phones.ctm": ctm("f_s1", PHONES),
        "words.csv": "id,word,start,end,x\nf/s1,She,.11,.3,1\nf/s1,um,,,0\nf/s1,eats,.3,.62,1",
        "excel.csv": "ID;Word;Start;End\r\nf/s1;She;0,11;0,3\r\nf/s1;eats;0,3;0,62\r\n",
        "s1.TextGrid": grid(Wörter=WORDS, other=[]),
    }
    result = score(
        files,
        "ref",
        "grids",
        "ctm",
        "words.csv",
        "excel.csv",
        "s1.TextGrid",
        "--word-tier",
        "Wörter",
    )
    words = [system for system in result["systems"] if system["level"] == "words"]
    assert len(words) == 5 and len(result["systems"]) == 7
    for system in words:  # the errors are 10, 0, 50 and 120 ms
        assert (system["mean_ms"], system["median_ms"], system["unmatched"]) == (45, 30, 0)
        assert system["within"] == {"10": 50, "25": 50, "50": 75, "100": 75}
    assert {test["difference"] for test in result["tests"]} == {0}


def late(spans, seconds):
    return [(round(a + seconds, 3), round(b + seconds, 3), label) for a, b, label in spans]


def aligned(owner, words):
    return {f"{owner}{kind}": words for kind in ("words", "phones", "confidence")}


def words_of(result):
    return [(s["items"], s["mean_ms"]) for s in result["systems"] if s["level"] == "words"]


def test_a_rerun_is_scored_against_the_correction_beside_it(score):
    shifts = {"m": 0, "m.aligned": 0.01, "m.aligned2": 0.02}
    files = {f"out/{name}.TextGrid": grid(words=late(WORDS, s)) for name, s in shifts.items()}
    result = score(files, "out", "out", "out/m.aligned.TextGrid", "out/m.TextGrid")
    assert words_of(result) == [(2, 20), (2, 10), (2, 0)]
    assert "m.aligned2.TextGrid" in result["notes"][1] and "a copy" in result["notes"][-1]


@pytest.mark.parametrize(
    ("own", "owner"),
    [(["words"], "text"), (["words", "phones"], "words"), (["Ann - words"], "Ann_")],
)
def test_an_alignment_is_read_rather_than_the_tiers_that_it_kept(score, own, owner):
    tiers = dict.fromkeys(own, WORDS[:1]) | aligned(f"{owner} - ", late(WORDS, 0.01))
    files = {"a/s.TextGrid": grid(ORT=WORDS), "b/s.TextGrid": grid(**tiers)}
    result = score(files, "a", "b")
    assert words_of(result) == [(2, 10)] and f"not '{own[0]}'" in result["notes"][0]
    assert words_of(score({}, "b", "a")) == [(2, 10)]
    assert words_of(score({}, "b", "a", "--word-tier", own[0])) == [(1, 0)]


def test_segments_and_speakers_are_placed_in_their_recording(score):
    ann, bob = [(0.1, 0.2, "a")], [(0.5, 0.7, "b")]
    rows = "id,word,start,end\n{},a,0.01,0.11\n{},b,0.11,0.31\nTotal,,0.12,0.42\nChecked\n"
    files = {
        "one/t.TextGrid": grid(words=ann + bob),
        "two/t.TextGrid": grid(**aligned("t - ", ann), **aligned("T - ", bob)),
        "ids/words.csv": rows.format("t-t-0000100", "t-T-0000400"),
        "own/words.csv": rows.format("t_1", "t_2"),
        "own/summary.csv": "id,offset\nt_1,0.1\nt_2,0.4\n",
        "ctm/words.ctm": ctm("t-0000100", late(ann, -0.09)) + ctm("t-0000400", late(bob, -0.39)),
    }
    assert words_of(score(files, "one", "two")) == [(2, 0)]
    for grids in ("one", "two"):
        for segments in ("ids", "own", "ctm"):
            assert words_of(score({}, grids, segments)) == [(2, 10)]
            assert words_of(score({}, segments, grids)) == [(2, 10)]
    failed = {"ann.csv": "id,word,start,end\nt-Ann-0000100,a,0,0.1"}
    failed["named/t.TextGrid"] = grid(**aligned("Ann - ", ann), **aligned("Bob - ", bob))
    assert "lacks 1 utterances (t - Bob)" in score(failed, "named", "ann.csv", status=1)


def test_the_paired_test_is_students_for_utterances_of_one_size(score):
    late = np.random.default_rng(0).integers(0, 90, (2, 12)) + np.array([[0], [20]])
    files = {"ref.ctm": "".join(ctm(n, [(1, 2, "a")]) for n in range(12))}
    for name, row in zip("ab", late / 1000, strict=True):
        files[f"{name}.ctm"] = "".join(ctm(n, [(1 + s, 2 + s, "a")]) for n, s in enumerate(row))
    (test,) = score(files, "ref.ctm", "a.ctm", "b.ctm")["tests"]
    assert test["difference"] == pytest.approx(late[0].mean() - late[1].mean())
    assert test["p_value"] == pytest.approx(stats.ttest_rel(*late).pvalue, rel=0.02)


def test_a_missing_utterance_is_an_error_unless_an_option_says_what_to_do(score):
    files, names = {"ref/f/s2.wrd": WRD, "a.ctm": ctm("f/s1", WORDS)}, ("ref", "a.ctm")
    assert "a lacks 1 utterances (f/s2)" in score(files, *names, status=1)
    assert score({}, *names, "--missing", "skip")["systems"][0]["mean_ms"] == 45
    (system,) = score({}, *names, "--missing", "empty")["systems"]
    assert (system["unmatched"], system["mean_ms"]) == (2, (180 + 100 + 300 + 250 + 500) / 8)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "id,word,start\ns1,a,1", "no header with the columns"),
        ("a.csv", "id,word,start,end\ns1,a,1", "a.csv:2: "),
        ("a.csv", "id,word,start,end\ns1,a,nan,1", "start 'nan' is not a time"),
        ("a.csv", "id,word,start,end\ns1,a,2,1", "cannot last from 2 to 1"),
        ("a.csv", "id,word,start,end\ns1,a,1,2\n,b,2,3", "a.csv:3: the row has no id"),
        ("a.ctm", "other 1 0 1 a", "none of the reference's utterances"),
        ("s1.wrd", "0.1 0.2 a", "s1.wrd:1: a line of TIMIT's labels"),
        ("s1.TextGrid", grid(a=WORDS, b=WORDS), "--word-tier"),
        ("a.trn", "she eats (s1)", "times are read from"),
    ],
)
def test_an_unusable_file_is_named_with_the_cause(score, name, content, message):
    assert message in score({name: content}, "ref", name, status=1)
