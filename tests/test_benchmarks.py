"""The benchmarks run only on request, so these check that the names they use still exist."""

import pkgutil
import re
from importlib import import_module

import pytest

import benchmarks
from benchmarks import accuracy, jobs, librispeech, published, robustness
from hmmlab.pipeline import plan


@pytest.fixture
def planned(tmp_path):
    """A function that returns the names of the stages that some overrides would run."""

    def stages(*overrides, **options):
        return set(plan(*overrides, workspace=tmp_path / "work", **options).stage)

    return stages


def test_every_module_can_be_imported():
    for module in pkgutil.iter_modules(benchmarks.__path__):
        import_module(f"benchmarks.{module.name}")


def test_the_steps_that_are_timed_against_kaldi_can_be_planned(planned):
    outputs = librispeech.TRAINING | librispeech.LM | librispeech.GRAPH
    outputs |= librispeech.decoding_outputs("test")
    overrides = librispeech.triphone_overrides(outputs, beams=librispeech.BEAMS[-1])
    stages = planned(*overrides, "data=demo")
    graphs = {stage for stage in stages if stage.startswith("hclg[")}
    assert graphs == {"hclg[task=main,acoustic_model=sat]"}


def test_the_model_for_word_boundaries_can_be_planned(planned):
    stages = planned("experiment=triphone", *accuracy.SAT_MODEL_ONLY)
    assert "first_pass[task=main,acoustic_model=sat]" in stages
    assert not [stage for stage in stages if stage.startswith(("decoded", "mce"))]


def test_the_wide_experiment_can_be_planned(planned, tmp_path):
    jobs.write_wide_experiment(tmp_path / "conf", 2)
    stages = planned("experiment=wide", config_dir=tmp_path / "conf")
    assert sum(stage.startswith("initial[") for stage in stages) == 2


def test_at_scale_has_the_stages_whose_results_are_read(planned):
    # The demo's corpus is not divided into parts.
    whole = {re.sub(r"/[\w/]+", "", stage) for stage in robustness.STAGES}
    assert not whole - planned("experiment=at_scale")


def test_the_stored_size_leaves_out_what_a_recipe_does_not_keep():
    temporary = {name.partition("[")[0] for name in published.temporary_stages("triphone")}
    assert temporary & {"features", "adapted", "sat", "hclg"} == {"features", "adapted"}
