from dataclasses import replace

import pandas as pd
import pytest

from hmmlab.reports.figures import drawing as figures
from hmmlab.reports.pages.runs import compare_runs, compare_sweep
from hmmlab.reports.results.items import Results
from tests.reports.examples import error_item, two_systems


def run(errors, system="baseline", **keys):
    return Results("run", {"errors": [error_item(system, range(errors), **keys)]})


@pytest.fixture
def plots(monkeypatch):
    """The figures that get drawn."""
    kept, draw = [], figures.draw
    monkeypatch.setattr(figures, "draw", lambda *given: kept.append(given[0]) or draw(*given))
    return kept


def test_runs_are_tested_system_by_system_against_the_first(tmp_path):
    compare_runs({"9": two_systems(), "1": two_systems(range(14), range(12))}, tmp_path)
    table = pd.read_csv(tmp_path / "tables/comparison.csv").dropna()
    assert table[["system", "Run"]].to_numpy().tolist() == [["old", 1], ["new", 1]]
    assert list(table["difference"]) == pytest.approx([-6, 7])
    assert list(table["p_mcnemar"]) == pytest.approx([2 / 2**6, 2 / 2**7])
    assert list(table["p_value"]) == pytest.approx(list(table["p_mcnemar"]), rel=0.2)
    assert list(table["p_holm"]) == pytest.approx([2 * table["p_value"].min()] * 2)


def test_only_runs_on_the_same_utterances_are_tested(tmp_path):
    reworded = run(3)
    reworded.outputs["errors"][0].value["reference"] = "z"
    runs = {"a": run(9), "renamed": run(3, "mine"), "fewer": run(3, size=50), "reworded": reworded}
    table = compare_runs(runs | {"none": Results("none", {})}, tmp_path).results
    assert list(table.dropna()["Run"]) == ["renamed"]
    page = (tmp_path / "report.md").read_text()
    assert "no counterpart in a" in page and "none has no test results" in page


def test_a_sweep_is_plotted_over_its_longest_setting_with_seeds_pooled(tmp_path, plots):
    jobs = [
        (
            {"states": states, "mixtures": size, "seed": seed, "data": "open"},
            run(32 // size + states + seed),
        )
        for states in (3, 8)
        for size in (16, 1, 4)
        for seed in (0, 2)
    ]
    summary = compare_sweep(jobs, tmp_path)
    assert (summary.title, len(summary.results)) == ("Sweep over states, mixtures, seed", 12)
    (axes,) = plots[0].axes
    assert (axes.get_xlabel(), axes.get_xscale()) == ("mixtures", "log")
    assert [list(line.get_ydata()) for line in axes.lines] == [[36, 12, 6], [41, 17, 11]]


@pytest.mark.parametrize("name", ["corpus", "system", "trainer"])
def test_a_sweep_over_names_gets_dots(tmp_path, plots, name):
    table = compare_sweep([({name: "x"}, run(9)), ({name: "y"}, run(3))], tmp_path).results
    assert list(plots[0].axes[0].lines[0].get_xdata()) == [9, 3]
    assert table.iloc[1, :4].tolist() == ["digits", "baseline", "clean", "y"]


@pytest.mark.parametrize("count", [1, 2])
def test_jobs_with_the_same_settings_stay_apart(tmp_path, count):
    table = compare_sweep([({"size": 1}, run(9))] * count, tmp_path).results
    assert list(table["job"]) == ["0", "1"][:count]


def test_nothing_to_compare_is_refused(tmp_path):
    with pytest.raises(ValueError, match="nothing to compare"):
        compare_runs({"a": Results("a", {})}, tmp_path)


@pytest.mark.parametrize("quick", [False, True])
def test_a_report_over_quick_runs_says_so(tmp_path, quick):
    compare_runs({"a": run(9), "b": replace(run(3), quick=quick)}, tmp_path)
    assert ("evidence=quick" in (tmp_path / "report.md").read_text()) == quick
