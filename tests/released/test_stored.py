"""workspace-1.tar.xz is what commit 652d882 left of a sweep on three synthetic words."""

import tarfile
from pathlib import Path

import pandas as pd
import pytest

from hmmlab.pipeline import load_run
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.storage.values import load_value
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus
from hmmlab.stages.language.grammar import Grammar
from tests.pipeline.conftest import read_rows


@pytest.fixture
def swept(lab):
    with tarfile.open(Path(__file__).with_name("workspace-1.tar.xz")) as files:
        files.extractall(lab.workspace.root, filter="data")
    return next(lab.workspace.reports.iterdir())


def test_a_run_and_a_sweep_are_reported_again(swept):
    written = (swept / "0" / "results.csv").read_text()
    assert main(["report", str(swept / "0")]) == main(["report", str(swept)]) == 0
    assert (swept / "0" / "results.csv").read_text() == written
    rows = read_rows(swept / "sweep.csv")
    assert [(row["model.mixtures"], row["error_rate"][:4]) for row in rows] == [
        ("1", "16.6"),
        ("2", "0.0"),
    ]


def test_a_model_recognises_what_it_did(swept):
    run = load_run(swept / "0")
    pd.testing.assert_frame_equal(run.results, pd.read_csv(swept / "0" / "results.csv"))
    recognizer = load_value(swept / "0" / "models" / "baseline.hmmlab")
    assert type(recognizer.grammar) is type(run.models["baseline"].grammar) is Grammar
    settings = {k: v for k, v in run.config["corpus"].items() if k not in ("stage", "source")}
    speech = load_speech(synthesize_corpus(**settings))
    heard = [recognizer.transcribe(speech[i], speech.rate)[0].word for i in speech.indices("test")]
    assert heard == run.table()["hypothesis"].tolist()


def test_a_run_that_takes_the_sweeps_folder_clears_it(swept, lab):
    assert lab.run(f"output={swept}") == 0
    assert not [name for name in ("0", "1", "figures") if (swept / name).exists()]
    assert not list(swept.glob("tables/comparison.*"))
