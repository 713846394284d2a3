"""The recipes compute what the releases' YAML does, and additions to that YAML still work."""

from functools import cache, partial

import pytest
import yaml

from hmmlab.conf.compat import config_keys, yaml_graphs
from hmmlab.conf.compat.adapters import overrides as legacy
from hmmlab.pipeline.graph.functions import find_stage
from hmmlab.pipeline.jobs.composing.compose import compose
from hmmlab.pipeline.jobs.planning import _expanded, expand_experiment
from tests.released.addresses import address_in
from tests.stages.corpora.trees import write

EXPERIMENTS = sorted(file.stem for file in config_keys.YAML_GRAPHS.glob("experiment/*.yaml"))
REDESIGNED = ("hernando", "kurimo", "chengalvarayan", "windmann")
"""These have other corpora or defaults than in the releases, but keep their nodes."""
LATER_OUTPUTS = ("runs", "noisy_runs", "passes", "errors_by_noise")
stage_of = cache(lambda name: find_stage(name, "hmmlab.stages"))


def is_kept_only_by_yaml(instance):
    """The recipes keep no fold, and of `triphone`'s lattices only the SAT model's."""
    if instance.node == "first_pass_lattices":
        return instance.labels.get("acoustic_model", "sat") != "sat"
    return instance.stage == "corpora.splits.hold_out_speakers"


def computed(settings):
    """What each instance and each output is computed from. `copy.copy` only names a value."""
    graph, digests, calls = _expanded(settings), {}, {}  # planning would refuse the marks
    address = partial(address_in, digests)
    for instance in graph.instances:
        inputs = {argument: address(link) for argument, link in instance.inputs.items()}
        if instance.stage == "copy.copy":
            digests[instance] = inputs["x"]
            continue
        if (written := repr((instance.stage, instance.params, *inputs))) not in calls:
            stage, params = stage_of(instance.stage), dict(instance.params)
            mark = params.pop("mark", None)
            calls[written] = repr((stage.dotted, stage.bind(params, inputs), mark))
        digests[instance] = hash((calls[written], repr(sorted(inputs.items())))), ()
    instances = {
        (i.node, frozenset(i.labels.items())): (
            digest,
            i.source,
            i.keep and not is_kept_only_by_yaml(i),
        )
        for i, digest in digests.items()
    }
    outputs = {
        name: [(item.labels, address(item.link)) for item in items]
        for name, items in graph.outputs.items()
        if name not in LATER_OUTPUTS
    }
    return instances, outputs


def calls_by_node(settings, nodes):
    """The stages that each node calls, and the mark that reaches them."""
    calls = {}
    for instance in _expanded(settings).instances:
        if instance.node in nodes and instance.stage != "copy.copy":
            call = stage_of(instance.stage).dotted, instance.params.get("mark") == instance.node
            calls.setdefault(instance.node, set()).add(call)
    return calls


def has_recipes(settings):
    return any("recipe" in (node or {}) for node in settings.config["graph"].values())


def in_yaml(monkeypatch, *command):
    with monkeypatch.context() as patch:
        patch.setattr(legacy, "needs_yaml_graph", lambda *_: True)
        settings = compose(*command)
    assert not has_recipes(settings)
    return settings


def unordered(outputs):
    """A saved model's own labels may be more than those of the node that named it."""
    return {
        name: sorted(
            repr((labels["system"] if name == "models" else sorted(labels.items()), digest))
            for labels, digest in items
        )
        for name, items in outputs.items()
    }


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_recipes_compute_the_same_and_each_node_takes_the_same_overrides(lab, monkeypatch, name):
    command = [f"experiment={name}", "data=open"]
    changed = yaml_graphs.CHANGED.get(f"experiment/{name}", ())
    nodes = in_yaml(monkeypatch, command).config["graph"]
    kept = [node for node in nodes if nodes[node] and f"graph.{node}" not in changed]
    # A parameter of each node must reach the same instances, also where another node repeats it.
    marked = [node for node in kept if f"graph.{node}.params" not in changed]
    marks = {"graph": {node: {"params": {"mark": node}} for node in marked}}
    text = f"# @package _global_\ndefaults: [{name}, _self_]\n{yaml.safe_dump(marks)}"
    write(lab.folder, {"experiment/mine.yaml": text})
    command = (
        ["experiment=mine", "data=open", *["seeds.open=[0,1,2]"] * (name == "potamianos")],
        lab.folder,
    )
    settings = compose(*command)
    (old, old_outputs), (new, new_outputs) = map(
        computed, (in_yaml(monkeypatch, *command), settings)
    )
    assert has_recipes(settings) and len(kept) > 15
    if name in REDESIGNED:
        old, new = (
            calls_by_node(each, kept) for each in (in_yaml(monkeypatch, *command), settings)
        )
        assert [node for node in old if old[node] - new.get(node, set())] == []
        assert old_outputs.keys() <= new_outputs.keys()
        return
    old, new = ({k: v for k, v in each.items() if k[0] in kept} for each in (old, new))
    assert {key[0] for key in old if old[key] != new.get(key)} == set()
    assert unordered(old_outputs) == unordered(new_outputs)
    for output in ("errors", "dev_errors"):  # their order is that of the rows of results.csv
        assert old_outputs.get(output) == new_outputs.get(output)


@pytest.mark.parametrize(
    ("command", "is_yaml"),
    [
        ("triphone +graph.mmi.params.epochs=2 graph.hclg.inputs.silprobs=null", False),
        ("triphone graph.mmi=null size.states=40 outputs.sizes=null", False),
        ("triphone ~graph.mmi", True),
        ("triphone graph.first_pass_lattices.for_each.split=[dev,test]", True),
        ("triphone acoustic_models.sat.trained=lda", True),
        ("triphone seed=${graph.mce.params.batch}", True),
        ("hernando graph.norm.for_each.m=[2]", False),
        ("hernando +graph.decoded.for_each.system.mine.model=conventional", True),
        ("potamianos exponents.rate=3", False),
        ("potamianos cross_validation.dev_fraction=0.3", True),
        ("baseline refine=mce graph.final.params.epochs=1", False),
        ("baseline refine=mce graph.final.inputs.model=initial", True),
        ("at_scale graph.mce.params.slope=3", True),
        ("windmann graph.sizes.inputs.recognizer=systems", True),
    ],
)
def test_an_override_has_the_effect_that_it_had_on_the_yaml(monkeypatch, command, is_yaml):
    command = f"experiment={command}".split()
    settings = compose(command)
    assert has_recipes(settings) != is_yaml
    if not is_yaml:
        expected = unordered(computed(settings)[1])
        if command[0].partition("=")[2] not in REDESIGNED:
            assert unordered(computed(in_yaml(monkeypatch, command))[1]) == expected
        choices = [text for text in command if text.startswith(("experiment=", "refine="))]
        assert unordered(computed(compose(choices))[1]) != expected


@pytest.mark.parametrize(
    ("files", "is_yaml"),
    [
        ({"": "graph: {mine: {stage: copy.copy, inputs: {x: 'hclg[acoustic_model=sat]'}}}"}, False),
        (
            {"": "graph: {mine: {stage: copy.copy, inputs: {y: decoded, x: <system.features>}}}"},
            True,
        ),
        ({"": "graph: {decoding: {stage: copy.copy, inputs: {x: sat}}}"}, True),
        ({"": "graph: {mine: {use: '${graph.mmi}'}}"}, True),
        (
            {
                "graph/sat_recipe.yaml": config_keys.released_file("graph/sat_recipe").read_text()
                + "\n#"
            },
            True,
        ),
    ],
)
def test_a_file_that_builds_on_an_experiment_gets_the_graph_that_it_needs(lab, files, is_yaml):
    text = "# @package _global_\ndefaults: [triphone, _self_]\n" + files.get("", "")
    write(lab.folder, {"experiment/mine.yaml": text} | {k: v for k, v in files.items() if k})
    settings = compose(["experiment=mine"], lab.folder)
    assert has_recipes(settings) != is_yaml and computed(settings)[1]["errors"]


def test_the_final_trainings_settings_reach_the_model_that_is_tuned_on_dev():
    given = ["experiment=baseline", "refine=mce", "trainer=viterbi", "graph.final.params.epochs=1"]
    graph, _ = expand_experiment(compose(given))
    (before_dev,) = (instance for instance in graph.instances if instance.node == "before_dev")
    assert before_dev.params == {"epochs": 1, "method": "viterbi"}
    inputs = {argument: link.instance.node for argument, link in before_dev.inputs.items()}
    assert inputs == {"model": "trained", "features": "features"}


@pytest.mark.parametrize(
    "given",
    [
        "experiment=kurimo feature_vectors.basic.cepstra=12",
        "experiment=kurimo graph.features.for_each.vector.basic.cepstra=12",
        "experiment=mine",
    ],
)
def test_the_table_of_feature_vectors_shows_those_of_the_graph(lab, given):
    graph = "graph: {features: {for_each: {vector: {basic: {cepstra: 12}}}}}"
    sizes = "codebooks: {demo: {small: 1, large: 2}}"
    text = f"# @package _global_\ndefaults: [/report/kurimo, _self_]\n{sizes}\n{graph}"
    write(lab.folder, {"experiment/mine.yaml": text})
    config = compose(given.split(), lab.folder).config
    vectors = config["report"]["tables"]["feature_contents"]["params"]["vectors"]
    assert vectors == config["graph"]["features"]["for_each"]["vector"]
    assert vectors["basic"] == {"cepstra": 12}
