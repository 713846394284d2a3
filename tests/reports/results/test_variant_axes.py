"""An axis that is neither a fold nor a seed is never pooled without a word."""

import pytest

from hmmlab.reports.pages.build import build_report
from hmmlab.reports.pages.runs import plotted_settings
from hmmlab.reports.results.items import Item, Results
from tests.reports.examples import error_item

REPEAT_AXES = {"folds": ["fold"], "seeds": ["seed"]}
CLAIM = {"text": "New is better.", "system": "new", "baseline": "old"}


def report(errors, folder, **spec):
    return build_report(Results("axes", {"errors": errors}, repeat_axes=REPEAT_AXES), spec, folder)


@pytest.mark.parametrize(("axis", "column"), [("order", "order"), ("runs", "runs (axis)")])
def test_each_value_has_a_row_whatever_the_axis_is_called(tmp_path, axis, column):
    errors = [error_item("old", range(n), seed=s, **{axis: n}) for n in (9, 3) for s in (0, 1)]
    totals = report([*errors, error_item("new", [])], tmp_path).results
    assert totals[["system", column, "error_rate", "runs"]].to_numpy().tolist() == [
        ["old", "3", 3, 2],
        ["old", "9", 9, 2],
        ["new", "", 0, 1],
    ]
    assert (tmp_path / "hypotheses" / "digits.clean.new.trn").is_file()


def test_an_axis_that_divides_the_test_set_is_pooled(tmp_path):
    whole = error_item("old", range(10))
    halves = [Item(whole.labels | {"half": n}, whole.value[n::2]) for n in (0, 1)]
    assert report(halves, tmp_path).results.equals(report([whole], tmp_path).results)


def test_an_axis_is_not_taken_for_the_seeds_that_only_one_of_its_values_has(tmp_path):
    errors = [error_item("old", range(n), init="random", seed=n) for n in (2, 4)]
    errors.append(error_item("old", range(9), init="flat"))
    assert report(errors, tmp_path, tables={"all": {}}).results["error_rate"].tolist() == [3, 9]
    assert "Pooled over init" in (tmp_path / "report.md").read_text()


@pytest.mark.parametrize("keys", [{}, {"each": "takes"}, {"where": {"takes": 5}}])
def test_a_claim_says_when_it_pools_the_values(tmp_path, keys):
    errors = [
        error_item(system, range(count + takes), takes=takes, seed=seed)
        for system, count in (("old", 30), ("new", 5))
        for takes in (1, 5)
        for seed in (0, 1)
    ]
    summary = report(errors, tmp_path, claims={"it": CLAIM | keys})
    assert summary.claims["test"][0].endswith("; pooled over takes") == (not keys)
    assert ("pooled over takes" in summary.judged[0].caveats) == (not keys)


def test_a_sweeps_figure_pools_the_settings_that_are_declared_as_seeds():
    swept = {"seed": ["0", "1"], "draw": ["0", "1"]}
    assert plotted_settings(swept, REPEAT_AXES) == (["draw"], ["draw"])
    assert plotted_settings(swept, {"seeds": ["draw"]}) == (["seed"], ["seed"])
