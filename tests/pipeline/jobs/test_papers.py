"""Each paper's method has its effect on the demo corpus.

The demo is too small for a verdict. It can still show a method that does nothing, or does harm.
"""

import pytest

from hmmlab.pipeline import run
from hmmlab.pipeline.jobs.reproduction import packaged_experiments
from hmmlab.stages.significance.counts import row_errors

# A system, its baseline, and the share of the baseline's errors that it must stay under. The share
# is above 1 for a method that brings no gain here.
EFFECTS = {
    "hernando": [("norm_constraint", "baseline", 1), ("exponential_constraint", "baseline", 1.1)],
    "kurimo": [
        ("som+skm", "km+skm", 1.05),
        ("som+slvq3", "som+skm", 1),
        ("km+sgpd", "km+skm", 0.95),
        ("km+skm+lvq2", "km+skm", 1.05),
    ],
    "potamianos": [
        ("two_stream_initial", "audio", 0.95),
        ("two_stream_gpd", "two_stream_initial", 0.95),
    ],
    "chengalvarayan": [
        ("vector_ml", "conventional_ml", 0.95),
        ("conventional_mce", "conventional_ml", 0.5),
        ("vector_mce_filters", "vector_mce", 1.05),
    ],
    "windmann": [
        ("sldm+hmm_usual_floor", "hmm_usual_floor", 0.8),
        ("sldm+cmhmm_usual_floor", "sldm+hmm_usual_floor", 1.1),
    ],
}


def without(parent, names):
    return [f"{parent}.{name}=null" for name in names.split()]


# They spare work that the test does not read, and three of Windmann's five SNRs.
SMALLER = {
    "hernando": without("outputs", "changes changed_weights"),
    "kurimo": without("graph", "fifth_epoch tenth_epoch early_curve late_curve"),
    "chengalvarayan": without("outputs", "all_speakers gentle by_epoch"),
    "windmann": [*without("outputs", "protocol times sizes trust"), "snrs=[15,5]"],
}


@pytest.fixture(autouse=True)
def one_workspace(lab, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("HMMLAB_WORK", str(tmp_path_factory.getbasetemp() / "papers"))


def failures(paper, *overrides):
    systems = ",".join({f"'{name}'" for *names, _ in EFFECTS[paper] for name in names})
    settings = ["report=null", "dev_errors=false", "tracking=false", "workers=1", *overrides]
    done = run(f"experiment={paper}", f"systems=[{systems}]", *settings, *SMALLER.get(paper, ()))
    tables, found = dict([*done.table().groupby("system")]), []
    for system, baseline, share in EFFECTS[paper]:
        ours, theirs = tables[system], tables[baseline]
        if ours.hypothesis.tolist() == theirs.hypothesis.tolist():
            found.append(f"{system} does nothing")
        elif (ratio := row_errors(ours).mean() / row_errors(theirs).mean()) >= share:
            found.append(f"{system} makes {ratio:.2f} times the errors")
    return found


@pytest.mark.timeout(600)
@pytest.mark.parametrize("paper", packaged_experiments(publishing=False))
def test_each_method_has_its_effect(lab, paper):
    assert failures(paper) == []


def test_a_method_that_does_nothing_or_harm_is_noticed(lab):
    idle = "system_models.exponential_constraint.model=baseline"
    harmful, nothing = failures("hernando", idle, "system_models.norm_constraint.model=flat")
    assert "norm_constraint makes" in harmful and nothing == "exponential_constraint does nothing"
