"""The files of `hmmlab align`, from alignments that share each utterance's time among its words."""

import os
import random
import shutil
from dataclasses import replace

import pytest

from hmmlab.pipeline.jobs.tools.alignment_files import AlignmentFiles
from hmmlab.pipeline.jobs.tools.grid_folder import RECORD
from hmmlab.stages.alignment.results import AlignedRecording, AlignedWord, Mismatch, WordAlignment
from hmmlab.stages.corpora.layouts.read import detect_layout, scan_layout
from hmmlab.stages.corpora.texts.textgrid import read_textgrid
from hmmlab.stages.decoding.recognizer import TimedWord
from tests.stages.corpora.layouts.test_readings import ANN, BOB, corpus
from tests.stages.corpora.trees import write


def evenly(recording):
    """The word `unread` gets no times."""
    words, seconds = recording.utterance.words, (recording.end or 4) - (recording.start or 0)
    step = seconds / len(words)
    every = [AlignedWord(w, n * step, (n + 1) * step, 0.9) for n, w in enumerate(words)]
    timed = tuple(TimedWord(w.word, w.start, w.end) for w in every if w.word != "unread")
    unread = {n: w for n, w in enumerate(every) if w.word == "unread"}
    marks = [Mismatch("not spoken", w.start, w.end, n, n + 1, w.word) for n, w in unread.items()]
    text = (replace(w, start=None, end=None) if n in unread else w for n, w in enumerate(every))
    return AlignedRecording(
        recording, 4, WordAlignment(timed, timed, (), tuple(text), tuple(marks))
    )


def align(path, output, form="textgrid", failing=(), **settings):
    builder = scan_layout(path, detect_layout(path), as_written=True, **settings)
    files = AlignmentFiles(builder, path, output, form)
    output.mkdir(exist_ok=True)
    recordings = (entry.recording for entry in builder.entries)
    return files.write([evenly(r) for r in recordings if r.utterance.id not in failing])


def tiers(path):
    return {tier.name: tier.labelled for tier in read_textgrid(path).tiers}


def grids(folder):
    return sorted(str(p.relative_to(folder).with_suffix("")) for p in folder.rglob("*.TextGrid"))


def labs(folder, *names):
    return write(folder, {f"{n}.wav": ["x"] for n in names} | {f"{n}.lab": "a b" for n in names})


def test_the_inputs_tiers_come_first_and_speakers_keep_their_order(tmp_path):
    folder = corpus(tmp_path / "in", {"notes": ANN, "Bob": BOB, "Ann": ANN})
    corpus(folder / "b", {"notes": [], "Bob": [], "Ann": ANN})
    align(folder, tmp_path / "out")
    both, one = (tiers(tmp_path / "out" / f"{name}.TextGrid") for name in ("in/a", "b/a"))
    new = ["Bob - words", "Bob - phones", "Ann - words", "Ann - phones"]
    assert list(both)[:7] == list(one)[:7] == ["notes", "Bob", "Ann", *new]
    assert both["notes"] == ANN and both["Bob - words"] == [(2, 3, "three"), (3, 4, "four")]
    assert both["Bob - confidence"] == [(2, 3, "0.90"), (3, 4, "0.90")]


def test_times_are_the_input_grids(tmp_path):
    align(corpus(tmp_path / "in", {"A": [(11, 12, "one")]}, domain=(10, 14)), tmp_path / "out")
    assert tiers(tmp_path / "out/a.TextGrid")["words"] == [(11, 12, "one")]


def test_any_grid_keeps_its_tiers_and_its_output_aligns_to_itself(tmp_path):
    names = ["Ann", "Bob", "words", "Ann - words", "text", "", "more", "confidence", "a - b", " Cy"]
    for seed in range(60):
        chance, folder = random.Random(seed), tmp_path / str(seed)
        spans = [(0, 1.5, "a b"), (1, 2.5, "c unread d"), (2, 3, "e f"), (3, 4, "g h")]
        chosen = chance.sample(spans, chance.randint(1, 3))
        source = corpus(folder / "in", [(chance.choice(names), [span]) for span in chosen])
        align(source, folder / "out")
        shutil.copy(source / "a.wav", folder / "out")
        align(folder / "out", folder / "again")
        given, first, second = (
            read_textgrid(folder / n / "a.TextGrid") for n in ("in", "out", "again")
        )
        assert first.tiers[: len(chosen)] == given.tiers, seed
        added = (tier for tier in first.tiers[len(chosen) :] if tier.name.endswith("words"))
        assert sum(len(tier.labelled) for tier in added) == 2 * len(chosen), seed
        assert second == first, seed


def test_words_without_times_are_marked_and_survive_a_second_alignment(tmp_path):
    source = write(corpus(tmp_path / "in", {"x": []}), {"a.lab": "one unread"})
    align(source, tmp_path / "out")
    first = tiers(tmp_path / "out/a.TextGrid")
    assert first["mismatches"] == [(2, 4, "not spoken: word 2 (unread)")]
    assert first["full text"] == [(0, 4, "one unread")]
    shutil.copy(source / "a.wav", tmp_path / "out")
    align(tmp_path / "out", tmp_path / "again")
    assert tiers(tmp_path / "again/a.TextGrid") == first
    align(source, tmp_path, "ctm")
    assert {p.stem: p.read_text() for p in tmp_path.glob("*.ctm") if p.stem != "phones"} == {
        "words": "a 1 0.000 2.000 one\n",
        "confidences": "a 1 0.000 2.000 one 0.90\n",
        "mismatches": "a 1 2.000 2.000 not_spoken:_word_2_(unread)\n",
    }


def test_a_rerun_removes_its_stale_grids_and_nobody_elses(tmp_path):
    source, out = labs(tmp_path / "in", "fails", "gone", "edited", "stays"), tmp_path / "out"
    align(source, out)
    align(labs(tmp_path / "other", "other"), out)
    edited = (out / "edited.TextGrid").read_text().replace('"a"', '"A"')
    write(out, {"edited.TextGrid": edited, "mine.TextGrid": "mine"})
    (source / "gone.wav").unlink()
    for _ in range(2):
        align(source, out, failing=["fails"])
        assert grids(out) == ["edited", "edited.aligned", "mine", "other", "stays"]
        assert (out / "edited.TextGrid").read_text() == edited


def test_output_without_a_record_is_set_aside_and_other_files_are_left(tmp_path):
    source, out = labs(tmp_path / "in", "a", "b"), tmp_path / "out"
    align(source, out)
    (out / RECORD).unlink()
    corpus(out, {"words": [(0, 1, "old")], "phones": [(0, 1, "o")]})
    write(out, {"b.TextGrid": "mine"})
    align(source, out)
    assert tiers(out / "a.TextGrid.bak")["words"] == [(0, 1, "old")]
    assert grids(out) == ["a", "b", "b.aligned"] and (out / "b.TextGrid").read_text() == "mine"


def test_no_id_costs_another_its_grid(tmp_path):
    ids = ["é" * 200, "é" * 201, "CON", "nul.x", "a", "A", "a.TextGrid/b", "../c", "failed.txt/d"]
    rows = [f"{name},a.wav,one" for name in [*ids, "long/" * 1000]]
    write(tmp_path, {"m.csv": "\n".join(["id,audio,text", *rows]), "a.wav": ["x"]})
    (failure,) = align(tmp_path / "m.csv", tmp_path / "out")
    assert failure.startswith("long/") and "cannot be written" in failure
    *plain, one, other = grids(tmp_path / "out")
    assert plain == ["A_", "CON_", "_/c", "a", "a.TextGrid_/b", "failed.txt_/d", "nul_.x"]
    assert one[:100] == other[:100] == "é" * 100


def test_a_grid_has_its_recordings_name_even_if_that_is_not_utf_8(tmp_path):
    try:
        source = labs(tmp_path / "in", "b")
        for suffix in (".wav", ".lab"):
            os.rename(source / f"b{suffix}", source / f"caf\udce9{suffix}")
    except (OSError, UnicodeError):
        pytest.skip("the file system allows only Unicode names")
    align(source, tmp_path / "out")
    assert grids(tmp_path / "out") == ["caf\udce9"]


def test_an_alignment_follows_its_renamed_speaker_and_is_replaced_with_a_note(tmp_path, capsys):
    align(corpus(tmp_path / "in", {"Ann": ANN, "Bob": BOB}), tmp_path / "out")
    assert "replaced" not in capsys.readouterr().err
    first = (tmp_path / "out/a.TextGrid").read_text()
    write(tmp_path / "in", {"a.TextGrid": first.replace('"Ann"', '"Eve"')})
    align(tmp_path / "in", tmp_path / "again")
    assert (tmp_path / "again/a.TextGrid").read_text() == first.replace("Ann", "Eve")
    assert "corrections by hand, are replaced" in capsys.readouterr().err
