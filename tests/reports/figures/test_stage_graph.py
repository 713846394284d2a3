from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from hmmlab.reports.figures.graph_layout import BOX_HEIGHT, duration, fold, lay_out
from hmmlab.reports.figures.stage_graph import graph_svg
from hmmlab.reports.results.run_details import StageCall


def texts(calls):
    return [each.text for each in ElementTree.fromstring(graph_svg(calls)).iterfind(".//{*}text")]


def test_a_nodes_calls_are_one_box_with_their_states_and_their_time():
    calls = [
        StageCall("data", "d", "my.read", (), "cached"),
        StageCall("data", "part", "", ("data",), "cached"),
        StageCall("model", "a", "my.train", ("data",), "cached"),  # in another job of a sweep
        StageCall("model", "a", "my.train", ("data",), "computed", 100.0),
        StageCall("model", "b", "my.train", ("data",), "computed", 80.0),
        StageCall("model", "c", "my.adapt", ("data",), "cached"),
        StageCall("<b>&\x01", "e", "my.test", ("model",), "failed"),
    ]
    assert texts(calls) == [
        "6 stages: 1 failed, 2 computed, 3 cached; 3 min in all",
        *("data", "read", "cached"),
        *("model ×3", "train, adapt", "2/3 computed 3 min"),
        *("<b>&�", "test", "failed"),
    ]


@pytest.mark.parametrize(
    ("functions", "shown"),
    [
        ("hmmlab.a.mfcc rootcep.rootcep", "rootcep, mfcc"),
        ("hmmlab.a.mfcc hmmlab.a.plp hmmlab.a.lpc hmmlab_extra.own", "own, mfcc, plp +1"),
        ("hmmlab.a.mfcc lab.mine.mfcc", "mine.mfcc, mfcc"),
    ],
)
def test_a_box_names_three_stages_and_the_users_first(functions, shown):
    (box,) = fold(StageCall("cepstra", name, name) for name in functions.split())
    assert box.lines[1] == shown


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.01, "<0.1 s"), (9.96, "10 s"), (119.6, "2 min"), (5990, "1.7 h"), (4e5, "111 h")],
)
def test_times_are_short(seconds, text):
    assert duration(seconds) == text


@given(st.integers(2, 24), st.floats(0, 0.5), st.booleans(), st.integers(0, 99))
def test_boxes_do_not_overlap_and_the_arrows_keep_every_path(size, density, has_cycles, seed):
    edges = np.random.default_rng(seed).random((size, size)) < density
    edges = (edges if has_cycles else np.triu(edges)) & ~np.eye(size, dtype=bool)
    names = [f"{number}{'x' * number}" for number in range(size)]
    inputs = [tuple(names[source] for source in np.flatnonzero(column)) for column in edges.T]
    boxes = fold(map(StageCall, names, names, names, inputs))
    layout = lay_out(boxes)
    centres = np.array([layout.centres[name] for name in names])
    halves = np.array([(box.width / 2, BOX_HEIGHT / 2) for box in boxes])
    for a, b in combinations(range(size), 2):
        assert (abs(centres[a] - centres[b]) > halves[a] + halves[b]).any()

    def box_at(point):
        return (abs(centres - point) - halves).max(axis=1).argmin()

    drawn = np.zeros_like(edges)
    for start, *_, tip in layout.arrows:
        drawn[box_at(start), box_at(tip)] = True
    assert drawn.sum() + layout.omitted_arrows == edges.sum() and not (drawn & ~edges).any()
    assert (np.isfinite(shortest_path(drawn)) == np.isfinite(shortest_path(edges))).all()
