"""`experiment=triphone` on a user's Kaldi folders, and its model in `align` and `transcribe`."""

import json
import re
from functools import partial
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import soundfile
from praatio import textgrid

from hmmlab.pipeline import ForcedAligner
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.tools import recognition
from hmmlab.pipeline.jobs.tools.alignment_tables import write_tables
from hmmlab.stages.alignment import recordings, refining
from hmmlab.stages.alignment.results import AlignedRecording, Mismatch, WordAlignment
from hmmlab.stages.corpora.media.audio import read_audio, read_chunks, resample, wav_bytes
from hmmlab.stages.features import vad
from tests.stages.corpora.trees import write

RATE, PHONE, PAUSE = 8000, 0.12, 0.3
PITCHES = {"d": 400, "o": 900, "n": 1500, "t": 2200, "a": 3000}
LEXICON = {"don't": "d o n t", "at": "a t", "no": "n o", "odd": "o d"}
SYSTEMS = ["monophone", "triphone", "lda_mllt", "sat", "sat_mce", "sat_mmi", "best"]


def say(words, seed=0):
    """Samples with a tone for each phone, and each word's start and end."""
    random, parts, spans = np.random.default_rng(seed), [np.zeros(round(PAUSE * RATE))], []
    for word in words:
        start = sum(map(len, parts)) / RATE
        for phone in LEXICON.get(word, "t a d").split():
            pitch = PITCHES[phone] * random.uniform(0.96, 1.04)
            parts.append(0.3 * np.sin(2 * np.pi * pitch * np.arange(round(PHONE * RATE)) / RATE))
        spans.append((start, sum(map(len, parts)) / RATE))
        parts.append(parts[0])
    samples = np.concatenate(parts)
    return samples + 0.01 * random.normal(size=len(samples)), spans


def wav(samples, rate=RATE):
    return wav_bytes(resample(samples, RATE, rate), rate)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder, files = tmp_path_factory.mktemp("user"), {}
    sentences = [*product(LEXICON, repeat=3), *[("at", "tad", "no")] * 6]
    for number, words in enumerate(sentences):
        split, name = "test" if number % 10 == 4 else "train", f"s{number % 5}-{number}"
        files[f"{name}.wav"] = wav(say(words, number)[0])
        lines = {"wav.scp": folder / f"{name}.wav", "text": " ".join(words), "utt2spk": name[:2]}
        for kind, line in lines.items():
            files[f"data/{split}/{kind}"] = (
                files.get(f"data/{split}/{kind}", "") + f"{name} {line}\n"
            )
    write(folder, files | {"lexicon": "\n".join(f"{w} {units}" for w, units in LEXICON.items())})
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("HMMLAB_WORK", str(folder / "work"))
        corpus = ["corpus=kaldi", "corpus.path=data", "corpus.lexicon=lexicon"]
        assert (
            main(
                ["run", "experiment=triphone", *corpus, "output=out", "workers=1", "tracking=false"]
            )
            == 0
        )
        yield folder


def align(*arguments):
    return main(["align", "out/models/sat.hmmlab", *map(str, arguments)])


def intervals(path, tier):
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False)
    return [(e.label, e.start, e.end) for e in grid.getTier(tier).entries], grid.maxTimestamp


def test_every_system_has_a_model_and_an_unknown_word_is_counted_and_wrong(trained):
    results = pd.read_csv("out/results.csv").set_index("system")
    assert (
        sorted(results.index)
        == sorted(SYSTEMS)
        == sorted(p.stem for p in trained.glob("out/models/*"))
    )
    reference_lines, actual = (
        set(next(trained.glob(f"out/hypotheses/*.{name}.trn")).read_text().splitlines())
        for name in ("reference", "sat")
    )
    assert reference_lines - actual == {"at tad no (s4-64)"}
    assert "train a garbage unit" in (trained / "out/report.html").read_text()


@pytest.mark.parametrize("rate", [8000, 22050])
def test_ordinary_text_gets_true_times_in_a_textgrid(trained, tmp_path, capsys, rate):
    samples, spans = say(["don't", "tad", "at", "odd"] * 5)
    samples = np.concatenate([np.zeros(RATE), samples])
    write(
        tmp_path,
        {"in/my take.wav": wav(samples, rate), "in/my take.txt": "“Don’t, 42 — at ODD.”\n" * 5},
    )
    assert align(tmp_path / "in", "--output", tmp_path / "out") == 0
    assert "aligned as noise: 42" in capsys.readouterr().err
    words, end = intervals(tmp_path / "out/my take.TextGrid", "words")
    assert [word[0] for word in words] == ["Don’t", "42", "at", "ODD"] * 5
    assert np.array([word[1:] for word in words]) == pytest.approx(np.add(spans, 1), abs=0.04)
    assert end == pytest.approx(len(samples) / RATE, abs=1 / rate)
    phones, _ = intervals(tmp_path / "out/my take.TextGrid", "phones")
    assert [phone[0] for phone in phones[:5]] == ["d", "o", "n", "t", "<unk>"]
    assert (phones[0][1], phones[3][2]) == words[0][1:]


def test_what_cannot_be_aligned_is_listed_and_the_rest_is_written(trained, tmp_path, capsys):
    samples, spans = say(["no", "at"])
    rows = ["good,a.wav,no at", "short,b.wav,don't don't", "gone,c.wav,no", "wrong,d.wav,no"]
    sounds = {"a.wav": samples, "b.wav": samples[:800], "d.wav": say(["at"] * 12)[0]}
    write(tmp_path, {name: wav(audio) for name, audio in sounds.items()})
    write(tmp_path, {"m.csv": "\n".join(["id,audio,text", *rows])})
    assert align(tmp_path / "m.csv", "--format", "ctm", "--output", tmp_path / "out") == 1
    assert "warning: wrong: " in (said := capsys.readouterr().err) and "good" not in said
    failed = (tmp_path / "out/failed.txt").read_text().splitlines()
    assert [line.split(":")[0] for line in failed] == ["short", "gone"]
    first = (tmp_path / "out/words.ctm").read_text().splitlines()[0].split()
    assert (first[0], first[4]) == ("good", "no")
    assert np.cumsum(np.array(first[2:4], float)) == pytest.approx(spans[0], abs=0.04)


def test_the_parts_of_a_file_share_a_textgrid_that_never_replaces_its_source(
    trained, tmp_path, capsys
):
    samples, spans = say(["no", "at", "odd"])
    write(tmp_path, {"in/talk.wav": wav(samples)})
    grid, cut, end = textgrid.Textgrid(), spans[1][1] + 0.15, len(samples) / RATE
    for name, entry in {
        "Ann": (0, cut, "No at"),
        "Bo": (cut, end, "odd"),
        "gloss": (0, 1, "x"),
    }.items():
        grid.addTier(textgrid.IntervalTier(name, [entry], 0, end))
    grid.save(str(tmp_path / "in/talk.TextGrid"), "short_textgrid", True)
    assert align(tmp_path / "in", "--output", tmp_path / "in") == 1
    assert "name another folder" in capsys.readouterr().err
    assert (
        align(tmp_path / "in", "--tier", "Ann", "--tier", "Bo", "--output", tmp_path / "out") == 0
    )
    ((word, *times),), _ = intervals(tmp_path / "out/talk.TextGrid", "Bo - words")
    assert word == "odd" and times == pytest.approx(spans[2], abs=0.04)


def test_a_librispeech_folder_is_read(trained, reference, tmp_path):
    chapter = next((reference("librispeech") / "sample/dev-clean/7850").iterdir())
    align(chapter, "--format", "ctm", "--output", tmp_path)
    name, *words = next(chapter.glob("*.trans.txt")).read_text().splitlines()[0].split()
    lines = [line.split() for line in (tmp_path / "words.ctm").read_text().splitlines()]
    assert [line[4] for line in lines if line[0] == name] == words


def test_a_long_recording_is_transcribed_in_chunks(trained, tmp_path, capsys, monkeypatch):
    words = list(np.random.default_rng(0).choice(list(LEXICON), 150))
    samples, spans = say(words)
    write(tmp_path, {"long.wav": wav(samples, 11025)})
    monkeypatch.setattr(recognition, "read_chunks", partial(read_chunks, seconds=30))
    assert main(["transcribe", "out/models/best.hmmlab", str(tmp_path / "long.wav"), "--json"]) == 0
    actual = json.loads(capsys.readouterr().out)["words"]
    assert [word["word"] for word in actual] == words
    assert np.array([(w["start"], w["end"]) for w in actual]) == pytest.approx(
        np.array(spans), abs=0.05
    )


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".mp3"])
def test_chunks_add_up_to_the_recording(tmp_path, suffix):
    soundfile.write(file := tmp_path / f"a{suffix}", say(["at"] * 40)[0], RATE)
    chunks = [sound.samples for sound in read_chunks(file, seconds=4)]
    assert len(chunks) > 3 and max(map(len, chunks)) <= 8 * RATE
    assert np.array_equal(np.concatenate(chunks), read_audio(file)[0])


def test_words_keep_their_times_beside_digital_silence_and_at_a_files_ends(trained, tmp_path):
    samples, spans = say(["no", "at", "odd"])
    parts = [samples[round(start * RATE) : round(end * RATE)] for start, end in spans]
    gap, flat = np.zeros(RATE), np.repeat([0, 0.01], RATE)
    gated = wav(np.concatenate([parts[0], gap, parts[1], gap, parts[2]]))
    files = {
        "a.wav": gated,
        "a.lab": "no at odd",
        "b.wav": wav(flat),
        "b.lab": "no",
        "c.wav": gated,
    }
    write(tmp_path / "in/ann", files)
    assert align(tmp_path / "in", "--output", tmp_path / "out") == 1
    assert len((tmp_path / "out/failed.txt").read_text().splitlines()) == 2
    words, end = intervals(tmp_path / "out/ann/a.TextGrid", "words")
    expected = np.array([(0, 0.24), (1.24, 1.48), (2.48, 2.72)])
    assert np.array([word[1:] for word in words]) == pytest.approx(expected, abs=0.04)
    assert (words[0][1], words[-1][2]) == (0, end)


def test_the_tables_give_each_word_and_mismatch_and_rank_the_utterances(trained, tmp_path, capsys):
    text = ["no", "at", "odd", "no", "odd", "at"] * 2
    samples, spans = say(text)
    files = {"good.wav": wav(samples), "good.txt": " ".join(text), "short.wav": wav(samples)}
    write(tmp_path / "in", files | {"short.txt": " ".join([*text, *["don't"] * 9])})
    out = tmp_path / "out"
    assert align(tmp_path / "in", "--output", out) == 0
    printed = capsys.readouterr()
    assert "warning: short: no sound was found for words 13 to 21" in printed.err
    assert "short: 1 mismatch, 9 of 21 words" in printed.out and "good" not in printed.out
    words = pd.read_csv(out / "words.csv")
    assert list(words) == ["id", "word", "start", "end", "confidence", "number", "mismatch"]
    assert list(words.number) == [*range(1, 13), *range(1, 22)]
    assert list(words.mismatch.fillna("")) == [""] * 24 + ["not spoken"] * 9
    expected = np.array([*spans, *spans, *[(np.nan, np.nan)] * 9])
    assert words[["start", "end"]].to_numpy() == pytest.approx(expected, abs=0.04, nan_ok=True)
    assert list(words.confidence > 0.5) == [True] * 24 + [False] * 9
    (row,) = pd.read_csv(out / "mismatches.csv").itertuples()
    assert (row.id, row.kind, row.first_word, row.last_word) == ("short", "not spoken", 13, 21)
    assert list(pd.read_csv(out / "summary.csv").id) == ["short", "good"]
    ((label, start, _),), _ = intervals(out / "short.TextGrid", "mismatches")
    assert label.startswith("not spoken") and start == pytest.approx(spans[-1][1], abs=0.04)
    assert main(["score", "--boundaries", *[str(out / "words.csv")] * 2]) == 0
    (out / "words.csv").write_text("id,word,start,end,confidence\n")
    assert align(tmp_path / "in", "--output", out) == 0
    (out / "words.csv").write_text("my,own\n")
    assert align(tmp_path / "in", "--output", out) == 1
    assert (out / "words.csv").read_text() == "my,own\n"


def test_each_file_is_decoded_once_whatever_the_order_of_its_segments(
    trained, tmp_path, monkeypatch
):
    samples, spans = say(text := list(LEXICON) * 6)
    write(tmp_path, {"a.wav": wav(samples), "b.wav": wav(samples, 11025)})
    rows = [
        f"{file}{i:02},{file}.wav,{text[i]},s{i % 2},{start - 0.15:.2f},{end + 0.15:.2f}"
        for file in "ab"
        for i, (start, end) in enumerate(spans)
    ]
    opened, tables = [], []

    def in_short_chunks(media, *arguments, **options):
        opened.append(media.name)
        return read_chunks(media, *arguments, **options, seconds=3)

    monkeypatch.setattr(recordings, "read_chunks", in_short_chunks)
    for order in (rows, np.random.default_rng(0).permutation(rows)):
        lines = ["id,audio,text,speaker,start,end", *order, "late,a.wav,no,s0,90,91"]
        write(tmp_path, {"m.csv": "\n".join(lines)})
        assert align(tmp_path / "m.csv", "--output", tmp_path / "out") == 1
        tables.append(pd.read_csv(tmp_path / "out/words.csv"))
    assert opened == ["a.wav", "b.wav"] * 2 and tables[0].equals(tables[1])
    expected = np.tile(np.subtract(spans, np.array(spans)[:, :1] - 0.15), (2, 1))
    assert tables[0][["start", "end"]].to_numpy() == pytest.approx(expected, abs=0.04)


def test_a_long_file_keeps_its_times_through_chunks_and_resampling(trained, tmp_path, monkeypatch):
    samples, spans = say(text := list(np.random.default_rng(0).choice(list(LEXICON), 150)))
    write(tmp_path, {"a.wav": wav(np.concatenate([np.zeros(30 * RATE), samples]), 22050)})
    monkeypatch.setattr(recordings, "read_chunks", partial(read_chunks, seconds=10))
    monkeypatch.setattr(recordings, "_LONG_SECONDS", 15)
    monkeypatch.setattr(vad, "_CHUNK_SECONDS", 12)
    monkeypatch.setattr(refining, "_PART_SECONDS", 20)
    monkeypatch.setattr(refining, "_MAX_PART_SECONDS", 30)
    result = ForcedAligner("out/models/sat.hmmlab").align(tmp_path / "a.wav", text)
    actual = np.array([(word.start, word.end) for word in result.transcript])
    assert actual == pytest.approx(np.add(spans, 30), abs=0.04) and not result.mismatches


def test_one_aligner_serves_files_and_arrays_of_any_type(trained, tmp_path):
    aligner = ForcedAligner("out/models/sat.hmmlab", lexicon={"tad": (("t", "a", "d"),)})
    samples, spans = say(["no", "tad", "odd"])
    write(tmp_path, {"a.wav": wav(samples)})
    stereo = np.column_stack([samples, samples])
    for audio in (str(tmp_path / "a.wav"), samples, stereo.T, (stereo * 32768).astype(np.int16)):
        result = aligner.align(audio, "No, tad odd.", RATE)
        assert [unit.word for unit in result.units] == [*"notadod"]
        actual = [(word.start, word.end) for word in result.transcript]
        assert np.array(actual) == pytest.approx(np.array(spans), abs=0.04)
    bad = {"not finite": samples * np.nan, "silence": samples * 0, "fitted": samples[:300]}
    for cause, audio in bad.items():
        with pytest.raises(ValueError, match=cause):
            aligner.align(audio, "no tad odd", RATE)
    with pytest.raises(ValueError, match="sample rate"):
        aligner.align(samples, "no")


def test_a_python_call_reads_a_text_file_and_returns_its_warnings(trained, tmp_path, capsys):
    aligner, (samples, _) = ForcedAligner("out/models/sat.hmmlab"), say(["no", "tad", "odd"])
    write(tmp_path, {"a.txt": "no tad\nodd\n"})
    capsys.readouterr()
    pairs = [(samples, tmp_path / "a.txt"), (say(["no", "at"])[0], "no at")]
    unknown, known = aligner.align_speaker(pairs, RATE)
    assert [word.word for word in unknown.transcript] == ["no", "tad", "odd"]
    (warning,) = unknown.warnings
    assert warning.startswith("1 word has no pronunciation") and "lexicon=" in warning
    assert not known.warnings and capsys.readouterr() == ("", "")
    with pytest.raises(ValueError, match="or the text itself"):
        aligner.align(samples, tmp_path / "a.TextGrid", RATE)


def test_speech_without_text_has_no_words_in_its_row(tmp_path):
    timing = WordAlignment((), (), (), (), (Mismatch("not in transcript", 1.0, 2.0, 245, 245, ""),))
    recording = SimpleNamespace(utterance=SimpleNamespace(id="a"), start=None)
    write_tables([AlignedRecording(recording, 3.0, timing)], tmp_path)
    (row,) = pd.read_csv(tmp_path / "mismatches.csv", keep_default_na=False).itertuples()
    assert (row.first_word, row.last_word, row.after_word) == ("", "", 245)


def test_words_in_hiss_are_marked_and_do_not_move_the_speakers_other_words(trained):
    aligner, good = ForcedAligner("out/models/sat.hmmlab"), (say(["no", "at"])[0], "no at")
    hiss = np.random.default_rng(0).normal(0, 0.2, 20 * RATE)
    beside, noise = aligner.align_speaker([good, (hiss, "odd no")], RATE)
    assert [mismatch.kind for mismatch in noise.mismatches] == ["no speech"]
    assert [word.confidence for word in noise.transcript] == [0, 0]
    assert beside == aligner.align(*good, RATE)


@pytest.mark.parametrize("model", ["monophone", "sat"])
@pytest.mark.parametrize("flaw", ["step", "click"])
def test_a_muted_chunk_or_an_empty_folder_costs_no_words(
    trained, tmp_path, capsys, monkeypatch, model, flaw
):
    muted = np.zeros(20 * RATE)
    muted[-RATE : None if flaw == "step" else 1 - RATE] = 0.01
    write(tmp_path, {"a.wav": wav(np.concatenate([say(["no", "at"])[0], muted]))})
    (tmp_path / "empty").mkdir()
    monkeypatch.setattr(recognition, "read_chunks", partial(read_chunks, seconds=5))
    files = str(tmp_path / "empty"), str(tmp_path / "a.wav")
    assert main(["transcribe", f"out/models/{model}.hmmlab", *files, "--format", "trn"]) == 1
    printed = capsys.readouterr()
    assert printed.out == "no at (a)\n" and "holds no audio" in printed.err


def test_transcribe_says_where_its_words_lie_in_tones(trained, tmp_path, capsys, monkeypatch):
    hum = np.resize(say(["no", "odd"] * 9)[0], 9 * RATE)  # this model's phones are musical notes
    write(tmp_path, {"a.wav": wav(np.concatenate([np.zeros(10 * RATE), hum]))})
    monkeypatch.setattr(recognition, "read_chunks", partial(read_chunks, seconds=10))
    assert main(["transcribe", "out/models/monophone.hmmlab", str(tmp_path / "a.wav")]) == 0
    (start,) = re.findall(r"no speech from ([\d.]+) to 19.00 s", capsys.readouterr().err)
    assert 8 < float(start) <= 10


def test_a_segments_warning_gives_the_time_in_its_file(trained, tmp_path, capsys):
    samples, spans = say(text := ["no", "at", "odd"] * 4)
    row = f"u,a.wav,{' '.join([*text, *['odd'] * 20])},10,{10 + len(samples) / RATE}"
    audio = wav(np.concatenate([np.zeros(10 * RATE), samples]))
    write(tmp_path, {"a.wav": audio, "m.csv": f"id,audio,text,start,end\n{row}"})
    assert align(tmp_path / "m.csv", "--output", tmp_path / "out") == 0
    (time,) = re.findall(r"no sound was found .* at ([\d.]+) s", capsys.readouterr().err)
    assert float(time) == pytest.approx(10 + spans[-1][1], abs=0.05)
