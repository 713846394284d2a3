"""`experiment=triphone` on a user's Kaldi folders, and its model in `align` and `transcribe`."""

import json
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
import soundfile
from praatio import textgrid

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.tools import recognition
from hmmlab.stages.corpora.media.audio import read_audio, read_chunks, resample, wav_bytes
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
