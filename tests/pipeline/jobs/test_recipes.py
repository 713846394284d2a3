"""The nodes of a user's recipe are planned, overridden and read like any others."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from hmmlab.pipeline import plan, run
from hmmlab.pipeline.cli.main import main
from tests.pipeline.conftest import SMALL_CORPUS, TOY, TOY_RATES
from tests.stages.corpora.trees import write

RECIPE = """from toy_stages import echo, fit, judge


def compare(graph, data, sizes: dict[str, int]):
    models = {}
    for system, size in sizes.items():
        each = graph.labelled(system=system)
        models[system] = each.add("fitted", fit, data=data, size=size)
        graph.output("errors", each.add("judged", judge, model=models[system], count=40))
    graph.add("sizes", echo, by_system=graph["fitted"].size.gathered("system"), tag="<s>")
    return models
"""
EXPERIMENT = """# @package _global_
graph:
  data: {stage: toy_stages.numbers}
  compared:
    recipe: my_recipes.compare
    inputs: {data: data}
    params: {sizes: {small: 2, large: 8}}
  largest: {stage: toy_stages.echo, inputs: {size: compared.large.size}}
"""
QUICK = "workers=1", "tracking=false"


@pytest.fixture
def own(lab):
    folder = lab.folder / "own"
    shutil.copytree(TOY, folder)
    write(folder, {"my_recipes.py": RECIPE, "experiment/mine.yaml": EXPERIMENT})
    return folder


def rates(done):
    return dict(zip(done.results.system, done.results.error_rate, strict=True))


def test_a_recipe_gives_the_names_and_keys_of_the_same_stages_in_yaml(own):
    def keys(experiment):
        stages = plan(f"experiment={experiment}", config_dir=own)
        return dict(zip(stages.stage, stages.key, strict=True))

    assert keys("mine") == keys("toy") and "judged[system=large]" in keys("mine")


def test_an_edited_recipe_recomputes_only_the_calls_that_change(own, lab):
    assert rates(run("experiment=mine", *QUICK, config_dir=own)) == TOY_RATES
    calls = lab.calls()
    write(own, {"my_recipes.py": RECIPE.replace("size=size", "size=min(size, 4)")})
    assert rates(run("experiment=mine", *QUICK, config_dir=own)) == {"small": 50, "large": 25}
    assert lab.calls() - calls == {"fit4": 1, "judge4": 1}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("graph.judged.params.threshold=2", {"small": 100, "large": 25}),
        ("+graph.judged.params.threshold=2", {"small": 100, "large": 25}),
        ("graph.compared.params.sizes.large=4", {"small": 50, "large": 25}),
        (
            "graph.judged.for_each.level=[1,2] graph.judged.params.threshold='<level>' "
            "outputs.errors=[{from:'judged[system=large]',labels:{system:'t<level>'}}]",
            {"t1": 12.5, "t2": 25},
        ),
    ],
)
def test_an_override_reaches_every_call_of_a_node(own, capsys, given, expected):
    assert rates(run("experiment=mine", *given.split(), *QUICK, config_dir=own)) == expected
    assert not re.search("nothing reads|has no effect", capsys.readouterr().err)


def test_a_recipes_node_has_a_value_even_if_its_system_was_left_out(own, lab):
    done = run("experiment=mine", "systems=[small]", *QUICK, config_dir=own)
    assert set(lab.calls()) == {"numbers", "fit2", "judge2"} and done.value("fitted").size == 2
    assert done.value("fitted[system=large].size") == 8
    assert done.value("largest") == {"size": 8}
    assert done.value("sizes") == {"by_system": {"small": 2, "large": 8}, "tag": "<s>"}
    assert main(["cache", "prune"]) == 0
    assert done.value("fitted[system=small].size") == 2 and lab.calls()["fit2"] == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("graph.judgd.params.count=2", "no recipe adds such a node; did you mean 'judged'?"),
        ("graph.judged.params.cuont=2", "no argument 'cuont'; did you mean 'count'?"),
        ("graph.fitted.for_each.system=[a]", "sets the labels of fitted on the axis system"),
        ("graph.fitted=null", "keeps nothing"),
        ("graph.compared.recipe=my_recipes.compar", "did you mean 'compare'?"),
        ("+graph.compared.params.size=2", "graph.compared: compare has no argument 'size'"),
        ("+graph.compared.for_each.a=[1]", "has only inputs and params, and no 'for_each'"),
        ("graph.compared.inputs.data=compared", "a cycle: compared -> compared"),
        ("graph.largest.inputs.size=compared.larg", "no 'larg'; did you mean 'large'?"),
    ],
)
def test_plan_explains_a_wrong_setting(own, capsys, given, message):
    assert main(["plan", "-cd", str(own), "experiment=mine", given]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("right", "wrong", "message", "line"),
    [
        ("sizes.items()", "sizes['x']", "KeyError", 6),
        ("labelled(system=system)", "labelled()", "fitted is added twice", 8),
        ('"fitted", fit,', '"fitted", lambda: 0,', "at the top level of a module", 8),
        ("data=data", "data=[data]", "passed as a dict of nodes", 8),
        ('"errors", each', '"errors", 3, each', "takes nodes, not 3", 9),
    ],
)
def test_a_mistake_in_a_recipe_is_shown_at_its_line(own, capsys, right, wrong, message, line):
    write(own, {"my_recipes.py": RECIPE.replace(right, wrong)})
    assert main(["plan", "-cd", str(own), "experiment=mine"]) == 1
    printed = capsys.readouterr().err
    assert "graph.compared: " in printed and message in printed and "Traceback" not in printed
    assert f'File "{own / "my_recipes.py"}", line {line}, in compare' in printed


def test_the_manuals_example_runs(lab):
    page = (Path(__file__).parents[3] / "docs" / "recipes.md").read_text("utf-8")
    files = re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", page, re.DOTALL)
    write(lab.folder, dict(files))
    for command in re.search(r"```sh\n(.*?)\n```", page, re.DOTALL)[1].splitlines():
        assert main([*shlex.split(command)[1:], *SMALL_CORPUS, *QUICK]) == 0, command
    errors = lab.error_rates()
    assert list(errors) == ["mix1", "mix2", "mix4"] and max(errors.values()) < 50
    assert lab.statuses()["grown[task=main,system=mix4]"] == "computed"
