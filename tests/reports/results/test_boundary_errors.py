import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hmmlab.reports.pages.build import build_report
from hmmlab.reports.pages.sweep import SweptJob, report_sweep
from hmmlab.reports.results.error_measures import result_measures
from hmmlab.reports.results.items import Item, Results
from hmmlab.reports.results.selection import Outputs
from hmmlab.reports.results.selection_metric import selection_metric
from tests.reports.examples import error_item

GAINS = np.array([3.0, 5, 4, 8, 2])
CLAIM = {"text": "Closer.", "system": "new", "baseline": "old", "size": {"points": 4}}


def boundary_item(system, word_ms, phone_ms=10.0):
    """Five speakers with two utterances of four word boundaries; `word_ms` is each one's mean."""
    frame = pd.DataFrame({"id": [f"s_{n}" for n in range(10)], "speaker": list("abcde") * 2})
    frame = frame.assign(corpus="digits", condition="clean", word_boundaries=4, phone_boundaries=9)
    frame["word_boundary_ms"] = 4 * np.resize(word_ms, 10)
    return Item({"task": "main", "system": system}, frame.assign(phone_boundary_ms=9 * phone_ms))


def aligned(*others):
    items = [boundary_item("old", 30.0), boundary_item("new", 30 - GAINS, 12.5), *others]
    return Results("aligned", {"errors": items, "dev_errors": items})


def test_a_claim_on_boundaries_is_a_paired_t_test_by_speaker_in_ms(tmp_path):
    spec = {"claims": {"closer": CLAIM}, "tables": {"tested": {"against": "old"}}}
    summary = build_report(aligned(), spec, tmp_path)
    (claim,), expected = summary.claims.itertuples(), stats.ttest_1samp(-GAINS, 0)
    assert (claim.measure, claim.verdict) == ("word_boundary_error", "reproduced")
    assert (claim.unit, claim.samples, claim.effect) == ("speaker", 5, -4.4)
    interval = claim.effect_low, claim.effect_high
    assert interval == pytest.approx(tuple(expected.confidence_interval()), rel=0.01)
    table = pd.read_csv(tmp_path / "tables/tested.csv")
    assert table["p_speakers"][1] == pytest.approx(expected.pvalue, rel=0.01)
    assert list(summary.results["word_boundary_error"]) == [30, 25.6]
    assert list(summary.results["phone_boundary_error"]) == [10, 12.5]
    assert [each.pooled(summary.results) for each in result_measures(summary.results)] == [
        27.8,
        11.25,
    ]
    page = (tmp_path / "report.md").read_text()
    assert "Word boundary error (ms)" in page and "size, 4 ms, lies within" in page
    assert "(%)" not in page and "McNemar" not in page and not (tmp_path / "hypotheses").exists()


def test_boundaries_beside_word_errors_change_neither(tmp_path):
    mixed = aligned(error_item("old", range(20)), error_item("new", range(5)))
    claims = {"wer": CLAIM, "ms": CLAIM | {"measure": "word_boundary_error"}}
    summary = build_report(mixed, {"claims": claims}, tmp_path)
    assert summary.claims[["effect", "runs"]].to_numpy().tolist() == [[-15, 1], [-4.4, 1]]
    columns = ["error_rate", "word_boundary_error", "utterances", "runs"]
    assert summary.results[columns].to_numpy().tolist() == [[20, 30, 100, 1], [5, 25.6, 100, 1]]
    assert len((tmp_path / "hypotheses/digits.clean.new.trn").read_text().splitlines()) == 100


def test_the_choice_is_by_word_boundaries_unless_another_measure_is_named(tmp_path):
    outputs = Outputs(aligned())
    assert selection_metric(outputs, None).system == "new"
    by_phones = selection_metric(outputs, {"measure": "phone_boundary_error"})
    assert (by_phones.system, by_phones.dev_error_rate) == ("old", 10)
    assert "is ignored" in selection_metric(outputs, {"measure": "error_rate"}).remark
    with pytest.raises(ValueError, match=r"choose_by\.measure cannot be 'accuracy'"):
        selection_metric(outputs, {"measure": "accuracy"})
    runs = [aligned(), aligned(boundary_item("best", 20.0))]
    jobs = [SweptJob(n, {"size": str(n)}, results) for n, results in enumerate(runs)]
    table = report_sweep(jobs, ["size"], tmp_path).data
    assert table[["dev_word_boundary_error", "chosen"]].to_numpy().tolist() == [[25.6, 0], [20, 1]]
    assert "Difference (ms)" in (tmp_path / "tables/comparison.md").read_text()
