"""A release's experiment files and keys keep working."""

import shutil

import pytest
import yaml

from hmmlab.pipeline import plan, run
from hmmlab.pipeline.jobs.composing.compose import compose
from hmmlab.pipeline.jobs.composing.errors import dotted_keys
from tests.pipeline.conftest import SMALL_CORPUS, TOY
from tests.stages.corpora.trees import write

PAPERS = ["hernando", "kurimo", "potamianos", "chengalvarayan", "windmann"]


@pytest.mark.parametrize("name", ["baseline", *PAPERS, "combined"])
def test_a_copy_of_an_experiment_plans_and_its_keys_are_still_there(release, lab, capsys, name):
    (lab.folder / "experiment").mkdir()
    shutil.copy(release / "conf" / "experiment" / f"{name}.yaml", lab.folder / "experiment")
    stages = plan(
        f"experiment={name}", *SMALL_CORPUS * (name != "potamianos"), config_dir=lab.folder
    )
    assert stages["stage"].str.startswith("dev/").any()
    assert "nothing reads" not in capsys.readouterr().err
    old, new = (compose([f"experiment={name}"], folder) for folder in (lab.folder, None))
    assert "takes the place of hmmlab's" in old.warnings[0]
    lost = set(dotted_keys(old.config)) - set(dotted_keys(new.config))
    assert not lost


def test_a_copy_of_all_the_configuration_gives_todays_baseline(release, lab):
    given = [
        "experiment=baseline",
        *SMALL_CORPUS,
        "model.mixtures=1",
        "tracking=false",
        "workers=1",
    ]
    old, new = run(*given, config_dir=release / "conf"), run(*given)
    assert old.config["graph"]["speech"]["stage"] == "corpora.speech.load_speech"
    assert old.results.equals(new.results)
    # Only the node that the release lacked, and what depends on it, is computed.
    rerun = {name.partition("[")[0] for name in new.stages.query("status != 'cached'")["stage"]}
    assert rerun == {"searched", "tuned", "decoded", "dev/decoded", "recognizer"}


def test_a_setting_may_still_be_named_like_one_of_the_groups(lab, capsys):
    shutil.copytree(TOY, "own")
    (lab.folder / "own" / "experiment" / "mine.yaml").write_text(
        "# @package _global_\ndefaults: [toy, _self_]\nfeatures: 4\ntrainer: fast\n"
        "model: {mixtures: '${features}'}\n"
    )
    given = ["-cd", "own", "experiment=mine"]
    assert lab.run(*given, "features=5", "trainer=viterbi", "+init=3", "report=null") == 0
    config = yaml.safe_load((lab.output / "config.yaml").read_text())
    assert [config[key] for key in ("trainer", "init", "report")] == ["viterbi", 3, None]
    assert (
        lab.error_rates()["large"] == 20 and "features=5" in (lab.output / "report.md").read_text()
    )
    assert lab.run(*given, "features=4,8", "--multirun") == 0
    assert lab.error_rates(lab.output / "1")["large"] == 12.5
    assert (lab.output / "sweep.csv").read_text().startswith("job,features,")


@pytest.mark.parametrize(
    ("defaults", "more", "stage"),
    [
        ("baseline, {/features: own}, {/init: own}, {/report: own}", [], "mfcc.mfcc"),
        ("baseline", ["+features=own", "+init=own", "+report=own"], "mfcc.mfcc"),
        ("baseline, hernando, {/init: own}, {/report: own}", [], "lpc.lpc_cepstra"),
    ],
)
def test_a_user_may_still_have_groups_of_those_names(lab, defaults, more, stage):
    files = {f"{group}/own.yaml": "title: Own" for group in ("features", "init", "report")}
    write(
        lab.folder,
        files | {"experiment/mine.yaml": f"# @package _global_\ndefaults: [{defaults}, _self_]"},
    )
    settings = compose(["experiment=mine", *more], lab.folder)
    config = settings.config
    assert config["init"]["title"] == config["report"]["title"] == "Own"
    assert config["graph"]["cepstra"]["stage"] == f"features.{stage}" and config["graph"]["trained"]
    assert not [one for one in settings.overrides if one.startswith("~")]
