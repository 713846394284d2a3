import re
from importlib.resources import files

from hmmlab.pipeline.cli.main import main
from tests.pipeline.conftest import TOY


def listed(capsys, *arguments):
    assert main(["stages", *arguments]) == 0
    return capsys.readouterr().out


def test_a_stage_is_shown_with_its_inputs_parameters_and_defaults(capsys):
    shown = listed(capsys, "subtract_mean")
    assert shown.startswith("features.cmvn.subtract_mean -> Features\n")
    assert "inputs  features: Features\n" in shown
    assert "params  per: utterance | speaker | none | auto = utterance\n" in shown


def test_every_stage_of_the_packaged_files_is_listed_and_no_helper(capsys):
    names = set(re.findall(r"^(\S+) ->", listed(capsys), re.MULTILINE))
    texts = "".join(file.read_text("utf-8") for file in files("hmmlab.conf").rglob("*.yaml"))
    assert set(re.findall(r"stage: ([\w.]+)", texts)) - names == {"copy.copy"}
    assert "corpora.splits.limit_training" in names and "training.clustering.kmeans" not in names


def test_the_word_may_be_a_former_name_a_parameter_or_a_users_module(lab, capsys):
    assert listed(capsys, "corpora.media.speech.load_speech").startswith(
        "corpora.media.speech.load"
    )
    assert "features.lpc.lpc_cepstra" in listed(capsys, "preemphasis")
    assert "threshold: float = 1.0" in listed(capsys, "toy_stages", "-cd", str(TOY))
    assert main(["stages", "zebra"]) == 1
