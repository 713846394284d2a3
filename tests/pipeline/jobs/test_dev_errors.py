"""A model that learns its utterances by heart is right on all that it has seen, and on no other."""

import pytest

from hmmlab.pipeline import plan, run
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus
from hmmlab.stages.decoding.decode import decode
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.training.em import train
from hmmlab.stages.training.mix_up import grow_mixtures
from tests.pipeline.conftest import SMALL_CORPUS, read_rows

STAGES = """
import pandas as pd
from hmmlab.stages.decoding.decode import score_split

def learn(features, split: str = "train") -> dict:
    return {u.id: u.words for u in features.utterances if u.split == split}

def recite(model, features, split: str = "test") -> pd.DataFrame:
    ids = [features.utterances[index].id for index in features.indices(split)]
    return score_split(features, [model.get(name, ()) for name in ids], split)
"""
EXPERIMENT = """# @package _global_
graph:
  speech: {stage: corpora.media.speech.load_speech, inputs: {corpus: corpus}}
  with_dev: {stage: corpora.splits.train_on_dev, inputs: {dataset: speech}}
  fold:
    stage: corpora.splits.hold_out_speakers
    inputs: {dataset: speech}
    params: {fold: 0, folds: 5}
  model:
    for_each:
      system:
        retrained: {features: with_dev, split: train}
        adapted: {features: speech, split: dev}
        folded: {features: fold, split: train}
    stage: by_heart.learn
    inputs: {features: <system.features>}
    params: {split: <system.split>}
  recited:
    for_each: {system: {retrained: {of: speech}, adapted: {of: speech}, folded: {of: fold}}}
    stage: by_heart.recite
    inputs: {model: model, features: <system.of>}
  leaked:
    stage: by_heart.recite
    inputs: {model: model, features: speech}
    params: {split: dev}
outputs:
  errors: [{from: recited}]
  leaked: [{from: leaked}]
"""
QUIET = ["tracking=false", "workers=1"]


def test_no_model_has_learned_from_the_speech_of_its_dev_error(lab):
    (lab.folder / "by_heart.py").write_text(STAGES)
    (lab.folder / "experiment").mkdir()
    (lab.folder / "experiment" / "heart.yaml").write_text(EXPERIMENT)
    done = run("experiment=heart", *SMALL_CORPUS, *QUIET, config_dir=lab.folder)
    leaked, dev = done.table("leaked"), done.table("dev_errors")
    assert leaked.query("system != 'folded'")["deletions"].sum() == 0
    assert done.dev_results["error_rate"].tolist() == [100, 100, 100]
    for system, rows in dev.groupby("system"):
        assert rows["id"].is_unique
        assert set(rows["id"]).isdisjoint(done.table().query("system == @system")["id"])
        assert system == "folded" or set(rows["id"]) == set(leaked["id"])
    assert "each fold's training data" not in " ".join(done.notes)


def test_the_baselines_dev_error_is_that_of_its_recipe_without_dev(lab):
    given = [*SMALL_CORPUS, "corpus.snr=-10", "model.mixtures=2", "graph.final.params.epochs=1"]
    done = run("experiment=baseline", *given, *QUIET)
    settings = {k: v for k, v in done.config["corpus"].items() if k not in ("stage", "source")}
    features = add_deltas(mfcc(load_speech(synthesize_corpus(**settings))))
    model = grow_mixtures(flat_start(features, silence_states=1), features, 2, epochs=3)
    honest, flattering = (
        decode(trained, features, make_grammar(features), "dev")["hypothesis"].tolist()
        for trained in (train(model, features, epochs=1), done.models["baseline"].model)
    )
    assert done.table("dev_errors")["hypothesis"].tolist() == honest != flattering
    assert len(read_rows(done.folder / "dev_results.csv")) == 1


def test_a_run_stands_without_its_dev_errors(lab, capsys):
    lab.flag("break-dev8")
    assert lab.run("experiment=toy_dev") == 0
    assert "There are no dev errors: dev8 is broken" in (lab.output / "report.md").read_text()
    assert lab.statuses()["dev/judged[system=large]"] == "skipped"
    assert "FAILED" not in capsys.readouterr().err and lab.error_rates()["large"] == 12.5


@pytest.mark.parametrize("wanted", [True, False])
def test_dev_errors_can_be_turned_off(lab, wanted):
    stages = plan("experiment=baseline", *SMALL_CORPUS, f"dev_errors={wanted}")["stage"]
    derived = [name.partition("[")[0] for name in stages if name.startswith("dev/")]
    assert derived == ["dev/final", "dev/decoded"] * wanted


def test_a_stage_that_gathers_tests_gets_their_dev_errors_whatever_its_name(lab):
    (lab.folder / "last_of.py").write_text("def pick(tables):\n    return [*tables.values()][-1]")
    node = "+graph.last={stage:last_of.pick,gather:{tables:{from:judged,over:system}}}"
    errors = "outputs.errors=[{from:last,labels:{system:large}}]"
    assert lab.run("experiment=toy_dev", node, errors, "report=null") == 0
    assert lab.error_rates() == {"large": 12.5}
    assert [row["error_rate"] for row in read_rows(lab.output / "dev_results.csv")] == ["15.0"]


def test_dev_errors_take_only_the_first_seed(lab):
    seeds = ["+graph.speech.for_each.seed=[3,4]", "+graph.speech.params.split_seed='<seed>'"]
    stages = plan("experiment=baseline", *SMALL_CORPUS, *seeds)["stage"]
    dev = stages[stages.str.startswith("dev/")]
    assert len(dev) and dev.str.contains("seed=3").all() and stages.str.contains("seed=4").any()
