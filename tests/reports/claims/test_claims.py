from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hmmlab.reports.names import format_number, format_p
from hmmlab.reports.pages.build import build_report
from hmmlab.reports.pages.index import write_index
from hmmlab.reports.results.items import Item, Results
from hmmlab.stages.significance.jackknife import samples_needed
from tests.reports.examples import error_item, noisy_results, numbers_by_seed, two_systems

SIDES = {"system": "new", "baseline": "old"}


@pytest.fixture
def judge(tmp_path):
    def judged(results, **claim):
        sides = {} if "pairs" in claim or "over" in claim else SIDES
        build_report(results, {"claims": {"it": {"text": "So.", **sides, **claim}}}, tmp_path)
        return pd.read_csv(tmp_path / "claims.csv").iloc[0]

    return judged


@pytest.mark.parametrize(
    ("wins", "losses", "verdict"),
    [(15, 5, "reproduced"), (14, 6, "inconclusive"), (5, 15, "contradicted")],
)
def test_one_speakers_utterances_give_nearly_the_binomial_test(judge, wins, losses, verdict):
    claim = judge(two_systems(old=range(wins), new=range(wins, wins + losses)))
    assert (claim.verdict, claim.measured_baseline, claim.measured_system) == (
        verdict,
        wins,
        losses,
    )
    assert claim.p_value == pytest.approx(stats.binomtest(wins, wins + losses).pvalue, rel=0.3)
    assert (claim.unit, claim.samples) == ("utterance", 100)
    assert claim.effect_low < claim.effect == pytest.approx(losses - wins)
    assert claim.effect < claim.effect_high


@pytest.mark.parametrize(
    ("size", "inside"),
    [
        ({"points": 15}, True),
        ({"points": 40}, False),
        ({"reduction": 75}, True),
        ({"reduction": 10}, False),
    ],
)
@pytest.mark.parametrize("measure", ["error_rate", "accuracy"])
def test_a_size_is_checked_but_decides_nothing(judge, measure, size, inside):
    claim = judge(two_systems(), measure=measure, size=size, paper={"baseline": 50, "system": 70})
    assert (claim.verdict, claim.paper_size_in_interval) == ("reproduced", inside)
    assert claim.effect == pytest.approx(15 if measure == "accuracy" else -15)
    assert (claim.paper_baseline, claim.paper_system, claim.paper_effect) == (50, 70, 20)


def test_the_papers_values_are_shown_as_published(judge, tmp_path):
    judge(two_systems(), paper={"baseline": 80.1, "system": 81.55})
    assert "80.10&nbsp;→&nbsp;81.55<br><sub>+1.45</sub>" in (tmp_path / "report.md").read_text()


def test_noisy_copies_and_further_seeds_add_no_confidence(judge):
    once = judge(two_systems(old=range(4), new=[]))
    errors = [
        error_item(system, wrong, f"car_{snr}dB", seed=seed)
        for system, wrong, seeds in [("old", range(4), 2), ("new", [], 3)]
        for snr in (0, 5, 10)
        for seed in range(seeds)
    ]
    copied = judge(Results("copies", {"errors": errors}))
    assert copied.p_value == pytest.approx(once.p_value) and copied.verdict == "inconclusive"
    assert copied.effect_low == pytest.approx(once.effect_low)


@pytest.mark.parametrize("measure", ["error_rate", "accuracy"])
@pytest.mark.parametrize(
    ("size", "extra", "verdict"),
    [
        (1000, 2, "reproduced"),
        (1000, 20, "inconclusive"),
        (1000, 50, "contradicted"),
        (20, 0, "inconclusive"),
    ],
)
def test_no_worse_is_judged_by_its_interval(judge, measure, size, extra, verdict):
    results = two_systems(old=range(5), new=range(5 + extra), size=size)
    claim = judge(results, kind="no_worse", margin=2, measure=measure)
    assert claim.verdict == verdict
    assert (claim.p_value < 0.05) == (verdict != "inconclusive")


@pytest.mark.parametrize(
    ("kind", "shift", "verdict"),
    [
        ("lower", -3, "reproduced"),
        ("higher", -3, "contradicted"),
        ("higher", 3, "reproduced"),
        ("lower", 0, "inconclusive"),
    ],
)
def test_lower_and_higher_follow_the_paired_t_test(judge, kind, shift, verdict):
    old, new = np.array([10, 20, 30, 40]), np.array([10.5, 19, 30.2, 41]) + shift
    results = two_systems(cost=numbers_by_seed(old=old, new=new))
    claim, expected = (
        judge(results, kind=kind, samples="seed", **{"from": "cost"}),
        stats.ttest_rel(new, old),
    )
    assert claim.verdict == verdict
    assert [claim.p_value, claim.effect_low, claim.effect_high] == pytest.approx(
        [expected.pvalue, *expected.confidence_interval()]
    )


@pytest.mark.parametrize(
    ("keys", "new", "verdict"),
    [
        ({"tolerance": 1}, [10.1, 9.9, 10.2], "reproduced"),
        ({"tolerance": 1}, [11.5, 9, 10.2], "inconclusive"),
        ({"tolerance": 1}, [7.1, 6.9, 7.2], "contradicted"),
        ({"ratio": 1.5}, [12, 12.2, 11.9], "reproduced"),
        ({"ratio": 1.5}, [5, 5.2, 4.9], "contradicted"),
        ({"ratio": 1.5, "exact": True}, [14], "reproduced"),
        ({"ratio": 1.5, "exact": True}, [16], "contradicted"),
        ({"kind": "lower", "exact": True}, [9], "reproduced"),
        ({"kind": "lower", "exact": True}, [10], "inconclusive"),
        ({"kind": "lower", "exact": True}, [11], "contradicted"),
        ({"kind": "lower"}, [9] * 3, "inconclusive"),
        ({"kind": "lower"}, [9] * 6, "reproduced"),
    ],
)
def test_bounds_exact_values_and_equal_differences(judge, tmp_path, keys, new, verdict):
    results = two_systems(cost=numbers_by_seed(old=[10] * len(new), new=new))
    samples = None if "exact" in keys else "seed"
    claim = judge(results, **{"from": "cost", "kind": "equivalent", "samples": samples, **keys})
    page = (tmp_path / "report.md").read_text()
    assert claim.verdict == verdict
    assert np.isnan(claim.p_value) == ("exact" in keys)
    is_tested_bound = "exact" not in keys and "kind" not in keys
    assert ("p is against the claimed bound" in page) == is_tested_bound


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ([1, 2, 3, 5, 4, 6], "reproduced"),
        ([2, 1, 4, 3, 6, 5], "inconclusive"),
        ([9, 7, 4, 3, 2, 1], "contradicted"),
    ],
)
def test_a_trend_follows_kendalls_exact_test(judge, values, verdict):
    conditions = ["car_-5dB", "car_0dB", "car_5dB", "car_10dB", "car_20dB", "clean"]
    frame = pd.DataFrame({"condition": conditions, "value": values}).sort_values("condition")
    results = two_systems(weight=[Item({}, frame)])
    claim = judge(results, kind="trend", over="snr", direction="rising", **{"from": "weight"})
    assert claim.verdict == verdict
    assert claim.p_value == pytest.approx(stats.kendalltau(range(6), values).pvalue)
    assert (claim.effect_low <= 0 <= claim.effect_high) == (verdict == "inconclusive")


def test_each_must_hold_where_pooling_would_hide_a_failure(judge):
    assert judge(noisy_results()).verdict == "reproduced"
    claim = judge(noisy_results(), each="noise")
    assert claim.verdict == "inconclusive" and claim.p_value > 0.3
    assert claim.comparison == "new against old (clean)"


@pytest.mark.parametrize(
    ("rival", "verdict", "factor"),
    [(17, "reproduced", 1), (4, "inconclusive", 2), (2, "contradicted", 2)],
)
def test_several_comparisons(judge, rival, verdict, factor):
    wrong = {"old": 30, "new": 10, "rival": rival}
    results = Results("three", {"errors": [error_item(s, range(n)) for s, n in wrong.items()]})
    for sides in [{"baseline": ["old", "rival"]}, {"pairs": [["new", "old"], ["new", "rival"]]}]:
        claim = judge(results, **sides)
        alone = judge(results, baseline="rival")
        assert (claim.verdict, claim.p_value) == (verdict, pytest.approx(factor * alone.p_value))
        assert (claim.effect_low <= 0 <= claim.effect_high) == (verdict == "inconclusive")


@pytest.mark.parametrize(("tolerance", "verdict"), [(5, "reproduced"), (0.5, "contradicted")])
def test_the_worst_of_several_exact_comparisons_decides(judge, tolerance, verdict):
    results = two_systems(cost=numbers_by_seed(old=[10, 10, 10], new=[11, 14, 12]))
    keys = {"from": "cost", "kind": "equivalent", "exact": True, "each": "seed"}
    claim = judge(results, tolerance=tolerance, **keys)
    assert (claim.verdict, claim.effect) == (verdict, 4)


def test_a_verdict_that_holm_would_undo_is_marked(tmp_path):
    claims = {name: {"text": name, **SIDES} for name in "ab"}
    summary = build_report(two_systems(range(6), []), {"claims": claims}, tmp_path)
    assert list(summary.claims["p_holm"]) == list(2 * summary.claims["p_value"])
    assert "not after Holm's adjustment" in (tmp_path / "report.md").read_text()


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (error_item("new", [], size=90), "10 are in only one"),
        (error_item("new", [], "car_5dB"), "only one side was tested in"),
        (error_item("newer", []), "has system 'new'; there are: old, newer"),
    ],
)
def test_sides_that_do_not_pair_are_refused(judge, new, message):
    with pytest.raises(ValueError, match=f"report.claims.it: .*{message}"):
        judge(Results("odd", {"errors": [error_item("old", [1]), new]}))


def by_speaker(old, new, size=500, **labels):
    """Two items in which each speaker has so many errors; the fewer are among the more."""
    items = []
    for system, counts in (("old", old), ("new", new)):
        wrong = [place * size + n for place, count in enumerate(counts) for n in range(count)]
        items.append(error_item(system, wrong, size=size * len(counts), **labels))
        items[-1].value["speaker"] = np.repeat(np.arange(len(counts)), size).astype(str)
    return items


def test_a_gain_that_is_one_speakers_is_no_finding(judge, tmp_path):
    old, new = [100, 50, 50, 50, 50, 50], [40, 50, 50, 50, 52, 48]
    claim = judge(Results("lucky", {"errors": by_speaker(old, new)}), size={"reduction": 20})
    assert (claim.verdict, claim.unit, claim.samples) == ("inconclusive", "speaker", 6)
    assert claim.p_value == pytest.approx(stats.ttest_rel(old, new).pvalue, rel=0.01)
    assert not claim.settled and claim.samples_needed > 6
    assert "It would take about" in (tmp_path / "report.md").read_text()


def test_training_runs_that_disagree_leave_a_claim_open(judge):
    def claim(*gains):
        runs = (by_speaker([50] * 6, [50 - gain] * 6, seed=n) for n, gain in enumerate(gains))
        return judge(Results("seeds", {"errors": [item for run in runs for item in run]}))

    steady, wild = claim(9, 10, 11), claim(-10, 10, 30)
    assert steady.effect == wild.effect == -2 and steady.runs == 3
    assert (steady.verdict, wild.verdict) == ("reproduced", "inconclusive")


STEADY, NONE = [40, 42, 38, 41, 39, 40], [50, 52, 48, 51, 49, 50]


@pytest.mark.parametrize(
    ("new", "keys", "size", "settled"),
    [
        (STEADY, {"paper": {"baseline": 5, "system": 4}}, "consistent", True),
        (STEADY, {"paper": {"baseline": 90, "system": 95}, "measure": "accuracy"}, "smaller", True),
        (STEADY, {"size": {"reduction": 5}}, "larger", True),
        ([60] * 6, {"size": {"points": 5}}, "opposite", True),
        (NONE, {"size": {"reduction": 20}}, "smaller", True),
        (NONE, {"size": {"reduction": 2}, "smallest_effect": {"points": 9}}, "consistent", False),
        (NONE, {"smallest_effect": {"reduction": 10}}, "", True),
        (NONE, {"smallest_effect": {"points": 0.1}}, "", False),
        (NONE, {}, "", False),
    ],
)
def test_size_and_settledness(judge, new, keys, size, settled):
    claim = judge(Results("sized", {"errors": by_speaker([50] * 6, new)}), **keys).fillna("")
    assert (claim["size"], claim.settled) == (size, settled)


def test_the_data_that_an_unsettled_claim_asks_for_settles_it(judge):
    def claim(times):
        errors = by_speaker([50] * 6 * times, [40, 57, 42, 56, 45, 48] * times, size=100)
        return judge(Results("more", {"errors": errors}), size={"reduction": 8})

    first = claim(1)
    assert not first.settled and claim(-(-int(first.samples_needed) // 6)).settled


def test_claims_are_the_papers_unless_they_say_otherwise(tmp_path):
    claims = {"a": {"text": "A.", **SIDES}, "b": {"text": "B.", **SIDES, "origin": "ours"}}
    summary = build_report(two_systems(), {"paper": "X", "claims": claims}, tmp_path)
    assert summary.claims["origin"].tolist() == ["paper", "ours"]
    page = (tmp_path / "report.md").read_text()
    assert page.count("Our own claim.") == 1 and "about that speaker" in page
    index = write_index([summary], tmp_path / "index")
    assert "| 1 | 0 | 0 | 0 | 0 | 1 supported |" in index.with_suffix(".md").read_text()
    assert index.read_text().index("<img") < index.read_text().index("<table")


@pytest.mark.parametrize(
    ("seconds", "steps", "verdict"),
    [(5, 50, "reproduced"), (15, 150, "contradicted"), (5, 150, None), (15, 50, None)],
)
def test_a_claim_about_speed_needs_the_counted_work_to_agree(judge, seconds, steps, verdict):
    def timed(system, seconds, steps):
        table = {"repeat": range(3), "seconds": seconds * np.array([1, 1.02, 0.97]), "steps": steps}
        return Item({"system": system}, pd.DataFrame(table))

    results = replace(
        two_systems(old=[], new=[]),
        outputs={"times": [timed("old", 10, 100), timed("new", seconds, steps)]},
    )
    settings = {"from": "times", "measure": "seconds", "samples": "repeat", "work": "steps"}
    claim = judge(results, kind="lower", **settings)
    assert (claim.verdict, claim.settled) == (verdict or "inconclusive", bool(verdict))
    assert claim.measured_system == pytest.approx(seconds, rel=0.01)
    assert pd.isna(claim.samples_needed)


def test_an_interval_that_ends_just_below_zero_says_so():
    assert [format_number(end, 1, "+") for end in (-0.04, -0.0, 0.04)] == ["-0.0", "+0.0", "+0.0"]
    assert format_number(-0.04, 1) == "0.0"


def test_a_family_of_claims_shares_the_level(tmp_path):
    results = two_systems(old=range(15), new=range(15, 20))
    claims = {name: {"text": "So.", **SIDES} for name in "abcd"}
    alone, shared = (
        build_report(results, {"claims": claims, "family_wise": wise}, tmp_path).claims.iloc[0]
        for wise in (False, True)
    )
    assert 0.05 / 4 < alone.p_value == shared.p_value < 0.05
    assert (alone.verdict, shared.verdict) == ("reproduced", "inconclusive")
    assert alone.effect_high < 0 < shared.effect_high
    assert "98.8% intervals" in (tmp_path / "report.html").read_text()


def test_the_index_follows_a_claim_only_from_a_report_that_it_has(tmp_path):
    def summary(name, **claim):
        spec = {"claims": {"it": {"text": "So.", **SIDES, **claim}}}
        return build_report(replace(two_systems(), name=name), spec, tmp_path / name)

    small, large = summary("small", size={"reduction": 50}), summary("large", follows="small.it")
    for summaries, is_drawn in [([large], False), ([small, large], True)]:
        page = write_index(summaries, tmp_path).with_suffix(".md").read_text()
        assert ("followed.png" in page) == (tmp_path / "followed.png").exists() == is_drawn


def test_a_printed_p_stays_on_its_side_of_the_level():
    assert [format_p(p, 0.05 / 13) for p in (0.0036, 0.00384, 0.0044)] == [
        "0.0036",
        "0.0038",
        "0.0044",
    ]
    assert [format_p(p) for p in (0.0036, 0.0498, 0.0501)] == ["0.004", "0.049", "0.050"]


def test_the_samples_that_a_family_needs_follow_its_own_level():
    width, level = 2 * stats.t.isf(0.002, 9) / 10**0.5, 0.004
    count = samples_needed(10, 9, width, width / 3, level)
    widths = [2 * stats.t.isf(level / 2, n - 1) / n**0.5 for n in (count, count - 1)]
    assert widths[0] <= width / 3 < widths[1]


@pytest.mark.parametrize(("smallest", "is_said"), [(40, True), (10, False)])
def test_a_sure_gain_below_the_smallest_effect_is_called_small(judge, tmp_path, smallest, is_said):
    results = Results("small", {"errors": by_speaker([50] * 6, STEADY)})
    assert judge(results, smallest_effect={"reduction": smallest}).verdict == "reproduced"
    assert ("too small to matter" in (tmp_path / "report.md").read_text()) == is_said
