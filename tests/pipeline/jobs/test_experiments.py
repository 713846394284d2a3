import re
from importlib.resources import files

import numpy as np
import pytest
import yaml

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.composing.groups import defaults_list
from hmmlab.pipeline.jobs.composing.search_path import packaged_folder
from hmmlab.stages.corpora.media.audio import wav_bytes

EXPERIMENTS = sorted(
    entry.name.removesuffix(".yaml") for entry in (files("hmmlab.conf") / "experiment").iterdir()
)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_packaged_experiment_names_real_stages_and_parameters(
    name, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("HMMLAB_WORK", str(tmp_path))
    one_job = ["training_set=quarter", "size_factor=1"] * (name == "model_size")
    assert main(["plan", f"experiment={name}", "download=false", *one_job]) == 0
    assert " 0 cached" in capsys.readouterr().out


def test_the_packaged_yaml_is_short_and_holds_no_programs():
    conf = packaged_folder()
    texts = {f.relative_to(conf): f.read_text("utf-8") for f in conf.glob("*/*.yaml")}
    assert len(EXPERIMENTS) == 11 and len(texts) > 60
    for file, text in texts.items():
        assert not re.search(r"copy\.copy|\$\{(oc\.[\w.]+:)?graph\b", text), file
        if file.parent.name in ("experiment", "graph"):
            assert len(text.splitlines()) <= 100, file
            assert not any(isinstance(token, yaml.AnchorToken) for token in yaml.scan(text)), file
    for name in EXPERIMENTS:  # nor is the released YAML included from elsewhere
        loaded = defaults_list([f"experiment={name}"], None)
        assert {default.file.relative_to(conf) for default in loaded[1:]} <= texts.keys()


def test_the_help_lists_no_file_that_only_serves_earlier_releases(lab, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["run", "--help"])
    printed = capsys.readouterr().out
    assert "experiment: aligner" in printed and not re.search("compat|sat_recipe", printed)


@pytest.fixture
def recordings(lab):
    """The overrides for a manifest of two speakers, without splits or video."""
    rows, random = ["audio,text,speaker"], np.random.default_rng(0)
    for number in range(8):
        (lab.folder / f"{number}.wav").write_bytes(wav_bytes(random.normal(0, 0.1, 4000), 8000))
        rows.append(f"{number}.wav,{'ab'[number % 2]},{'xy'[number // 4]}")
    (lab.folder / "recordings.csv").write_text("\n".join(rows))
    usual = ["workers=1", "tracking=false", f"output={lab.output}"]
    return ["corpus=manifest", "corpus.path=recordings.csv", *usual]


@pytest.mark.parametrize(
    ("name", "message"), [("potamianos", "has no video for 0, 1"), ("kurimo", "need a lexicon")]
)
def test_an_unsuitable_corpus_is_refused_before_any_training(
    lab, recordings, capsys, name, message
):
    for command in ("plan", "run"):
        assert main([command, f"experiment={name}", *recordings]) == 1
        assert message in capsys.readouterr().err
    assert [stage for stage, status in lab.statuses().items() if status == "computed"] == [
        "corpus[task=main]"
    ]


def test_cross_validation_withdraws_the_note_on_the_split_that_it_replaces(lab, recordings, capsys):
    (lab.folder / "experiment").mkdir()
    (lab.folder / "experiment" / "folds.yaml").write_text(
        """# @package _global_
graph:
  speech: {stage: corpora.media.speech.load_speech, inputs: {corpus: corpus}}
  fold:
    stage: corpora.splits.hold_out_speakers
    inputs: {dataset: speech}
    params: {fold: 0, folds: 2}
  example: {stage: corpora.media.selection.pick_example, inputs: {speech: fold}}
  sound: {stage: corpora.media.selection.as_wav, inputs: {speech: example}}
outputs:
  files: [{from: sound}]
"""
    )
    assert main(["run", "-cd", str(lab.folder), "experiment=folds", *recordings]) == 0
    stderr = capsys.readouterr().err
    assert "for cross-validation" in stderr and "it has no test set" not in stderr


def test_a_claim_follows_one_that_exists():
    reports = (files("hmmlab.conf") / "report").iterdir()
    claims = {
        f"{file.name.removesuffix('.yaml')}.{name}": claim
        for file in reports
        for name, claim in yaml.safe_load(file.read_text("utf-8")).get("claims", {}).items()
    }
    followed = {claim["follows"] for claim in claims.values() if "follows" in claim}
    assert followed and followed <= claims.keys()
