"""Claims that join corpora, or that choose a setting on dev."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hmmlab.reports.pages.build import build_report
from hmmlab.reports.results.items import Results
from tests.reports.claims.test_claims import by_speaker
from tests.reports.examples import error_item

CLAIM = {"text": "So.", "system": "new", "baseline": "old", "smallest_effect": {"reduction": 10}}
# Two speakers with a thousand words each lose, and eight with a hundred each gain.
FEW, MANY = (
    ([100, 110], [150, 165]),
    ([20, 22, 18, 20, 21, 19, 20, 20], [10, 9, 11, 10, 12, 8, 9, 11]),
)


def corpus(task, counts, size):
    items = by_speaker(*counts, size=size, task=task)
    for item in items:
        item.value["corpus"] = task
    return items


def report(folder, spec, **outputs):
    outputs = outputs or {"errors": corpus("few", FEW, 1000) + corpus("many", MANY, 100)}
    build_report(Results("made", outputs), spec, folder)
    return pd.read_csv(folder / "claims.csv").iloc[0]


def test_speakers_weigh_alike_and_each_corpus_has_its_own_outcome(tmp_path):
    claim = report(
        tmp_path, {"claims": {"it": CLAIM}, "tables": {"all": {}, "apart": {"columns": "task"}}}
    )
    old, new = (np.r_[np.divide(FEW[side], 10), MANY[side]] for side in (0, 1))
    assert (claim.measured_baseline, claim.measured_system) == pytest.approx(
        (old.mean(), new.mean())
    )
    assert claim.p_value == pytest.approx(stats.ttest_rel(old, new).pvalue, rel=0.03)
    assert claim.outcome == "supported" and "weighing alike" in claim.test
    tables = {name: pd.read_csv(tmp_path / f"tables/{name}.csv") for name in ("all", "apart")}
    assert sorted(tables["all"].value) == pytest.approx([new.mean(), old.mean()])
    assert sorted(tables["apart"].value) == pytest.approx([10, 10.5, 15.75, 20])
    apart = pd.read_csv(tmp_path / "tables/claims_by_corpus.csv").set_index("task")
    assert apart.relative_effect.to_dict() == pytest.approx({"few": -50, "many": 50})
    page = (tmp_path / "report.md").read_text()
    assert (
        page.index("## Claims") < page.index("The claims on each corpus") < page.index("## Tables")
    )


@pytest.mark.parametrize(("paper", "is_added"), [("A paper", True), (None, False)])
def test_a_papers_claim_is_also_judged_on_the_corpora_named(tmp_path, paper, is_added):
    claims = {"it": CLAIM | {"where": {"task": "many"}}}
    claim = report(tmp_path, {"paper": paper, "also_on": ["few", "absent"], "claims": claims})
    assert claim.samples == 8 and "alike" not in claim.test
    assert (file := tmp_path / "tables/claims_by_corpus.csv").exists() == is_added
    assert not is_added or pd.read_csv(file).task.tolist() == ["many", "few"]


@pytest.mark.parametrize(("step", "outcome"), [(1, "ruled out"), (4, "undecided")])
def test_one_comparison_rules_a_claim_out_if_it_does_so_after_adjustment(tmp_path, step, outcome):
    level = by_speaker([50] * 6, [50 + step * n for n in (1, -1, 1, -1, 1, -1)], size=100, k=1)
    scattered = by_speaker([50] * 6, [10, 80, 20, 70, 15, 65], size=100, k=2)
    assert report(tmp_path, {"claims": {"it": CLAIM}}, errors=level).outcome == "ruled out"
    claims = {"it": CLAIM | {"each": "k"}}
    assert report(tmp_path, {"claims": claims}, errors=level + scattered).outcome == outcome


def test_dev_chooses_each_sides_setting_even_against_the_test_set(tmp_path):
    def items(counts):
        keys = [(system, size) for system in ("old", "new") for size in (1, 2)]
        return [error_item(s, range(n), k=k) for (s, k), n in zip(keys, counts, strict=True)]

    outputs = {"errors": items([10, 30, 20, 5]), "dev_errors": items([9, 8, 3, 4])}
    spec = {"claims": {"it": CLAIM | {"choose_on_dev": "k"}}}
    claim = report(tmp_path, spec, **outputs)
    assert (claim.measured_baseline, claim.measured_system) == (30, 20)
    assert claim.comparison == "new, k = 1 against old, k = 2"
    with pytest.raises(ValueError, match="needs dev errors"):
        report(tmp_path, spec, errors=outputs["errors"])
