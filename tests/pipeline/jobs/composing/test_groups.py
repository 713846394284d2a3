from itertools import product

import pytest

from hmmlab.pipeline import plan, run, sweep
from hmmlab.pipeline.jobs.composing.groups import defaults_list, options_of
from tests.pipeline.conftest import SMALL_CORPUS
from tests.stages.corpora.trees import write

DEFAULTS = {
    "features": "mfcc",
    "init": "flat",
    "trainer": "baum_welch",
    "lm": "loop",
    "refine": "none",
}
OPTIONS = [
    f"{g}={option}" for g in DEFAULTS for option in options_of(g, []) if option != DEFAULTS[g]
]
SMALL = ["experiment=baseline", *SMALL_CORPUS, "model.mixtures=2", "workers=1", "tracking=false"]
STRINGS = [*SMALL, "corpus.takes=6", "+corpus.max_words=3"]


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return tmp_path_factory.mktemp("work")


@pytest.fixture(scope="module")
def default_run(workspace):
    return run(*STRINGS, workspace=workspace)


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_works_alone_and_makes_another_recogniser(workspace, default_run, option):
    result = run(*STRINGS, option, workspace=workspace)
    assert result.record.outputs["models"] != default_run.record.outputs["models"]
    assert result.results["error_rate"][0] < 30 and len(result.dev_results) == 1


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
    trainers = [job.history["trainer"].tolist()[-2:] for job in swept.runs.values()]
    assert trainers == [["baum_welch", "lvq2"], ["baum_welch", "segmental_lvq3"]]


@pytest.mark.parametrize(("init", "passes"), [("flat", 2), ("kmeans", 0)])
def test_viterbi_training_never_starts_from_a_flat_model(workspace, init, passes):
    trainers = run(*SMALL, "trainer=viterbi", f"init={init}", workspace=workspace).history[
        "trainer"
    ]
    assert trainers.tolist() == ["baum_welch"] * passes + ["viterbi"] * (len(trainers) - passes)


def test_the_defaults_list_has_the_files_that_any_job_may_load(tmp_path):
    files = {
        "experiment/mine.yaml": "defaults: [baseline, {override /init: som}, {/extra@x: [a]}]",
        **dict.fromkeys(["extra/a.yaml", "extra/b.yaml", "experiment/other.yaml"], "x: 1"),
    }
    write(tmp_path, files)
    names = {d.name for d in defaults_list(["experiment=mine", "refine=mce,lvq2"], tmp_path)}
    assert {"extra/a", "graph/clustered_start", "refine/lvq2", "graph/refinement"} <= names
    assert not {"extra/b", "experiment/other", "refine/lvq3"} & names
