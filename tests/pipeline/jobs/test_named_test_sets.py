"""The setting `test_sets`, on a corpus of tones."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs import api
from hmmlab.pipeline.jobs.composing.compose import compose
from hmmlab.pipeline.storage.values import save_value
from hmmlab.stages.corpora.media.audio import resample, wav_bytes
from hmmlab.stages.decoding.recompile import recompile
from tests.stages.corpora.trees import RATE, tones, write

COUNTS = ["tokens", "substitutions", "deletions", "insertions"]
QUIET = ["workers=1", "tracking=false"]
BASELINE = ["experiment=baseline", "corpus=manifest", "corpus.path=corpus.csv", *QUIET]
BASELINE += ["model.mixtures=1", "dev_errors=false", "graph.cmn.params.per=speaker"]
OWN, NEW = "+test_sets.own={path:corpus.csv,split:test}", "+test_sets.office=new"
FROM_FILES = """# @package _global_
test_sets: {office: {corpus: kaldi, path: new}}
graph:
  loaded:
    for_each: {system: [good, mute, video]}
    stage: hmmlab.pipeline.jobs.tools.recognition.load_recognizer
    source: true
    params: {path: <system>.hmmlab}
outputs:
  models: [{from: loaded}]
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The last word of every fourth transcript is not spoken, so there are errors to count."""
    folder, rows = tmp_path_factory.mktemp("sets"), ["audio,text,speaker"]
    for n, words in enumerate(product(["007", "null", "café"], repeat=3)):
        write(folder, {f"wav/{n}.wav": list(words[: 2 if n % 4 == 0 else 3])})
        rows.append(f"wav/{n}.wav,{' '.join(words)},s{n % 5}")
    for name, spoken in {"a": ["007", "café"], "b": ["null"]}.items():
        write(folder, {f"new/{name}.wav": wav_bytes(resample(tones(spoken), RATE, 22050), 22050)})
    files = {"new/wav.scp": "a new/a.wav\nb new/b.wav\n", "new/text": "a 007 CAFÉ\nb NIL\n"}
    write(folder, files | {"new/utt2spk": "a ann\nb ann\n", "corpus.csv": "\n".join(rows)})
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("HMMLAB_WORK", str(folder / "work"))
        yield api.run(*BASELINE, OWN, NEW, "output=out")


def test_the_own_test_set_has_the_experiments_counts_and_another_those_of_decode(run):
    sets = pd.read_csv("out/test_set_results.csv").set_index("test_set")
    ((*counts,),) = run.results[COUNTS].to_numpy()
    assert list(sets.loc["own", COUNTS]) == counts and sum(counts[1:])
    assert list(run.test_set_results["test_set"]) == ["own", "office"]
    assert main(["decode", "out", "new", "-o", "decoded", *QUIET]) == 0
    assert list(sets.loc["office", COUNTS]) == list(
        pd.read_csv("decoded/results.csv").loc[0, COUNTS]
    )
    ours = Path("out/hypotheses/test_sets/office.clean.baseline.trn").read_text("utf-8")
    assert ours == Path("decoded/hypotheses/new.clean.baseline.trn").read_text("utf-8")
    errors = run.value("test_sets/decoded[test_set=office,system=baseline].errors")
    assert list(errors["id"]) == ["a", "b"]
    assert "In office: 1 of the 3 words spoken are OOV" in run.report(output="again").read_text()
    assert Path("again/test_set_results.csv").exists()


def test_a_changed_set_recomputes_only_itself(run):
    plan = api.plan(*BASELINE, OWN.replace("split:test", "split:dev"), NEW)
    to_run = plan.loc[plan["status"] == "run", "stage"]
    assert len(to_run) and to_run.str.contains("test_set=own").all()


def test_systems_are_compared_and_one_that_needs_video_is_left_out(run, capsys):
    good = run.models["baseline"]
    save_value(good, "good.hmmlab")
    save_value(recompile(good, insertion_penalty=-99999), "mute.hmmlab")
    save_value(replace(good, model=replace(good.model, front_end=None)), "video.hmmlab")
    write(Path(), {"conf/experiment/files.yaml": FROM_FILES})
    assert main(["run", "-cd", "conf", "experiment=files", "output=three", *QUIET]) == 0
    assert "office mute 100.00% errors in 3 words" in " ".join(capsys.readouterr().out.split())
    report = Path("three/report.md").read_text("utf-8")
    assert "test against good" in report and "from audio alone: video." in report
    plan = api.plan("experiment=files", "systems=[mute]", config_dir="conf")
    assert plan["stage"].str.contains("decoded").sum() == 1


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("+test_sets.a=fsd", "test_sets.a: there is no corpus 'fsd'"),
        ("+test_sets.a={corpus:kaldi,path:gone}", "test_sets.a: .*gone: no such file"),
        ("+test_sets.a={path:new,splitt:dev}", "test_sets.a: .* no argument 'splitt'"),
        ("test_sets=[fsdd]", "test_sets must map names to corpora"),
        (f"{NEW} outputs.models=[]", "keeps no recogniser"),
    ],
)
def test_plan_finds_a_mistake(run, override, message):
    with pytest.raises(ValueError, match=message):
        api.plan(*BASELINE, *override.split())


@pytest.mark.parametrize(
    "text",
    [
        "test_sets: {a: white}\nnoises: ${test_sets}",
        "test_sets: {a: &a {snr: 5}}",
        "test_sets: [a, b]",
    ],
)
def test_a_users_own_setting_of_that_name_is_left_alone(tmp_path, text):
    write(tmp_path, {"experiment/mine.yaml": f"# @package _global_\n{text}"})
    settings = compose(["experiment=mine"], tmp_path)
    assert settings.config["test_sets"] and not settings.options["test_sets"]


def test_a_released_graph_keeps_its_folds_beside_a_named_set(tmp_path):
    text = "test_sets: {demo: [0, 1]}\nfolds: ${test_sets.${data.name}}"
    write(tmp_path, {"experiment/mine.yaml": f"# @package _global_\n{text}"})
    settings = compose(["experiment=mine", "+test_sets.digits=fsdd"], tmp_path)
    assert settings.config["folds"] == [0, 1] and list(settings.options["test_sets"]) == ["digits"]


def test_an_override_of_the_released_folds_is_no_named_set():
    fold = "+test_sets.open.6.use.stage=corpora.splits.train_on_dev"
    settings = compose(["experiment=hernando", fold])
    assert len(settings.config["test_sets"]["open"]) == 7 and not settings.options["test_sets"]
