from itertools import product

import pytest

from hmmlab.pipeline import plan, run, sweep
from hmmlab.pipeline.jobs.composing.groups import options_of
from tests.pipeline.conftest import SMALL_CORPUS

DEFAULTS = {
    "features": "mfcc",
    "init": "flat",
    "trainer": "baum_welch",
    "lm": "loop",
    "refine": "none",
}
OPTIONS = [f"{g}={one}" for g in DEFAULTS for one in options_of(g, []) if one != DEFAULTS[g]]
SMALL = ["experiment=baseline", *SMALL_CORPUS, "model.mixtures=2", "workers=1", "tracking=false"]
STRINGS = [*SMALL, "corpus.takes=6", "+corpus.max_words=3"]


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return tmp_path_factory.mktemp("work")


@pytest.fixture(scope="module")
def usual(workspace):
    return run(*STRINGS, workspace=workspace)


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_works_alone_and_makes_another_recogniser(workspace, usual, option):
    own = run(*STRINGS, option, workspace=workspace)
    assert own.record.outputs["models"] != usual.record.outputs["models"]
    assert own.results["error_rate"][0] < 30 and len(own.dev_results) == 1


def test_a_pair_of_options_plans_or_is_refused_with_its_reason(workspace):
    refused = set()
    for init, refine in [*product(["codebooks"], options_of("refine", [])), ("som", "filters")]:
        try:
            plan(*SMALL, f"init={init}", f"refine={refine}", "trainer=viterbi", workspace=workspace)
        except ValueError as error:
            assert f"refine={refine} cannot work with init={init}: a " in str(error)
            refused.add((init, refine))
    assert refused == set(product(["codebooks"], ["filters", "gpd_weights", "ml_weights"]))


def test_a_swept_group_takes_the_settings_that_its_options_bring(workspace):
    swept = sweep(*SMALL, "refine=lvq2,lvq3", "refine.epochs=1", workspace=workspace)
    assert swept.results["refine"].tolist() == ["lvq2", "lvq3"]
    trainers = [one.history["trainer"].tolist()[-2:] for one in swept.runs.values()]
    assert trainers == [["baum_welch", "lvq2"], ["baum_welch", "segmental_lvq3"]]


@pytest.mark.parametrize(("init", "passes"), [("flat", 2), ("kmeans", 0)])
def test_viterbi_training_never_starts_from_a_flat_model(workspace, init, passes):
    trainers = run(*SMALL, "trainer=viterbi", f"init={init}", workspace=workspace).history[
        "trainer"
    ]
    assert trainers.tolist() == ["baum_welch"] * passes + ["viterbi"] * (len(trainers) - passes)
