import pytest

from hmmlab.pipeline.jobs.composing.commands import read_command

pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")

SEARCH = ["experiment=toy_dev", "hydra/sweeper=optuna", "-m"]
SIZES = "model.mixtures=choice(4,8)"


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ([SIZES, "hydra.sweeper.direction=maximize"], "would seek the worst"),
        ([SIZES, "hydra.sweeper.direction=[maximize]"], "would seek the worst"),
        ([SIZES, "hydra.sweeper.direction=[minimize,minimize]"], "one objective"),
        ([SIZES, "hydra.sweeper.storage='mysql://ann:hunter2@db/x'"], "storage cannot work"),
        ([SIZES, "hydra.sweeper.n_jobs=-1"], "n_jobs must be at least 1"),
        ([SIZES, "hydra.sweeper.max_failure_rate=2"], "from 0 to 1"),
        (["model.mixtures=4"], "nothing to search"),
        (["threshold=tag(log, interval(0, 2))"], "above 0"),
        (["threshold=interval(1, 2)", "hydra/sweeper/sampler=grid"], "grid sampler"),
        (["model.mixtures=interval(2, 9)", "threshold=interval(0, 1)"], "int(interval("),
        ([SIZES, "dev_errors=false"], "has none: dev_errors is false"),
        (["model.mixture=choice(4,8)"], "did you mean 'model.mixtures'"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_any_job(lab, capsys, overrides, reason):
    assert lab.run(*SEARCH, *overrides) == 1
    stderr = capsys.readouterr().err
    assert reason in stderr and "hunter2" not in stderr
    assert not lab.calls() and not lab.output.exists()


@pytest.mark.parametrize(("trials", "is_random"), [(10, True), (11, False)])
def test_a_search_that_ends_within_the_random_trials_gets_a_warning(lab, capsys, trials, is_random):
    read_command(lab.arguments(*SEARCH, SIZES, f"hydra.sweeper.n_trials={trials}")[1:])
    assert ("random search" in capsys.readouterr().err) == is_random


def test_a_search_needs_no_test_set(lab):
    only_dev = ["outputs.errors=[]", "+outputs.dev_errors=[{from:judged}]", "report.claims=null"]
    given = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=1", "model.mixtures=choice(8)"]
    assert lab.run(*only_dev, *given, "-m") == 0
    assert "best_value: 12.5" in (lab.output / "optimization_results.yaml").read_text()
