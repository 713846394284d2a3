import re
from importlib.resources import files

import pandas as pd
import pytest
import yaml

from hmmlab.reports.pages.build import build_report
from hmmlab.reports.results.items import Results
from tests.reports.claims.test_claims import by_speaker
from tests.reports.examples import error_item

OLD = [50] * 6
HALVED, A_TENTH_FEWER = [25, 26, 24, 25, 27, 23], [45, 44, 46, 45, 44, 46]
SAME, SCATTERED = [50, 51, 49, 50, 51, 49], [10, 80, 20, 70, 15, 65]
PERHAPS_WORSE, WORSE = [90, 45, 80, 50, 85, 50], [75, 76, 74, 75, 77, 73]


def report(folder, errors, paper="A paper", **claim):
    claim = {"text": "So.", "system": "new", "baseline": "old", **claim}
    build_report(
        Results("made", {"errors": errors}), {"paper": paper, "claims": {"it": claim}}, folder
    )
    return pd.read_csv(folder / "claims.csv").iloc[0], (folder / "report.md").read_text()


@pytest.mark.parametrize(
    ("new", "claim", "outcome", "verdict"),
    [
        (HALVED, {"size": {"reduction": 50}}, "reproduced", "reproduced"),
        (HALVED, {"size": {"reduction": 20}}, "reproduced", "reproduced"),
        (HALVED, {"origin": "ours"}, "supported", "reproduced"),
        (A_TENTH_FEWER, {"size": {"reduction": 50}}, "smaller", "reproduced"),
        (A_TENTH_FEWER, {"size": {"points": 20}, "origin": "ours"}, "smaller", "reproduced"),
        (SAME, {"size": {"reduction": 50}}, "ruled out", "inconclusive"),
        (SAME, {"smallest_effect": {"reduction": 10}}, "ruled out", "inconclusive"),
        (PERHAPS_WORSE, {"smallest_effect": {"reduction": 20}}, "ruled out", "inconclusive"),
        (SAME, {}, "undecided", "inconclusive"),
        (SCATTERED, {"size": {"reduction": 50}}, "undecided", "inconclusive"),
        (WORSE, {"size": {"reduction": 50}}, "contradicted", "contradicted"),
    ],
)
def test_the_outcome_joins_direction_and_size(tmp_path, new, claim, outcome, verdict):
    row, page = report(tmp_path, by_speaker(OLD, new, size=100), **claim)
    assert (row.outcome, row.verdict) == (outcome, verdict)
    assert f"**{outcome}**" in page and "inconclusive" not in page and "too small" not in page


def test_only_a_gain_that_is_shown_is_too_small_to_matter(tmp_path):
    errors = by_speaker(OLD, A_TENTH_FEWER, size=100)
    assert "too small to matter" in report(tmp_path, errors, smallest_effect={"reduction": 30})[1]


def test_a_claim_of_several_comparisons_is_smaller_if_one_is(tmp_path):
    # The comparison with the higher p value has the claimed size.
    wrong = {"old": 400, "steady": 300, "new": 0}
    errors = [error_item(name, range(count), size=1000) for name, count in wrong.items()]
    errors.append(error_item("few", range(20), size=1000))
    pairs = [["steady", "old"], ["new", "few"]]
    claims = {"it": {"text": "So.", "pairs": pairs, "size": {"reduction": 90}}}
    row = build_report(Results("made", {"errors": errors}), {"claims": claims}, tmp_path).claims
    assert (row.outcome[0], row.comparison[0]) == ("smaller", "steady against old")


@pytest.mark.parametrize(
    "name", ["hernando", "kurimo", "potamianos", "chengalvarayan", "windmann", "at_scale"]
)
def test_a_papers_numbers_stand_only_beside_its_claims_and_sizes_outside_the_text(name):
    claims = yaml.safe_load((files("hmmlab.conf") / f"report/{name}.yaml").read_text())["claims"]
    for key, claim in claims.items():
        assert claim.get("origin") != "ours" or not claim.keys() & {"paper", "size"}, key
        assert "size" not in claim or not re.search(r"\d(%| points)", claim["text"]), key
