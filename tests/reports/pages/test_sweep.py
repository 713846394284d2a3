from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from hmmlab.reports.figures import drawing
from hmmlab.reports.pages.contents import Contents
from hmmlab.reports.pages.runs import compare_runs
from hmmlab.reports.pages.sweep import SweptJob, build_sweep_report
from hmmlab.reports.results.items import Item, Results
from tests.reports.examples import error_item, numbers_by_seed, two_systems

HELPS = {"text": "It helps.", "system": "new", "baseline": "old"}
MINE = {"text": "Mine.", "system": {"features": "mine"}, "baseline": {"features": "mfcc"}}
DEFAULTS_OFF = {"dev_and_test": None, "comparison": None}


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """Reports on (settings, results) pairs, and keeps the figures in place of saving them."""
    figures = {}

    def save(figure, path, **_):
        figures[path.stem] = figure
        path.touch()

    monkeypatch.setattr(Figure, "savefig", save)
    monkeypatch.setattr(drawing, "provide_fonts", lambda _: [])

    def report(given, claims=None, **section):
        section["figures"] = DEFAULTS_OFF | section.get("figures", {})
        section["claims"] = section.pop("spanning", {})
        spec = {"claims": {"helps": HELPS} if claims is None else claims, "sweep": section}
        jobs = [
            SweptJob(number, {k: str(v) for k, v in settings.items()}, results, None, spec)
            for number, (settings, results) in enumerate(given)
        ]
        return build_sweep_report(jobs, list(given[0][0]), tmp_path), figures

    return report


def gaining(points):
    """Of 100 words, `old` gets 30 wrong, and `new` so many fewer."""
    return two_systems(range(30), range(30 - points))


def marks(axes):
    """Each verdict's points."""
    found = {}
    for line in (line for line in axes.lines if line.get_label()[0] != "_"):
        found.setdefault(line.get_label(), []).extend(line.get_xydata().round(1).tolist())
    return found


def test_each_jobs_effect_is_listed_and_plotted_with_its_interval(sweep, tmp_path):
    gains = {4: 20, 1: -15, 3: None, 2: 1}
    summary, figures = sweep([({"size": k}, v and gaining(v)) for k, v in gains.items()])
    written = pd.read_csv(tmp_path / "claims.csv")
    shown = ["job", "size (setting)", "claim", "effect"]
    assert written[shown].to_numpy().tolist() == [
        [0, 4, "helps", -20],
        [1, 1, "helps", 15],
        [3, 2, "helps", -1],
    ]
    own = Contents.of(gaining(20), {"claims": {"helps": HELPS}})
    own.add_claims()
    assert summary.job_claims[0] == own.claims
    (axes,) = figures["effects"].axes
    assert marks(axes) == {
        "supported": [[4, -20]],
        "undecided": [[2, -1]],
        "contradicted": [[1, 15]],
    }
    bars = np.array(axes.collections[0].get_segments())[:, :, 1]
    assert bars == pytest.approx(written[["effect_low", "effect_high"]].to_numpy()[[1, 2, 0]])
    assert (
        r" & 4 & 30.0 $\rightarrow$ 10.0 & -20.0" in (tmp_path / "tables/effects.tex").read_text()
    )


def test_swept_seeds_are_training_runs_and_other_keys_are_series(sweep, tmp_path):
    grid = product(("plp", "mfcc"), (1, 2, 3), (0, 1))
    jobs = [({"features": f, "n": n, "seed": s}, gaining(len(f) * n + 2 * s)) for f, n, s in grid]
    summary, figures = sweep(jobs)
    table = pd.read_csv(tmp_path / "tables/effects.csv")
    assert (len(summary.claims), set(summary.claims["runs"]), set(table["runs"])) == (12, {1}, {2})
    assert list(table["effect"]) == [-4, -7, -10, -5, -9, -13] and table["jobs"][1] == "2 3"
    legend = [text.get_text() for text in figures["effects"].legends[0].get_texts()]
    assert legend[:2] == ["features = plp", "features = mfcc"]
    assert figures["effects"].axes[0].get_xlabel() == "n" and len(figures) == 1


def test_a_search_gets_unjoined_points_over_each_number(sweep):
    draws = np.random.default_rng(0).uniform(1, 2, (5, 2))[[0, 1, 2, 3, 4, 0]]
    _, figures = sweep([({"a": a, "b": b}, gaining(int(10 * a))) for a, b in draws])
    (axes,) = figures["effects.b"].axes
    assert sorted(x for x, _ in marks(axes)["supported"]) == sorted(draws[:5, 1].round(1))
    assert [line.get_linestyle() for line in axes.lines] == ["None", "-"]  # the points, and zero


def test_claims_of_one_name_share_a_panel_only_if_they_measure_alike(tmp_path, sweep):
    timed = Results("b", {"times": numbers_by_seed(old=[4.0, 5, 7], new=[1.0, 3, 3])})
    faster = HELPS | {"from": "times", "kind": "lower", "samples": "seed"}
    _, figures = sweep([({"experiment": "a"}, gaining(9))])
    runs = [("a", gaining(9), HELPS), ("b", timed, faster), ("c", gaining(12), HELPS)]
    jobs = [
        SweptJob(
            n,
            {"experiment": name},
            run,
            None,
            {"claims": {"helps": claim}, "sweep": {"figures": DEFAULTS_OFF}},
        )
        for n, (name, run, claim) in enumerate(runs)
    ]
    build_sweep_report(jobs, ["experiment"], tmp_path)
    points = [marks(axes)["supported"] for axes in figures["effects"].axes]
    assert points == [[[0, -9], [2, -12]], [[1, -3]]]


def test_a_claim_spans_jobs_and_says_what_it_pools(sweep, tmp_path):
    grid = product(("mfcc", "mine"), (0, 1))
    jobs = [({"features": f, "seed": s}, gaining(16 * (f == "mine") + s)) for f, s in grid]
    claims = {"mine": MINE | {"where": {"system": "new"}}, "mixed": MINE}
    summary, _ = sweep(jobs, {}, spanning=claims)
    assert summary.claims["job"].isna().all() and summary.claims["features"].isna().all()
    mine, mixed = summary.judged
    assert (mine.verdict, mine.outcome.effect.value, mine.outcome.runs) == ("reproduced", -16, 2)
    assert (mine.pooled, mixed.pooled) == ([], ["pooled over system"])
    summary, _ = sweep([*jobs[:3], (jobs[3][0], None)], {}, spanning=claims)
    assert not summary.judged and not summary.errors
    assert "'mine' is left out: job 3 did not finish" in (tmp_path / "report.md").read_text()


def test_an_effect_is_against_the_job_with_the_same_other_settings(sweep, tmp_path):
    gains = {("mfcc", 1): 0, ("mfcc", 2): None, ("mine", 1): 6, ("mine", 2): 9}
    jobs = [
        ({"features": f, "n": n}, None if g is None else gaining(g)) for (f, n), g in gains.items()
    ]
    entry = {"measure": ["difference", "reduction"], "against": {"features": "mfcc"}}
    entry |= {"where": {"system": "new", "features": "mine"}, "rows": "n"}
    summary, _ = sweep(jobs, {}, tables={"gain": entry, "wrong": {"rows": "m"}})
    values = pd.read_csv(tmp_path / "tables/gain.csv")["value"]
    assert list(values) == pytest.approx([-6, np.nan, 20, np.nan], nan_ok=True)
    assert summary.errors[0].startswith(
        "report.sweep.tables.wrong: output 'errors' has no column 'm'"
    )


def test_named_test_sets_notes_and_provenance_are_shown_by_job(sweep, tmp_path):
    def job(errors, notes):
        labels = {"test_set": "far", "system": "new", "corpus": "far"}
        decoded = [Item(labels, error_item("new", range(errors)).value)]
        facts = {"Command": f"run {errors}", "Versions": "1.0"}
        return replace(two_systems(test_set_errors=decoded), notes=notes, provenance=facts)

    first, second = job(7, ("Both.",)), job(3, ("Both.", "One."))
    sweep([({"corpus": "a"}, first), ({"corpus": "b"}, second)], {})
    table = pd.read_csv(tmp_path / "tables/test_set_errors.csv")
    assert table[["corpus (setting)", "value"]].to_numpy().tolist() == [["a", 7], ["b", 3]]
    page = (tmp_path / "report.md").read_text()
    assert "- Both.\n- Job 1: One.\n" in page and "(job 1): `run 3`\n- Versions: `1.0`" in page
    compare_runs({"x": first, "y": second}, tmp_path)
    assert "- Run y: One." in (tmp_path / "report.md").read_text()


@pytest.mark.parametrize("values", [(1, 2), ("x", "y")])
def test_dev_and_test_error_never_mix_the_systems_that_represent_the_jobs(sweep, tmp_path, values):
    def job(old, new):
        dev = [error_item("old", range(old + 1)), error_item("new", range(new + 1))]
        return two_systems(range(old), range(new), dev_errors=dev)

    _, figures = sweep([({"n": 0}, None)], {})  # which only starts to keep the figures
    spec = {"sweep": {"figures": {"comparison": None}}}
    runs = zip(map(str, values), [job(20, 10), job(4, 8)], strict=True)
    jobs = [SweptJob(n, {"n": value}, run, None, spec) for n, (value, run) in enumerate(runs)]
    build_sweep_report(jobs, ["n"], tmp_path)
    (axes,), (legend,) = figures["dev_and_test"].axes, figures["dev_and_test"].legends
    if values[0] == "x":
        assert [label.get_text() for label in axes.get_yticklabels()] == ["n=x, new", "n=y, old"]
    else:
        lines = zip(legend.get_texts(), axes.lines, strict=True)
        assert {text.get_text(): list(line.get_ydata()) for text, line in lines} == {
            "new, Dev": [11, 9],
            "new, Test": [10, 8],
            "old, Dev": [21, 5],
            "old, Test": [20, 4],
            "Chosen: job 1": [5, 5],
        }
    assert "Different systems represent the jobs" in (tmp_path / "report.md").read_text()
