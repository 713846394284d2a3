import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from hmmlab.reports.figures.drawing import draw, write_figure
from hmmlab.reports.names import Names
from hmmlab.reports.pages.build import build_report
from hmmlab.reports.results.items import Item
from hmmlab.reports.results.selection import Outputs
from tests.reports.examples import noisy_results, numbers_by_seed, two_systems


def drawn(results, **entry):
    figure = Figure()
    return figure, draw(figure, entry, Outputs(results, Names()))


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_lines_over_snr_end_with_clean_speech_and_show_the_paper():
    figure, remarks = drawn(
        noisy_results(),
        kind="lines",
        x="snr",
        series="system",
        panels="noise",
        paper={"car": {"old": {10: 33}, "other": {10: 1}}},
        reference={"Chance": 80},
    )
    babble, car = figure.axes
    assert [list(line.get_ydata()) for line in car.lines] == [
        [30, 20, 10, 4],
        [33],
        [15, 10, 5, 2],
        [80, 80],
    ]
    assert [label.get_text() for label in car.get_xticklabels()] == ["0", "10", "20", "clean"]
    assert (babble.get_xlabel(), babble.get_ylabel()) == ("SNR (dB)", "Error rate (%)")
    assert legend(figure) == ["old", "new", "Chance", "Paper (hollow)"]
    assert len(car.collections) == 2
    assert remarks == [
        "With 95% intervals.",
        "Published values without a place here: car, other, 10: 1.",
        "Series are set slightly apart.",
    ]


def test_an_interval_does_not_stretch_the_axis_below_zero():
    results = two_systems(loss=numbers_by_seed(old=[1, 9], new=[1, 2]))
    (axes,) = drawn(results, kind="lines", x="system", **{"from": "loss"})[0].axes
    low, high = axes.get_ylim()
    assert axes.dataLim.ymin < -40 and -2 < low < 0 and high > 50


def test_dots_and_bars_stand_at_their_values():
    (dots,) = drawn(two_systems(), kind="dots", reference={"Old": "old"})[0].axes
    assert [list(line.get_xdata()) for line in dots.lines] == [[20, 5], [20, 20]]
    (bars,) = drawn(two_systems(), kind="bars", measure="accuracy")[0].axes
    assert [bar.get_width() for bar in bars.patches] == [80, 95]
    assert [label.get_text() for label in bars.get_yticklabels()] == ["old", "new"]


def test_a_heatmap_holds_the_measure():
    entry = {"kind": "heatmap", "rows": "system", "columns": "snr", "where": {"noise": "car"}}
    figure, _ = drawn(noisy_results(), **entry)
    assert figure.axes[0].images[0].get_array().tolist() == [[30, 20, 10], [15, 10, 5]]


def test_a_confusion_matrix_puts_the_marked_tokens_first():
    results = two_systems(new=[2, 7, 4])  # c is recognised as d twice, and e as a once
    figure, remarks = drawn(results, kind="confusion", where={"system": "new"}, mark=["C", "D"])
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == list("cdabe")
    assert axes.images[0].get_array()[0].tolist() == [90, 10, 0, 0, 0]
    assert "with 2 of the 3 errors" in remarks[1]


def test_images_run_over_time_on_one_scale():
    arrays = {"clean": np.zeros((50, 3)), "noisy": np.full((50, 3), 7.0)}
    figure, _ = drawn(
        two_systems(maps=[Item({}, arrays)]), kind="images", x_step=0.01, **{"from": "maps"}
    )
    for axes, name in zip(figure.axes, arrays, strict=False):
        assert (axes.get_title(), axes.get_xlim(), axes.images[0].get_clim()) == (
            name,
            (0, 0.5),
            (0, 7),
        )


def total_plot(figure, data, column):
    figure.subplots().set_title(f"{data[column].sum()}")


def test_a_users_plot_gets_the_selected_rows():
    entry = {"where": {"system": "new"}, "params": {"column": "substitutions"}}
    figure, _ = drawn(two_systems(), plot=f"{__name__}.total_plot", **entry)
    assert figure.axes[0].get_title() == "5"


def test_the_same_results_give_the_same_files(tmp_path):
    def files(folder):
        build_report(two_systems(), {"figures": {"it": {"kind": "bars"}}}, folder)
        return {file.name: file.read_bytes() for file in folder.rglob("*.*")}

    first = files(tmp_path / "first")
    assert first == files(tmp_path / "second")
    assert first["it.png"].startswith(b"\x89PNG") and first["it.pdf"].startswith(b"%PDF")


def test_misnested_published_values_are_refused():
    with pytest.raises(ValueError, match="nested by system, snr"):
        drawn(noisy_results(), kind="lines", x="snr", series="system", paper={"old": 3})


def overhanging(figure, data):
    figure.subplots()
    figure.text(0.5, 1, "A title over the edge", va="center")


def test_nothing_is_cut_off_at_the_edge(tmp_path):
    entry = {"plot": f"{__name__}.overhanging"}
    write_figure(entry, Outputs(noisy_results(), Names()), [tmp_path / "figure.png"])
    pixels = imread(tmp_path / "figure.png")
    assert pixels.min() < 1 and pixels[0].min() == 1
