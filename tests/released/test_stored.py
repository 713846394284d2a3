"""What the releases stored opens whole.

workspace-1.tar.xz is what commit 652d882 left of a sweep on three synthetic words, and
workspace-2.tar.xz is what `write_workspace_2.py` made with commit 7d6187f.
"""

import json
import tarfile
import warnings
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import pandas as pd
import pytest

from hmmlab.pipeline import load_run
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.tools.recognition import load_recognizer
from hmmlab.pipeline.storage.values import load_value, save_value
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus
from tests.pipeline.conftest import read_rows
from tests.released.write_workspace_2 import summary

with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
    from hmmlab.stages.decoding.adaptive import AdaptiveRecognizer
    from hmmlab.stages.decoding.cmhmm import CmhmmRecognizer
    from hmmlab.stages.decoding.recognizer import BeamRecognizer, Recognizer
    from hmmlab.stages.language.grammar import Grammar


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
    assert heard == run.value("decoded")["hypothesis"].tolist()


def test_a_run_that_takes_the_sweeps_folder_clears_it(swept, lab):
    assert lab.run(f"output={swept}") == 0
    assert not [name for name in ("0", "1", "figures") if (swept / name).exists()]
    assert not list(swept.glob("tables/comparison.*"))


@pytest.fixture(scope="module")
def second(tmp_path_factory):
    root = tmp_path_factory.mktemp("second")
    with tarfile.open(Path(__file__).with_name("workspace-2.tar.xz")) as files:
        files.extractall(root, filter="data")
    return root


@pytest.fixture(scope="module")
def expected(second):
    return json.loads((second / "values/expected.json").read_text())


@pytest.fixture(scope="module")
def speaker(second):
    """The samples of the first test speaker."""
    config = json.loads(next((second / "runs").glob("*.json")).read_text())["config"]
    settings = {k: v for k, v in config["corpus"].items() if k not in ("stage", "source")}
    speech = load_speech(synthesize_corpus(**settings))
    return [speech[i] for i in next(iter(speech.by_speaker(speech.indices("test")).values()))]


def test_a_triphone_run_is_reported_again_and_its_store_is_sound(second, lab, monkeypatch):
    monkeypatch.setenv("HMMLAB_WORK", str(second))
    (folder,) = (second / "reports").iterdir()
    written = {name: (folder / name).read_text() for name in ("results.csv", "claims.csv")}
    stored = sorted((second / "store").rglob("*.hmmlab"))
    assert main(["report", str(folder)]) == main(["cache", "verify"]) == 0
    assert (folder / "results.csv").read_text() == written["results.csv"]
    claims = [line.rpartition(",") for line in (folder / "claims.csv").read_text().splitlines()]
    assert [former for former, _, _ in claims] == written["claims.csv"].splitlines()
    assert claims[0][2] == "outcome"
    assert stored and all(file.exists() for file in stored)
    assert load_run(folder).models["mmi_mllr"].adapt_means


def test_every_stored_field_is_there_under_its_released_name(second, expected, tmp_path):
    def step(value, name):
        return value[int(name)] if name.isdigit() else getattr(value, name)

    for name, known in expected.items():
        value = load_value(second / f"values/{name}.hmmlab")
        save_value(value, tmp_path / name)
        for each in (value, load_value(tmp_path / name)):
            paths = known["contents"]
            assert {p: summary(reduce(step, p.split("."), each)) for p in paths} == paths, name


def test_every_stored_recogniser_finds_the_words_that_it_did(second, expected, speaker):
    recognizers = [name for name, known in expected.items() if "words" in known]
    assert len(recognizers) == 8
    for name in recognizers:
        recognizer = load_recognizer(second / f"values/{name}.hmmlab")
        frames = recognizer.model.front_end.of_speaker(speaker)
        assert [*map(list, recognizer.recognise(frames))] == expected[name]["words"], name
        assert recognizer.search(frames[0]).score == pytest.approx(expected[name]["score"], 1e-3)


def test_the_released_classes_of_recogniser_are_still_told_apart_and_built(second):
    names = ("filters", "triphone", "sat", "cmhmm")
    exact, beam, sat, cmhmm = values = [load_value(second / f"values/{n}.hmmlab") for n in names]
    kinds = (Recognizer, BeamRecognizer, AdaptiveRecognizer, CmhmmRecognizer)
    table = [[int(isinstance(value, kind)) for kind in kinds] for value in values]
    assert table == [[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0], [1, 0, 0, 1]]
    assert exact.graph.junctions and beam.first_model is beam.model
    built = AdaptiveRecognizer(sat.model, sat.grammar, sat.unadapted, sat.target, True)
    for with_mllr in (built, replace(sat, adapt_means=True)):
        assert with_mllr.adapt_means and with_mllr.unadapted is sat.unadapted
        assert not replace(with_mllr, adapt_means=False, weights=(9, 0)).adapt_means
    assert replace(cmhmm, beam=7).beam == 7 and BeamRecognizer(beam.model, beam.grammar).hear([])


with warnings.catch_warnings(action="ignore"):  # dataclass looks `memory` up in the base class

    @dataclass(frozen=True)
    class UsersRecognizer(Recognizer):
        """Its field and its method have names that the table gives to former members."""

        memory: str

        def recognise(self, utterances):
            return [(self.memory, *words) for words in super().recognise(utterances)]


def test_a_users_subclass_keeps_its_own_fields_and_its_overrides(second, speaker, tmp_path):
    plain = load_value(second / "values/streams.hmmlab")
    save_value(UsersRecognizer(plain.model, plain.grammar, memory="first"), tmp_path / "mine")
    mine = load_value(tmp_path / "mine", trust=[__name__])
    frames = plain.model.front_end.of_speaker(speaker[:1])
    assert mine.recognize(frames) == [("first", *plain.recognize(frames)[0])]
