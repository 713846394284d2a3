import shutil

import pytest

from hmmlab.pipeline.cli.main import main
from tests.stages.corpora.trees import write


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HMMLAB_DATA", str(tmp_path / "data"))


@pytest.mark.parametrize(
    "arguments",
    ["m.csv --lexicon lexicon", "corpus=manifest corpus.path=m.csv corpus.lexicon=lexicon"],
)
def test_check_lists_every_fault_with_its_line(tmp_path, capsys, arguments):
    rows = {
        "a,a.wav,yes,train": None,
        "b,gone.wav,yes,train": "is missing",
        "c,empty.wav,yes,train": "is empty",
        "d,cut.wav,yes,train": "damaged",
        "a,b.wav,yes,train": "duplicate id 'a'",
        "e,c.wav,maybe,train": "unknown word 'maybe'",
        "f,copy.wav,yes,test": "the same audio is in test and",
        "g,lexicon,yes,test": "unknown format",
    }
    write(tmp_path, {name: ["yes"] for name in ("a.wav", "b.wav", "c.wav")})
    write(tmp_path, {"m.csv": "\n".join(["id,audio,text,split", *rows]), "lexicon": "yes Y S"})
    write(tmp_path, {"empty.wav": b"", "cut.wav": (tmp_path / "b.wav").read_bytes()[:30]})
    shutil.copy("a.wav", "copy.wav")
    assert main(["data", "check", *arguments.split()]) == 1
    lines = capsys.readouterr().out.splitlines()
    for number, (line, cause) in enumerate(zip(lines, [*rows.values()][1:], strict=True), 3):
        assert f"m.csv:{number}: " in line and cause in line


def test_check_says_how_a_sound_corpus_will_be_split(tmp_path, capsys):
    write(tmp_path, {f"words/{w}/s{s}/1.wav": [w] for w in ("yes", "no") for s in range(10)})
    assert main(["data", "check", "words"]) == 0
    printed = capsys.readouterr().out
    assert ["test", "4", "2", "4", "2"] in [line.split() for line in printed.splitlines()]
    assert "2 of 10 speakers are held out (seed 0)" in printed
    declared = ["corpus=folders", "corpus.path=words", "+corpus.synthetic=true"]
    assert main(["data", "check", *declared]) == 0
    assert capsys.readouterr().out == printed


def test_check_decodes_a_named_corpus(tmp_path, capsys):
    files = {"train/man/ae/1a.wav": ["one"], "test/man/ah/1a.wav": b"RIFF"}
    write(tmp_path / "data/tidigits", files)
    assert main(["data", "check", "tidigits"]) == 1
    assert "test/man/ah/1a.wav: it is damaged" in capsys.readouterr().out
    assert main(["data", "check", "fsdd"]) == 1
    assert "downloading is turned off" in capsys.readouterr().err


def test_list_shows_what_is_there(tmp_path, capsys):
    write(tmp_path, {"data/fsdd/recordings/0_a_0.wav": ["zero"]})
    assert main(["data", "list"]) == 0
    states = dict(line.split()[:2] for line in capsys.readouterr().out.splitlines())
    assert [states[name] for name in ("fsdd", "an4", "ti46")] == ["present", "absent", "absent"]


def test_download_verifies_what_is_there_and_refuses_other_names(tmp_path, capsys):
    write(tmp_path, {"data/fsdd/recordings/0_a_0.wav": ["zero"]})
    for name, cause in {"fsdd": "not 3000", "ti46": "is licensed", "fsd": "mean 'fsdd'"}.items():
        assert main(["data", "download", name]) == 1
        assert cause in capsys.readouterr().err


def test_check_decodes_video(tmp_path, capsys, reference):
    rows = [f"{file},{file},yes" for file in sorted(reference("grid-original").glob("*.mpg"))]
    write(tmp_path, {"m.csv": "\n".join(["audio,video,text", *rows])})
    assert main(["data", "check", "m.csv"]) == 0
    assert "corrupt or missing frames: sgib8n." in capsys.readouterr().out
    write(tmp_path, {"m.csv": "audio,video,text\na.wav,a.wav,yes", "a.wav": ["yes"]})
    assert main(["data", "check", "m.csv"]) == 1
    assert capsys.readouterr().out.startswith("m.csv:2: cannot read the video")


def test_check_names_an_utterance_that_is_too_long_to_train_on(tmp_path, capsys, monkeypatch):
    files = {f"{n}.wav": ["yes", "no"] for n in range(12)} | {"lecture.wav": ["yes", "no"] * 20}
    rows = [f"{name},{' '.join(words)},train" for name, words in files.items()]
    rows[0] = rows[0].replace("train", "test")
    write(tmp_path, files | {"m.csv": "\n".join(["audio,text,split", *rows])})
    assert main(["data", "check", "m.csv"]) == 0
    monkeypatch.setattr("hmmlab.stages.search.trellis.MAX_TRELLIS_SIZE", 20_000)
    assert main(["data", "check", "m.csv"]) == 1
    assert "frames of utterance lecture are too many" in capsys.readouterr().out


def test_running_out_of_memory_is_a_message_that_names_the_file(tmp_path, capsys, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    write(tmp_path, {"m.csv": "audio,text\nlong.wav,yes", "long.wav": ["yes"]})
    monkeypatch.setattr("hmmlab.stages.corpora.media.audio._mono", exhaust)
    assert main(["data", "check", "m.csv"]) == 1
    assert "long.wav: memory ran out" in capsys.readouterr().out
