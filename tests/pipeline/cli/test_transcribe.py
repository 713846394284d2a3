"""A user's corpus, through `run`, to `transcribe` and `htk`."""

import json
import re
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.stages.corpora.media.audio import resample, wav_bytes
from tests.stages.corpora.trees import RATE, tones, write

WORDS = ["007", "null", "café"]
MANUAL = Path(__file__).parents[3] / "docs/htk.md"


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    takes = {f"wav/{n}.wav": list(words) for n, words in enumerate(product(WORDS, repeat=3))}
    rows = [f"{name};{' '.join(words)}" for name, words in takes.items()]
    write(folder, takes | {"my corpus.csv": "\r\n".join(["Audio;Text", *rows]).encode("utf-16")})
    write(folder, {"new.wav": wav_bytes(resample(tones(WORDS), RATE, 22050), 22050), "bad.wav": ""})
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("HMMLAB_WORK", str(folder / "work"))
        run("experiment=baseline", "corpus=manifest", "corpus.path=my corpus.csv", "output=out")
        yield folder


def run(*overrides):
    assert main(["run", *overrides, "model.mixtures=1", "workers=1", "tracking=false"]) == 0


def transcribe(capsys, *arguments):
    capsys.readouterr()
    assert main(["transcribe", *arguments]) == 0
    return capsys.readouterr().out


def test_words_and_their_times_at_another_sample_rate(trained, capsys):
    result = json.loads(transcribe(capsys, "out/models/baseline.hmmlab", "new.wav", "--json"))
    assert [word["word"] for word in result["words"]] == WORDS
    middles = [(word["start"] + word["end"]) / 2 for word in result["words"]]
    assert middles == pytest.approx([0.225, 0.575, 0.925], abs=0.06)
    ctm = transcribe(capsys, "out", "new.wav", "--format", "ctm").splitlines()[1].split()
    assert float(ctm[2]) + float(ctm[3]) == pytest.approx(result["words"][1]["end"])


def test_a_bad_file_does_not_stop_the_others(trained, capsys):
    files = ["bad.wav", "gone.wav", "new.wav"]
    assert main(["transcribe", "out", *files, "--format", "trn"]) == 1
    printed = capsys.readouterr()
    assert printed.out == "007 null café (new)\n"
    assert re.findall(r"error: .*?(\w+\.wav)", printed.err) == files[:2]


def test_a_model_survives_the_way_to_htk_and_back(trained, capsys):
    assert main(["htk", "export", "out", "htk", "new.wav"]) == 0
    command = "htk import htk/model.mmf back.hmmlab --dictionary htk/dict --penalty -20"
    assert main([*command.split(), "--config", "htk/features.conf"]) == 0
    for file in ("new.wav", "htk/features/new.htk"):
        assert transcribe(capsys, "back.hmmlab", file).startswith("new: 007 null café\n")
    assert main(["htk", "export", "out", "htk"]) == 1
    assert "name a new or empty folder" in capsys.readouterr().err


def test_the_manuals_experiments_on_htk_files(trained):
    assert main(["htk", "export", "out", "hmm", "wav"]) == 0
    labels = ["#!MLF!#"]
    for number, words in enumerate(product(WORDS, repeat=3)):
        labels += [f'"*/{number}.lab"', *words, "."]
    files = [f"hmm/features/{number}.htk" for number in range(27)]
    lists = {"train.scp": files[1::3] + files[2::3], "test.scp": files[::3], "words.mlf": labels}
    write(trained, {name: "\n".join(lines) for name, lines in lists.items()})
    examples = re.findall(
        r"`(conf/experiment/(\w+)\.yaml)`:\n\n```yaml\n(.*?)```", MANUAL.read_text(), re.S
    )
    assert len(examples) == 2
    for file, name, content in examples:
        write(trained, {file: content})
        run("--config-dir", "conf", f"experiment={name}", f"output={name}")
        results = pd.read_csv(f"{name}/results.csv")
        assert set(results.tokens) == {27} and set(results.error_rate) == {0}
