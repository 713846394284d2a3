import re
import shutil

import pytest

from hmmlab.pipeline.jobs.composing.compose import compose
from hmmlab.pipeline.jobs.composing.unused_keys import unused_key_warnings
from tests.pipeline.conftest import TOY


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model.mixture=4", "did you mean 'model.mixtures'?"),
        ("modle.mixtures=4", "did you mean 'model.mixtures'?"),
        ("mixtures=4", "did you mean 'model.mixtures'?"),
        ("feature=lpc", "did you mean 'features'?"),
        ("features=lcp", "did you mean 'lpc'?"),
        ("graph.traind.params.epochs=1", "did you mean 'graph.trained.params.epochs'?"),
        ("features.channels=26", "did you mean '+graph.cepstra.params.channels'?"),
        ("graph.cepstra.params.channels=26", "write +graph.cepstra.params.channels=..."),
        ("refine.rate=5", "a setting of refine=filters, gpd_weights, lvq2, mce only"),
        ("corpus.path=x", "add corpus=NAME"),
        ("zebra=1", "there is no setting 'zebra'; `--cfg job`"),
    ],
)
def test_a_mistyped_key_names_the_nearest_real_one(override, message):
    with pytest.raises(ValueError) as raised:
        compose(["experiment=baseline", override])
    assert message in str(raised.value) and f"use +{override}" not in str(raised.value)


@pytest.mark.parametrize("more", [["model.mixture=2"], ["model.mixture=2,4", "-m"]])
def test_the_command_line_gives_no_advice_to_add_a_mistyped_key(lab, capsys, more):
    assert lab.run(*more) == 1
    printed = capsys.readouterr().err
    assert "did you mean 'model.mixtures'" in printed and "+" not in printed


def test_a_group_that_the_experiment_lacks_is_named():
    with pytest.raises(ValueError, match=r"hernando has no choice of refine; .*features"):
        compose(["experiment=hernando", "refine=mce"])


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        (["+model.mixture=2"], "nothing reads model.mixture; did you mean 'model.mixtures'?"),
        (["model.states=2"], "nothing reads model.states in this run"),
        (["+a=1", "+b=${a}"], "nothing reads a "),
        (["+by={demo:2,open:3}", "by.open=4", "seed=${by.${data.name}}"], "nothing reads by.open"),
        (["+graph.spare={stage:toy_stages.numbers}"], "no output of this run needs the node spare"),
        (["+a=1", "+b=${a}", "seed=${b}", "threshold=2", "data=open", "report.title=x"], None),
        (["+by={demo:2,open:3}", "by.demo=4", "seed=${by.${data.name}}"], None),
        (["+a.b=2", "+a.c='${.b}'", "seed=${a.c}"], None),
        (["+a=2", "seed=${oc.select:a,0}"], None),
    ],
)
def test_a_setting_that_nothing_reads_gets_a_warning(lab, capsys, overrides, warning):
    assert lab.run(*overrides, command="plan") == 0
    printed = re.sub(r"warning: .*toy_stages.py.*", "", capsys.readouterr().err)  # its environment
    assert warning in printed if warning else "warning" not in printed


def test_so_does_one_in_the_users_file_unless_it_is_an_anchor(lab):
    shutil.copytree(TOY, "own")
    (lab.folder / "own" / "experiment" / "mine.yaml").write_text(
        "# @package _global_\ndefaults: [toy, _self_]\nmodel: {mixture: 4}\nrate: 3\n"
        "shared: &shared {count: 9}\ngraph: {judged: {params: *shared}}\n"
    )
    settings = compose(["experiment=mine"], lab.folder / "own")
    named = [
        warning.split()[2].rstrip(";")
        for warning in unused_key_warnings(settings, settings.config["graph"])
    ]
    assert named == ["model.mixture", "rate"]


def test_an_option_that_a_later_file_overrules_gets_a_warning(lab):
    (lab.folder / "experiment").mkdir()
    (lab.folder / "experiment" / "mine.yaml").write_text(
        "# @package _global_\ndefaults: [baseline, _self_]\ngraph: {cepstra: {stage: a.b}}"
    )
    settings = compose(["experiment=mine", "features=etsi", "init=codebooks"], lab.folder)
    assert list(unused_key_warnings(settings, settings.config["graph"])) == [
        "features=etsi does not take full effect: a later file sets graph.cepstra.stage"
    ]


@pytest.mark.parametrize(
    ("given", "text", "is_warned_of"),
    [
        ("experiment=baseline features=mine", "graph: {cepstra: {params: {cepstra: 8}}}", True),
        ("experiment=baseline +extra=mine", "outputs: {more: [{from: cepstra}]}", True),
        ("experiment=mine", "graph: {a: {stage: copy.copy}}", True),
        ("experiment=mine", "# @package _global_\ngraph: {a: {stage: copy.copy}}", False),
        ("experiment=baseline +extra=mine seed=${extra.outputs}", "outputs: 3", False),
    ],
)
def test_a_forgotten_package_header_is_named(lab, given, text, is_warned_of):
    group = re.search(r"(\w+)=mine", given)[1]
    (lab.folder / group).mkdir()
    (lab.folder / group / "mine.yaml").write_text(text)
    warnings = " ".join(compose(given.split(), lab.folder).warnings)
    assert ("mine.yaml lacks the first line `# @package _global_`" in warnings) == is_warned_of
