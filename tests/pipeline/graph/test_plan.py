import cProfile
import pstats
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.pipeline.graph.code import code_digests, unload_user_code
from hmmlab.pipeline.graph.expansion import expand
from hmmlab.pipeline.graph.plan import Planner
from hmmlab.pipeline.modules import add_import_folders
from tests.pipeline.conftest import TOY

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 3) | st.sampled_from([0.5, 1.0, "1", "a", ""]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def plan_of(tmp_path_factory):
    memos = tmp_path_factory.mktemp("memos")

    def plan(nodes):
        add_import_folders([str(TOY)])
        graph = expand(nodes, {"kept": [{"from": list(nodes)[-1]}]}, {})
        return Planner("hmmlab.stages", memos).plan(graph)

    return plan


@given(VALUES, VALUES)
def test_keys_are_equal_exactly_when_parameters_are(plan_of, first, second):
    def key(name, value):
        source = {"stage": "toy_stages.echo", "params": {"x": value}}
        follower = {"stage": "toy_stages.echo", "inputs": {"y": name}}
        return plan_of({name: source, f"after_{name}": follower}).targets[0].key

    assert key("one", first) == key("another", first)
    assert (key("one", first) == key("one", second)) == (repr(first) == repr(second))


def test_a_default_that_is_spelled_out_keeps_the_key(plan_of):
    def key(params):
        return plan_of({"a": {"stage": "toy_stages.numbers", "params": params}}).targets[0].key

    assert key({}) == key({"seed": 0, "count": 40.0}) != key({"seed": 1})


def test_a_source_is_keyed_by_the_content_of_its_files(plan_of, tmp_path):
    def key(folder):
        node = {"stage": "toy_stages.list_files", "source": True, "params": {"path": str(folder)}}
        return plan_of({"a": node}).targets[0].key

    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "a.txt").write_text("one")
    before = key(tmp_path / "here")
    shutil.copytree(tmp_path / "here", tmp_path / "there")
    (tmp_path / "here" / "a.txt").write_text("two")
    assert key(tmp_path / "there") == before != key(tmp_path / "here")


def test_code_digests_follow_imports_but_not_comments(tmp_path):
    files = {
        "keyed_top": "def f():\n    import keyed_middle\n",
        "keyed_middle": "from keyed_bottom import X\nimport numpy\n",
        "keyed_bottom": "X = 1\n",
        "keyed_apart": "Y = 1\n",
    }

    def digests(**changes):
        for name, text in (files | changes).items():
            (tmp_path / f"{name}.py").write_text(text)
        add_import_folders([str(tmp_path)])
        unload_user_code()
        return code_digests("keyed_top", tmp_path / "memos")

    before = digests()
    assert set(before) == {"keyed_top", "keyed_middle", "keyed_bottom", "library numpy"}
    assert digests(keyed_apart="Y = 2", keyed_bottom='"""Text."""\nX = 1  # one\n') == before
    assert digests(keyed_bottom="X = 2") != before


def test_the_code_of_a_stage_includes_the_kernels_that_it_calls(tmp_path):
    modules = code_digests("hmmlab.stages.decoding.decode", tmp_path)
    assert "hmmlab.stages.search.trellis_kernels" in modules
    assert not any(name.startswith("hmmlab.pipeline") for name in modules)


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ({"stage": "toy_stages.numbres"}, "did you mean 'numbers'"),
        ({"stage": "features.mfc.mfcc"}, "did you mean 'mfcc'"),
        ({"stage": "toy_stages.numbers", "params": {"sede": 1}}, "no argument 'sede'"),
        ({"stage": "toy_stages.numbers", "params": {"seed": "x"}}, "'seed' must be a whole number"),
        ({"stage": "toy_stages.fit", "params": {"size": 1}}, "needs 'data'"),
        ({"stage": "toy_stages.echo", "inputs": {"x": "fitted.histroy"}}, "no 'histroy'"),
    ],
)
def test_nodes_are_checked_against_their_functions(plan_of, node, message):
    fitted = {"stage": "toy_stages.fit", "params": {"size": 1, "data": []}}
    with pytest.raises(ValueError, match=f"graph.a: .*{message}"):
        plan_of({"fitted": fitted, "a": node})


def test_the_work_of_planning_grows_linearly_with_the_nodes(plan_of):
    def calls(size):
        axes, params = {"a": list(range(size)), "b": list(range(size))}, {"a": "<a>", "b": "<b>"}
        nodes = {
            "first": {"stage": "toy_stages.echo", "for_each": axes, "params": params},
            "second": {"stage": "toy_stages.echo", "inputs": {"x": "first"}},
        }
        with cProfile.Profile() as profile:
            assert len(plan_of(nodes).distinct) == 2 * size**2
        return pstats.Stats(profile).total_calls

    calls(1)  # so that imports do not count
    assert calls(40) < 4.5 * calls(20)


def test_sources_whose_parameters_have_the_same_repr_are_read_apart(plan_of):
    first, second = np.zeros(5000), np.zeros(5000)
    second[2500] = 1
    assert repr(first) == repr(second)
    source = {"stage": "toy_stages.echo", "source": True}
    nodes = {"a": source | {"params": {"x": first}}, "b": source | {"params": {"x": second}}}
    plan = plan_of(nodes | {"both": {"stage": "toy_stages.echo", "inputs": {"a": "a", "b": "b"}}})
    assert [need.value["x"].sum() for need in plan.targets[0].needs] == [0, 1]
    assert len(repr(plan)) < 200
