import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from hmmlab.reports.claims.verdicts import judge
from hmmlab.reports.figures.drawing import draw
from hmmlab.reports.figures.open_intervals import NO_INTERVAL
from hmmlab.reports.results.items import Item, Results
from hmmlab.reports.results.selection import Outputs
from hmmlab.reports.spec import check_report_spec
from hmmlab.reports.tables.pivots import pivot_table
from tests.reports.examples import error_item, noisy_results, numbers_by_seed, two_systems

CLAIM = {"text": "Fewer.", "system": "new", "baseline": "old"}


@pytest.mark.parametrize("seed", range(5))
def test_a_tables_effect_is_the_claims(seed):
    old, new = (np.random.default_rng([seed, n]).choice(100, n, False) for n in (30, 18))
    outputs = Outputs(two_systems(old, new))
    entry = {"measure": ["difference", "reduction"], "against": "old", "where": {"system": "new"}}
    cells = pivot_table(entry, outputs).data[["value", "low", "high"]].to_numpy().tolist()
    outcome = judge("fewer", CLAIM, outputs.rows({})).outcome
    assert cells == [[*vars(outcome.effect).values()], [*vars(outcome.reduction).values()]]
    assert [cells[0][0], cells[1][0]] == [-12, 40]


@pytest.mark.parametrize(
    ("keys", "read"),
    [
        ({"kind": "lines", "x": "snr"}, lambda axes: axes.lines[0].get_ydata()),
        ({"kind": "dots", "rows": "snr"}, lambda axes: axes.lines[0].get_xdata()),
        ({"kind": "bars", "rows": "snr"}, lambda axes: [bar.get_width() for bar in axes.patches]),
        (
            {"kind": "heatmap", "rows": "snr", "columns": "noise"},
            lambda axes: axes.images[0].get_array().ravel(),
        ),
    ],
)
def test_every_figure_draws_effects(keys, read):
    where = {"system": "new", "noise": "babble"}
    for measure, of, expected in [
        ("difference", "error_rate", [-20, -15, -10]),
        ("difference", "accuracy", [20, 15, 10]),
        ("reduction", "accuracy", [50, 50, 50]),
    ]:
        entry = keys | {"measure": measure, "of": of, "against": "old", "where": where}
        check_report_spec({"figures": {"gain": entry}}, ["errors"])
        remarks = draw(figure := Figure(), entry, Outputs(noisy_results()))
        assert list(read(figure.axes[0])) == expected and "Effects are against old." in remarks


def test_effects_of_other_numbers_are_paired_by_their_samples():
    old, new = [4.0, 5, 7, 4], [1.0, 3, 3, 3]
    outputs = Outputs(Results("", {"times": numbers_by_seed(old=old, new=new)}))
    entry = {"from": "times", "measure": ["difference", "reduction"], "against": "old"}
    data = pivot_table(entry | {"samples": "seed"}, outputs).data
    assert list(data["value"]) == [0, -2.5, 0, 50]
    assert [data["low"][1], data["high"][1]] == pytest.approx(
        stats.ttest_rel(new, old).confidence_interval()
    )
    assert pivot_table(entry, outputs).data["low"].isna().all()


def test_an_outputs_own_column_keeps_its_name():
    outputs = Outputs(Results("", {"own": [Item({"system": "a"}, {"reduction": 7.0})]}))
    assert list(pivot_table({"from": "own", "measure": "reduction"}, outputs).data["value"]) == [7]


def test_an_interval_without_a_lower_end_is_put_into_words():
    outputs = Outputs(two_systems(range(2), [50]))
    line, *_ = judge("few", CLAIM, outputs.rows({})).evidence()
    assert "reduction 50.0% (no interval), as the baseline's own error" in line


@pytest.mark.parametrize("chart", [{"kind": "lines", "x": "system"}, {"kind": "dots"}])
def test_no_figure_closes_an_interval_that_a_table_leaves_open(chart):
    def drawn(old, **others):
        errors = [error_item(name, wrong) for name, wrong in {"old": old, **others}.items()]
        outputs, entry = Outputs(Results("", {"errors": errors})), {"against": "old"}
        entry |= {"measure": "reduction", "where": {"system": list(others)}}
        remarks = draw(figure := Figure(), entry | chart, outputs)
        (axes,), along = figure.axes, int(chart["kind"] == "lines")
        marks = [(line.get_label(), line.get_xydata()[0, along]) for line in axes.lines]
        bars = [bar[:, along] for c in axes.collections for bar in c.get_segments() if len(bar)]
        legend = [text.get_text() for text in figure.legends[0].get_texts()]
        return [mark for mark in marks if mark[0] in legend], bars, " ".join(remarks)

    marks, bars, remarks = drawn(range(2), a=[50], b=[60])
    assert marks == [(NO_INTERVAL, 50)] * 2 and not bars and "95%" not in remarks
    marks, (cut, closed), remarks = drawn(range(10), a=range(50, 60), b=range(5))
    assert marks == [("Interval continues", -100)] and cut[0] == -100 < closed[0]
    assert "cut off" in remarks


def test_a_figure_says_why_a_reduction_is_missing():
    entry = {"kind": "dots", "measure": "reduction", "against": "old"}
    assert "baseline is at zero" in " ".join(draw(Figure(), entry, Outputs(two_systems([], [1]))))


def test_an_effect_without_a_proper_baseline_is_refused():
    with pytest.raises(ValueError, match="needs `against`"):
        pivot_table({"measure": "difference"}, Outputs(two_systems()))
    with pytest.raises(ValueError, match="each holds that side's own rows"):
        pivot_table(
            {"measure": "difference", "against": "old", "rows": "corpus"}, Outputs(two_systems())
        )
    with pytest.raises(ValueError, match=r"report\.sweep\.figures\.a: `against` needs `measure"):
        check_report_spec({"sweep": {"figures": {"a": {"kind": "dots", "against": "old"}}}}, [])
