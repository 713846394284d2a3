import pytest
import yaml

from hmmlab.pipeline.graph.expansion import expand
from hmmlab.pipeline.graph.instances import Instance

CORPUS = [
    Instance("corpus", {"task": ("main", "main")}, "read"),
    Instance("corpus", {"task": ("other", "other")}, dropped=True),
]


def instances(text):
    graph = expand(yaml.safe_load(text), {}, {"corpus": CORPUS})
    return {instance.name: instance for instance in graph.instances if instance.node != "corpus"}


def supplied(instance, argument):
    supply = instance.inputs[argument]
    if isinstance(supply, dict):
        return {label: link.instance.name for label, link in supply.items()}
    return supply.instance.name


def test_inputs_are_matched_on_shared_axes_and_crossed_on_others():
    expanded = instances("""
        a: {stage: f, for_each: {fold: [0, 1]}}
        b: {stage: f, for_each: {fold: [0, 1], snr: [5, 10]}}
        c: {stage: f, inputs: {x: a, y: b}}
    """)
    pairs = {(supplied(c, "x"), supplied(c, "y")) for c in expanded.values() if c.node == "c"}
    assert pairs == {(f"a[fold={f}]", f"b[fold={f},snr={s}]") for f in (0, 1) for s in (5, 10)}


def test_an_own_axis_picks_the_matching_input():
    expanded = instances("""
        a: {stage: f, for_each: {fold: [0, 1, 2]}}
        b: {stage: f, for_each: {fold: [2]}, inputs: {x: a}}
    """)
    assert [name for name in expanded if name[0] == "b"] == ["b[fold=2]"]
    assert supplied(expanded["b[fold=2]"], "x") == "a[fold=2]"


def test_gather_removes_its_axes():
    expanded = instances("""
        a: {stage: f, for_each: {fold: [0, 1], k: [x, y]}}
        one: {stage: f, gather: {all: {from: a, over: [k]}}}
        both: {stage: f, gather: {all: {from: a, over: [k, fold]}}}
    """)
    assert supplied(expanded["one[fold=1]"], "all") == {"x": "a[fold=1,k=x]", "y": "a[fold=1,k=y]"}
    assert supplied(expanded["both"], "all")["y", 0] == "a[fold=0,k=y]"


def test_placeholders_keep_their_type_alone_and_become_text_inside_text():
    expanded = instances("""
        a:
          for_each: {size: {big: {states: 8, how: g}}}
          stage: module.<size.how>
          params: {n: <size.states>, name: "<size>-<size.states>", plain: "<<s>>"}
    """)["a[size=big]"]
    assert expanded.stage == "module.g"
    assert expanded.params == {"n": 8, "name": "big-8", "plain": "<s>"}


def test_use_is_merged_under_the_node_and_a_selection_is_not_inherited():
    expanded = instances("""
        a: {stage: f, for_each: {start: [flat, som], fold: [0]}}
        b:
          for_each:
            recipe:
              one: {from: som, does: {stage: g, params: {rate: 1, epochs: 5}}}
          use: <recipe.does>
          inputs: {model: "a[start=<recipe.from>].model"}
          params: {rate: 2}
    """)["b[fold=0,recipe=one]"]
    assert (expanded.stage, expanded.params) == ("g", {"rate": 2, "epochs": 5})
    assert supplied(expanded, "model") == "a[start=som,fold=0]"
    assert expanded.inputs["model"].attributes == ("model",)


def test_what_needs_a_dropped_corpus_or_a_null_node_is_left_out():
    expanded = instances("""
        a: {stage: f, inputs: {x: corpus}}
        b: {stage: f, inputs: {x: "a[task=other]"}}
        c: null
        d: {stage: f, inputs: {x: c}}
    """)
    assert list(expanded) == ["a[task=main]"]


def test_outputs_carry_their_axes_and_labels():
    nodes = {"a": {"stage": "f", "for_each": {"k": [1, 2]}}}
    outputs = {"errors": [{"from": "a", "labels": {"system": "k<k>"}}]}
    items = expand(nodes, outputs, {}).outputs["errors"]
    assert [item.labels for item in items] == [{"k": 1, "system": "k1"}, {"k": 2, "system": "k2"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{a: {stage: f, inputs: {x: b}}, b: {stage: f, inputs: {x: a}}}", "cycle: a -> b -> a"),
        ("{a: {stage: f, inputs: {x: a}}}", "cycle: a -> a"),
        ("{a: {stage: f, inputs: {x: corpsu}}}", "graph.a: .*did you mean 'corpus'"),
        ("{a: {stage: f, parms: {}}}", "unknown key 'parms'"),
        ("{a: {stage: f, params: {x: <fold>}}}", "<fold> names no axis"),
        ("{a: {stage: f, inputs: {x: 'corpus[task=mian]'}}}", "no task=mian"),
        ("{a: {stage: f, for_each: {k: [1, 1]}}}", "a value twice"),
        ("{a: {stage: f, gather: {x: {from: corpus}}}}", "needs 'over'"),
        ("{a: {params: {}}}", "'stage' must be"),
        ("{corpus: {stage: f}}", "built-in"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        instances(text)
