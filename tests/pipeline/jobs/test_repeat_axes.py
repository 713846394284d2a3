"""Only the axes in `repeat_axes` are folds and seeds, whatever the others are called."""

import json
import shutil
from importlib.resources import files

import pytest
import yaml

from hmmlab.pipeline import load_run, plan, run, sweep
from hmmlab.pipeline.cli.main import main
from tests.pipeline.conftest import TOY, read_rows
from tests.stages.corpora.trees import write

QUIET = ("tracking=false", "workers=1")
SIZES = ("experiment=toy_sizes", *QUIET)


def planned_tests(axis, *overrides, config_dir=TOY):
    """How many test and dev stages the two systems get, with three values of this axis."""
    given = [f"+graph.data.for_each.{axis}=[4,5,6]", f"graph.data.params.seed='<{axis}>'"]
    stages = plan("experiment=toy_dev", *given, *overrides, config_dir=config_dir)["stage"]
    return stages.str.startswith("judged").sum(), stages.str.startswith("dev/").sum()


@pytest.mark.parametrize(
    ("axis", "overrides", "counts"),
    [
        ("order", [], (6, 6)),
        ("draw", ["evidence=quick"], (6, 6)),
        ("seed", ["evidence=quick", "repeat_axes.seeds=[]"], (6, 6)),
        ("order", ["repeat_axes.seeds=[order]"], (6, 2)),
        ("order", ["repeat_axes.seeds=order", "evidence=quick"], (2, 2)),
        ("part", ["repeat_axes.folds=[part]"], (6, 6)),
        ("part", ["repeat_axes.folds=[part]", "dev_folds=first"], (6, 2)),
        ("part", ["repeat_axes.folds=[part]", "evidence=quick"], (2, 2)),
    ],
)
def test_only_declared_axes_are_cut(lab, axis, overrides, counts):
    assert planned_tests(axis, *overrides) == counts


@pytest.mark.parametrize("mistake", ["repeat_axes=seed", "+repeat_axes.draws=[draw]"])
def test_a_declaration_of_another_form_is_refused(lab, mistake):
    with pytest.raises(ValueError, match="repeat_axes"):
        planned_tests("seed", mistake)


@pytest.mark.usefixtures("direct_uploads")
def test_another_axis_gets_its_own_rows_files_closing_lines_and_mlflow_runs(lab, capsys):
    assert lab.run("experiment=toy_sizes", "tracking=true") == 0
    rows = read_rows(lab.output / "results.csv")
    assert [(row["system"], row["size"], row["error_rate"], row["runs"]) for row in rows] == [
        (system, *row, "2.0") for system in "ab" for row in (("4", "25.0"), ("8", "12.5"))
    ]
    names = {file.name for file in (lab.output / "hypotheses").glob("toy.clean.a.*")}
    assert names == {f"toy.clean.a.size_{n}{again}.trn" for n in "48" for again in ("", ".run2")}
    printed = " ".join(capsys.readouterr().out.split())
    assert "toy clean a size=8 12.50% errors in 80 words 15.00%" in printed
    for table in ("results", "dev_errors"):
        assert len(read_rows(lab.output / "tables" / f"{table}.csv")) == 4
    runs = {each.info.run_name: each.data for each in lab.mlflow_runs()[1]}
    child = runs["a size=8"]
    assert len(runs) == 5 and child.params["size"] == child.params["stage.fitted.size"] == "8"
    assert (child.metrics["error_rate"], child.metrics["dev_error_rate"]) == (12.5, 15)
    assert (runs["toy_sizes"].metrics["error_rate"], child.metrics["toy/loss"]) == (25, 1)


def test_a_sweep_chooses_among_the_values_of_another_axis_on_dev(lab):
    swept = sweep(*SIZES, "+graph.fitted.params.padding=0,1", config_dir=TOY)
    chosen = swept.results.query("chosen")[["system", "dev_error_rate", "error_rate"]]
    assert chosen.to_numpy().tolist() == [["a size=4", 5, 25]]
    compared = read_rows(swept.folder / "tables" / "comparison.csv")
    assert {row["system"] for row in compared} == {f"{s} size={n}" for s in "ab" for n in "48"}


def test_without_dev_errors_the_pooled_error_rate_is_warned_of(lab, capsys):
    assert lab.run("experiment=toy_sizes", "dev_errors=false") == 0
    assert "is pooled over size" in capsys.readouterr().err
    assert lab.run("experiment=toy_sizes", "dev_errors=false", "+choose_by.size=4") == 0
    assert "pooled" not in capsys.readouterr().err


def test_a_stored_run_without_a_declaration_pools_every_axis(lab):
    file = run(*SIZES, "evidence=quick", config_dir=TOY).folder / "run.json"
    record = json.loads(file.read_text())
    del record["config"]["repeat_axes"]
    record["notes"] = []
    for copy in (file, lab.workspace.runs / f"{record['id']}.json"):
        copy.write_text(json.dumps(record))
    assert load_run(file.parent).results["error_rate"].tolist() == [18.75, 18.75]
    assert main(["report", str(file.parent), "--output", "again"]) == 0
    assert "> **With evidence=quick" in (lab.folder / "again" / "report.md").read_text()


def test_a_configuration_without_a_declaration_knows_seeds_by_their_names(lab):
    shutil.copytree(TOY, "copy")
    # As in a copy of a whole conf folder, a file that differs from ours puts the folder first.
    write(lab.folder, {"copy/data/demo.yaml": "name: demo"})
    config = yaml.safe_load((files("hmmlab.conf") / "config.yaml").read_text("utf-8"))
    del config["repeat_axes"]
    (lab.folder / "copy" / "config.yaml").write_text(yaml.safe_dump(config))
    assert planned_tests("order", config_dir="copy") == (6, 2)
    assert planned_tests("draw", "evidence=quick", config_dir="copy") == (2, 2)
