import re
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from hmmlab.pipeline.jobs.claim_rows import claim_rows
from hmmlab.pipeline.jobs.summaries import describe, describe_experiments, describe_sweep
from hmmlab.pipeline.jobs.sweep_results import SweepResult
from hmmlab.reports.claims.sweep_claims import SweptClaim
from hmmlab.reports.claims.verdicts import judge
from hmmlab.reports.pages.build import build_report
from hmmlab.reports.pages.sweep import SweptJob, build_sweep_report
from hmmlab.reports.results.selection import Outputs
from tests.reports.examples import noisy_results, two_systems

HELPS = {"text": "It helps.", "system": "new", "baseline": "old"}
SYNTHETIC = "The speech is synthetic"


def cells(text):
    return [re.split(r"  +", line.strip()) for line in text.splitlines()]


def job(results, claims, folder):
    record = SimpleNamespace(name=results.name, stages=[{"status": "cached"}])
    summary = build_report(results, {"claims": claims}, folder)
    return SimpleNamespace(record=record, summary=summary, folder=folder)


def gaining(points):
    return two_systems(range(40), range(40 - points))


@pytest.mark.parametrize("synthetic", [False, True])
def test_a_run_ends_with_its_errors_effects_and_verdicts(tmp_path, synthetic):
    text = describe(job(replace(two_systems(), synthetic=synthetic), {"helps": HELPS}, tmp_path))
    claim = pd.read_csv(tmp_path / "claims.csv").iloc[0]
    effect = f"-15.0 ({claim.effect_low:.1f}, {claim.effect_high:.1f})"
    assert ["digits", "clean", "old", "20.00% errors in 100 words"] in cells(text)
    row = ["helps: It helps.", "Error rate (%): 20.0 → 5.0", effect, "supported, for one speaker"]
    assert row in cells(text) and (SYNTHETIC in text) == synthetic


def test_a_claim_of_several_comparisons_says_that_it_shows_the_weakest():
    entry = HELPS | {"each": "snr", "where": {"noise": "car"}}
    claim = judge("helps", entry, Outputs(noisy_results()).rows(entry))
    (head, *rows), is_folded = claim_rows([claim], (), 4)
    assert head[1] == "Error rate (%): 10.0 → 5.0, weakest of 3" and not is_folded
    assert [row[1] for row in rows] == ["30.0 → 15.0", "20.0 → 10.0", "10.0 → 5.0"]
    assert claim_rows([claim], (), 3) == ([head], True)


def test_a_sweep_gives_each_effect_by_setting(tmp_path):
    figures = dict.fromkeys(["effects", "dev_and_test", "comparison"])
    spec = {"claims": {"helps": HELPS}, "sweep": {"figures": figures}}
    gains = enumerate({"10": 20, "2": -15}.items())
    jobs = [SweptJob(n, {"n": value}, gaining(gain), None, spec) for n, (value, gain) in gains]
    made = build_sweep_report(jobs, ["n"], tmp_path)
    sweep = SweepResult("", None, {}, table=made.table, effects=made.effects, synthetic=True)
    *_, small, large, (last,) = cells(describe_sweep(sweep))
    low, high = made.claims.iloc[0][["effect_low", "effect_high"]]
    assert large[:3] == ["n=10", "40.0 → 20.0", f"-20.0 ({low:.1f}, {high:.1f})"]
    assert small[0] == "n=2" and small[3].startswith("contradicted") and SYNTHETIC in last


def test_many_settings_are_folded_to_their_extremes_and_no_claim_is_lost():
    judged = [judge("", HELPS, Outputs(gaining(10 + n)).rows({})) for n in range(20)]

    def shown(claims, settings):
        effects = [
            SweptClaim({"n": str(n)}, replace(claim, name=f"c{number}"), (n,))
            for number in range(claims)
            for n, claim in enumerate(judged[:settings])
        ]
        rows, is_folded = claim_rows((), effects, 16)
        assert len(rows) <= max(16, claims) and is_folded == (claims * (settings + 1) > 16)
        assert sum(row[0].startswith("c") for row in rows) == claims
        return rows

    head, lowest, highest = shown(1, 20)
    assert head[2:] == ("-29.0 to -10.0 by setting", "20 supported")
    assert (lowest[0], highest[0]) == ("  n=19", "  n=0")
    for claims, settings in [(1, 15), (1, 16), (4, 3), (5, 3), (8, 1), (9, 1), (20, 2)]:
        shown(claims, settings)


def test_several_experiments_share_one_table(tmp_path):
    each = HELPS | {"each": "snr", "where": {"noise": "car"}}
    harms = HELPS | {"system": "old", "baseline": "new"}
    made_up = replace(noisy_results(), synthetic=True)
    jobs = {"noisy": job(made_up, {"helps": each, "harms": harms}, tmp_path / "a")}
    jobs["example"] = job(two_systems(), {}, tmp_path / "b")
    _, first, *others, _, (last,) = cells(
        describe_experiments([job.summary for job in jobs.values()], {"third": "No corpus."})
    )
    assert first == [
        "noisy (synthetic)",
        "1 contradicted, 1 undecided",
        "helps, Error rate (%): 10.0 → 5.0, weakest of 3",
    ]
    assert others == [["example", "no claims"], ["third", "failed"]] and SYNTHETIC in last
    assert SYNTHETIC not in describe_experiments([jobs["example"].summary], {})
