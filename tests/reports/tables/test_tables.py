import pandas as pd
import pytest
from scipy import stats

from hmmlab.reports.pages.build import build_report
from hmmlab.reports.results.items import Results
from tests.reports.examples import error_item, noisy_results, numbers_by_seed, two_systems


@pytest.fixture
def table(tmp_path):
    def built(results, **entry):
        """The cells of the Markdown file, and the CSV file."""
        build_report(results, {"tables": {"it": entry}}, tmp_path)
        lines = (tmp_path / "tables/it.md").read_text().splitlines()
        cells = [line[2:-2].split(" | ") for line in lines]
        return [cells[0], *cells[2:]], pd.read_csv(tmp_path / "tables/it.csv")

    return built


def test_a_pivot_with_an_average_and_the_papers_values(table, tmp_path):
    cells, data = table(
        noisy_results(),
        where={"snr": [20, 10, 0], "noise": ["car", "babble"]},
        measure="accuracy",
        columns="noise",
        average=True,
        intervals=False,
        labels={"system": {"new": "Enhanced"}},
        paper={"old": {"average": 56.4, "train": 12.5}},
    )
    assert cells == [
        ["System", "car: Ours", "babble: Ours", "Average: Ours", "Average: Paper"],
        ["Enhanced", "90.0", "85.0", "87.5", "–"],
        ["old", "80.0", "70.0", "75.0", "56.4"],
    ]
    assert ((data["low"] < data["value"]) & (data["value"] < data["high"])).all()
    page = (tmp_path / "report.md").read_text()
    assert "Pooled over condition." in page
    assert "old, train: 12.5" in page


def test_each_cell_is_tested_against_its_own_part_of_the_side(table):
    _, data = table(noisy_results(), where={"noise": "car"}, columns="snr", against="old")
    tested = data.dropna(subset="p_mcnemar")
    assert list(zip(tested["system"], tested["snr"], strict=True)) == [
        ("new", snr) for snr in (0, 10, 20)
    ]
    for column in ("p_mcnemar", "p_matched_pairs"):
        assert list(tested[column]) == pytest.approx([2 / 2**wins for wins in (15, 10, 5)])


def test_errors_are_a_mean_over_seeds_and_no_errors_still_have_an_interval(table):
    errors = [error_item("old", range(count), seed=count) for count in (2, 5)]
    results = Results("seeds", {"errors": [*errors, error_item("new", [], seed=2)]})
    _, data = table(results, measure=["errors", "string_accuracy"])
    assert list(data["value"]) == pytest.approx([3.5, 0, 96.5, 100])
    assert data["low"].iloc[3] == pytest.approx(100 * stats.binomtest(100, 100).proportion_ci().low)


def test_all_wrong_has_an_interval_too(table):
    _, data = table(two_systems(old=range(100)))
    assert data["low"][0] == pytest.approx(100 * stats.binomtest(100, 100).proportion_ci().low)


def test_published_values_of_a_missing_task_get_no_remark(table, tmp_path):
    table(two_systems(), columns="task", paper={"old": {"second": 7.7}, "typo": {"main": 8.8}})
    assert "without a place here: typo, main: 8.8." in (tmp_path / "report.md").read_text()


def test_beside_adds_another_outputs_mean_with_students_interval(table):
    results = two_systems(cost=numbers_by_seed(new=[1, 2, 3], old=[7]))
    beside = [{"from": "cost", "headings": {"value": "Time (s)"}, "digits": 2}]
    cells, _ = table(results, intervals=False, beside=beside)
    assert cells == [
        ["System", "Error rate (%)", "Time (s)"],
        ["old", "20.0", "7.00"],
        ["new", "5.0", "2.00 (-0.48, 4.48)"],
    ]


def test_a_plain_table_is_cut_only_on_the_page(table):
    cells, data = table(two_systems(size=150), kind="plain", show=["id", "substitutions"])
    assert (cells[:2], len(cells), len(data)) == ([["Id", "Substitutions"], ["s_0", "1"]], 201, 300)


def worst_utterances(data, count):
    return data.nlargest(count, "substitutions")[["id"]]


def test_a_users_function_gets_the_selected_rows(table):
    function = f"{__name__}.worst_utterances"
    results = two_systems(new=[7, 9])
    cells, _ = table(results, table=function, where={"system": "new"}, params={"count": 2})
    assert cells == [["Id"], ["s_7"], ["s_9"]]


def test_only_errors_can_be_tested(table):
    results = two_systems(cost=numbers_by_seed(new=[1], old=[7]))
    with pytest.raises(ValueError, match="`against` needs an error table"):
        table(results, against="old", **{"from": "cost"})


@pytest.mark.parametrize(
    ("asked", "headings"),
    [
        ({}, ["p (utterances)"]),
        ({"tests": ["mcnemar", "matched_pairs"]}, ["p (McNemar)", "p (MP)"]),
    ],
)
def test_one_p_column_is_shown_unless_more_are_asked_for(table, tmp_path, asked, headings):
    _, data = table(noisy_results(), where={"condition": "car_0dB"}, against="old", **asked)
    header = next(line for line in (tmp_path / "report.md").open() if line.startswith("| System"))
    assert [cell for cell in header.strip("| \n").split(" | ") if cell[:3] == "p ("] == headings
    assert {"p_utterances", "p_mcnemar", "p_matched_pairs"} <= set(data)


def test_an_unknown_test_is_refused(table):
    with pytest.raises(ValueError, match="jackknife, matched_pairs or mcnemar"):
        table(noisy_results(), against="old", tests=["sign"])
