"""Corpora that can be read in two ways: tiers, transcripts, channels and columns of times."""

import numpy as np
import pytest
import soundfile

from hmmlab.pipeline.cli.main import main
from hmmlab.stages.corpora.layouts.read import detect_layout, read_layout, scan_layout
from hmmlab.stages.corpora.texts.textgrid import Interval, TextGrid, Tier, format_textgrid
from tests.stages.corpora.trees import RATE, tone, write

FIRST, SECOND = (
    0.5 * np.concatenate([on * tone(300, 2), (1 - on) * tone(700, 2)]) for on in (1, 0)
)
ANN, BOB = [(0, 2, "one two")], [(2, 4, "three four")]
WORDS, PHONES = [(0.5, 1, "one"), (1, 1.5, "two")], [(0.5, 1, "w"), (1, 1.5, "t")]


def corpus(folder, tiers, samples=FIRST + SECOND, domain=(0, 4), **files):
    pairs = tiers.items() if isinstance(tiers, dict) else tiers
    grid = TextGrid(*domain, tuple(Tier(n, tuple(Interval(*s) for s in v)) for n, v in pairs))
    files = {f"a.{suffix}": text for suffix, text in files.items()}
    write(folder, {"a.TextGrid": format_textgrid(grid)} | files)
    soundfile.write(folder / "a.wav", samples, RATE)
    return folder


def read(path, layout="mfa", **settings):
    found = read_layout(path, layout, **settings)
    rows = [
        (r.utterance.speaker, r.start, r.end, " ".join(r.utterance.words)) for r in found.recordings
    ]
    return rows, " ".join(found.notes)


@pytest.mark.parametrize(
    ("names", "speakers"),
    [
        (("Ann - words", "Bob - words"), ("Ann", "Bob")),
        (("Ann", "words"), ("Ann", "words")),
        (("Phone", "Room"), ("Phone", "Room")),
        (("Ann", "Ann"), ("Ann", "Ann")),
    ],
)
def test_a_name_costs_a_tier_neither_its_times_nor_its_speaker(tmp_path, names, speakers):
    rows, _ = read(corpus(tmp_path, list(zip(names, (ANN, BOB), strict=True))))
    assert rows == [(speakers[0], *ANN[0]), (speakers[1], *BOB[0])]


@pytest.mark.parametrize("name", ["words", "notes", "transcript"])
def test_a_lone_tier_that_names_nobody_is_its_folders_speakers(tmp_path, name):
    corpus(tmp_path / "bob", {name: BOB})
    assert read(tmp_path)[0] == [("bob", *BOB[0])]


def test_words_phones_and_remarks_beside_utterances_are_no_speakers(tmp_path):
    rows, notes = read(corpus(tmp_path, {"phone": PHONES, "word": WORDS, "Ann": ANN, "notes": BOB}))
    assert rows == [("Ann", *ANN[0])]
    assert "chooses the tiers): phone, word, notes." in notes


def test_an_alignments_words_take_in_silence_but_no_other_speech(tmp_path):
    tiers, spoken = {"words": WORDS, "phones": PHONES}, np.pad(tone(300), (4000, 20000))
    assert read(corpus(tmp_path, tiers, spoken))[0] == [("", None, None, "one two")]
    assert read(corpus(tmp_path, tiers, spoken + SECOND))[0] == [("", 0, 1.53, "one two")]
    assert read(tmp_path, word_intervals="separate")[0] == [("", *word) for word in WORDS]


def test_a_transcript_that_differs_from_its_alignment_needs_the_setting(tmp_path):
    corpus(tmp_path, {"Ann": [(0, 2, "nine")], "words": WORDS, "phones": PHONES, "confidence": []})
    with pytest.raises(ValueError, match="'Ann' and the earlier alignment"):
        read(tmp_path)
    (source,) = scan_layout(tmp_path, "mfa", tiers=["Ann"]).grids.values()
    assert [(s.speaker, s.owner) for s in source.speakers] == [("Ann", "")]


def test_a_translation_is_not_taken_for_a_speaker(tmp_path):
    corpus(tmp_path, {"tx": ANN + BOB, "ft": [(0, 2, "uno dos"), (2, 4, "tres")]})
    with pytest.raises(ValueError, match="'tx' and 'ft' have the same intervals"):
        read(tmp_path)
    rows, notes = read(tmp_path, tiers=["tx", "txx"])
    assert [row[0] for row in rows] == ["tx", "tx"] and "has these tiers: txx" in notes


@pytest.mark.parametrize(
    ("domain", "span", "expected"),
    [((10, 14), (11, 12), (1, 2)), ((-1, 4), (-0.5, 2), (0, 2)), ((1, 4), (1, 2), (1, 2))],
)
def test_a_grid_that_does_not_start_at_0(tmp_path, domain, span, expected):
    rows, _ = read(corpus(tmp_path, {"Ann": [(*span, "one")]}, domain=domain))
    assert rows[0][1:3] == expected


@pytest.mark.parametrize(
    ("tiers", "expected", "reason"),
    [
        ({"Ann": [(0, 2, "One, three.")]}, ("Ann", 0, 2), "has the same words"),
        ({"Ann": []}, ("", None, None), "has no words"),
        ({"words": WORDS, "phones": PHONES}, ("", None, None), "only an earlier alignment"),
    ],
)
def test_a_grid_beside_a_lab_is_chosen_on_evidence(tmp_path, tiers, expected, reason):
    rows, notes = read(corpus(tmp_path, tiers, lab="one three"))
    assert rows == [(*expected, "one three")] and reason in notes


def test_transcripts_that_disagree_need_the_setting(tmp_path):
    corpus(tmp_path, {"Ann": ANN}, lab="five", txt="six")
    with pytest.raises(ValueError, match=r"a\.lab has other words; .*--transcripts"):
        read(tmp_path)
    for kind, words in {"textgrid": "one two", "lab": "five", "txt": "six"}.items():
        assert read(tmp_path, transcripts=kind)[0][0][3] == words


@pytest.mark.parametrize(
    ("left", "right", "setting", "expected"),
    [
        (FIRST, SECOND, "auto", [0, 1]),
        (SECOND, FIRST, "auto", [1, 0]),
        (FIRST + 0.1 * SECOND, 0.25 * (SECOND + 0.1 * FIRST), "auto", [0, 1]),
        (FIRST + SECOND, FIRST + SECOND, "auto", [None, None]),
        (FIRST + SECOND, 0.2 * (FIRST + SECOND), "auto", [None, None]),
        (FIRST, SECOND, "mix", [None, None]),
        (FIRST, SECOND, "order", [0, 0]),
        (FIRST, SECOND, "Ann=2,Bob=1", [1, 0]),
        (FIRST, SECOND, {"Bob": 2}, [None, 1]),
    ],
)
def test_a_tier_is_heard_in_the_channel_where_it_is_loud(tmp_path, left, right, setting, expected):
    corpus(tmp_path, {"Ann": ANN, "Bob": BOB, "x": [], "y": []}, np.column_stack([left, right]))
    found = read_layout(tmp_path, "mfa", channels=setting)
    assert [recording.channel for recording in found.recordings] == expected
    assert ("Tiers are heard" in " ".join(found.notes)) == (setting != "mix")


@pytest.mark.parametrize(
    ("setting", "message"),
    [("auto", "3 tiers cannot"), ("Al=1", "'Al'"), ("a=3", "there are 2"), ("left", "cannot be")],
)
def test_channels_that_cannot_be_told_are_refused(tmp_path, setting, message):
    corpus(tmp_path, dict.fromkeys("abc", ANN), np.column_stack([FIRST, SECOND]))
    with pytest.raises(ValueError, match=message):
        read(tmp_path, channels=setting)


def test_the_settings_reach_a_run_and_data_check(tmp_path, capsys):
    spans = [(n / 2, n / 2 + 0.5, "one") for n in range(8)]
    corpus(tmp_path, {"Ann": spans, "Bob": BOB}, np.column_stack([FIRST + SECOND] * 2), lab="x")
    run = ["corpus=mfa", f"corpus.path={tmp_path}", "corpus.tiers=[Ann]", "corpus.channels={Ann:2}"]
    for arguments in (run, [str(tmp_path), "--tier", "Ann", "--channels", "Ann=2"]):
        assert main(["data", "check", *arguments]) == 0
        assert "Tiers are heard as named: Ann in channel 2." in capsys.readouterr().out


def manifest(folder, headings, *cells):
    rows = [f"audio,text,{headings}", *(f"a.wav,one,{row}" for row in cells)]
    return write(folder, {"a.wav": ["one"], "m.csv": "\n".join(rows)}) / "m.csv"


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Onset (s),Offset (s)", "0.125,0.375"),
        ("start,offset", "0.125,0.375"),
        ("start,duration,offset", "0.125,250,0.375"),
        ("start,duration,offset", "0.125,0.25,4096"),
        ("onset,duration,offset", "0.125,0.45,0.375"),
        ("onset,duration", "0.125,0.25"),
        ("offset,duration", "0.125,0.25"),
        ("offset,end", "0.125,0.375"),
        ("start,end,offset", "0.125,0.375,9"),
        ("tmin,tmax", "0.125,0.375"),
        ("Begin Time - msec,End Time - msec", "125,375"),
        ("Begin Time - ss.msec,Duration (ms)", "0.125,250"),
    ],
)
def test_columns_of_times(tmp_path, headings, cells):
    rows, notes = read(manifest(tmp_path, headings, cells), "manifest")
    assert rows[0][1:3] == (0.125, 0.375)
    assert ("offset" in notes) == ("offset" in headings.lower())


@pytest.mark.parametrize(
    ("headings", "columns", "expected"),
    [
        ("x,offset", {"end": "offset"}, (None, 0.4)),
        ("word_onset,word_offset", {"start": "word_onset", "end": "word_offset"}, (0.1, 0.4)),
        ("start,word_end", {"end": "none"}, (0.1, None)),
    ],
)
def test_a_column_that_may_be_a_time_needs_the_setting(tmp_path, headings, columns, expected):
    path = manifest(tmp_path, f"id,{headings}", "a,0.1,0.4", "b,0.1,0.4")
    with pytest.raises(ValueError, match="--column"):
        read(path, "manifest")
    assert read(path, "manifest", columns=columns)[0][0][1:3] == expected


@pytest.mark.parametrize("row", [b"b,a.wav,one,soon", b"b,a.wav,,", b"b,a.wav,caf\xe9,", b"b\0,,,"])
def test_a_faulty_row_costs_the_aligner_only_itself(tmp_path, row):
    write(tmp_path, {"m.csv": b"id,audio,text,start\na,a.wav,one,\n" + row + b"\nc,a.wav,one,"})
    builder = scan_layout(tmp_path / "m.csv", "manifest", as_written=True)
    assert builder.ids() == {"a", "c"}
    assert [error.split(": ")[0][-7:] for error in builder.errors] == ["m.csv:3"]


def test_a_broken_grid_or_a_closed_folder_costs_the_aligner_only_itself(tmp_path, monkeypatch):
    names = ("a", "b", "closed/c")
    write(tmp_path, {f"{n}.wav": ["x"] for n in names} | {f"{n}.lab": "one" for n in names})
    write(tmp_path, {"b.TextGrid": "junk"})
    iterdir = type(tmp_path).iterdir

    def guarded(folder):
        if folder.name == "closed":
            raise PermissionError(13, "Permission denied")
        return iterdir(folder)

    monkeypatch.setattr(type(tmp_path), "iterdir", guarded)
    builder = scan_layout(tmp_path, detect_layout(tmp_path), as_written=True)
    closed, broken = builder.errors
    assert builder.ids() == {"a"} and "closed: the folder cannot be read" in closed
    assert "b.TextGrid:1: not a TextGrid" in broken and "--transcripts" in broken
