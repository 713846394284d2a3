import shutil

import pandas as pd
import pytest
import yaml

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.output_manifest import INDEX_FILES
from tests.pipeline.conftest import TOY, is_running, read_rows, wait_until

LAUNCHERS = {
    "basic": [],
    "joblib": ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"],
    "submitit": ["hydra/launcher=submitit_local"],
}


@pytest.fixture(autouse=True)
def figures(request):
    """Only the test of the launchers looks at a figure."""
    if "launcher" not in request.fixturenames:
        request.getfixturevalue("blank_figures")


def compared(folder):
    rows = read_rows(folder / "tables" / "comparison.csv")
    return {r["model.mixtures"]: float(r["error_rate"]) for r in rows if r["system"] == "large"}


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_sweep_shares_stages_and_is_compared_and_grouped(lab, launcher, request):
    if launcher != "joblib":
        request.getfixturevalue("direct_uploads")
    overrides = ["model.mixtures=4,8", "tracking=true", "-m", *LAUNCHERS[launcher]]
    if launcher == "basic":
        assert lab.run(*overrides) == 0
    else:
        pytest.importorskip(f"hydra_plugins.hydra_{launcher}_launcher")
        process = lab.fork(*overrides)
        assert process.wait() == 0, lab.log(process)
    assert set(lab.calls().values()) == {1} and len(lab.calls()) == 7
    assert compared(lab.output) == {"4": 25, "8": 12.5}
    assert (lab.output / "figures" / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert lab.error_rates(lab.output / "0")["large"] == 25
    runs = lab.mlflow_runs()[1]
    parents = [run.data.tags.get("mlflow.parentRunId") for run in runs]
    group = runs[parents.index(None)]
    assert (len(runs), parents.count(None), parents.count(group.info.run_id)) == (7, 1, 2)
    assert group.info.run_name == "sweep over model.mixtures"
    assert "large model.mixtures=4" in [run.info.run_name for run in runs]
    assert group.data.params == {"model.mixtures": "4,8"}
    assert {run.info.status for run in runs} == {"FINISHED"}


def test_a_failed_job_leaves_the_others_compared(lab, capsys):
    lab.flag("break-fit4")
    assert lab.run("model.mixtures=4,5,x,8", "--multirun") == 1
    stderr = capsys.readouterr().err
    assert "error: job 0" in stderr and "error: job 2" in stderr
    assert compared(lab.output) == {"5": 20, "8": 12.5}
    assert main(["report", str(lab.output), "--output", "again"]) == 0
    assert compared(lab.folder / "again") == {"5": 20, "8": 12.5}


def test_joblibs_workers_end_with_a_killed_launcher(lab):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    lab.flag("hold-fit4")
    lab.flag("hold-fit8")
    process = lab.fork("model.mixtures=4,8", "-m", *LAUNCHERS["joblib"])
    workers = [lab.process_in("fit4"), lab.process_in("fit8")]
    assert process.pid not in workers
    process.kill()
    wait_until(lambda: not any(map(is_running, workers)))


def jobs(lab):
    return pd.read_csv(lab.output / "sweep.csv")


def test_dev_chooses_the_job_though_the_test_set_would_choose_another(lab, capsys):
    assert lab.run("experiment=toy_dev", "model.mixtures=2,4,8", "-m") == 0
    assert list(jobs(lab))[:5] == [
        "job",
        "model.mixtures",
        "dev_error_rate",
        "error_rate",
        "chosen",
    ]
    assert jobs(lab).iloc[:, :5].to_numpy().tolist() == [
        [0, 2, 10, 50, False],
        [1, 4, 5, 25, True],
        [2, 8, 15, 12.5, False],
    ]
    assert "Job 1 has the lowest dev error" in capsys.readouterr().out
    assert "figures/dev_and_test.png" in (lab.output / "report.md").read_text()
    before = (lab.output / "sweep.csv").read_text()
    assert main(["report", str(lab.output), "report.title=Retitled"]) == 0
    assert (lab.output / "sweep.csv").read_text() == before
    assert "# Retitled" in (lab.output / "2" / "report.md").read_text()


def test_of_equal_jobs_one_is_chosen_and_a_failed_one_is_listed(lab):
    lab.flag("break-fit4")
    assert lab.run("experiment=toy_dev", "model.mixtures=4,5,3", "-m") == 1
    assert jobs(lab)["chosen"].tolist() == [False, True, False]
    assert jobs(lab)["status"].tolist() == ["failed", "finished", "finished"]


def test_without_dev_errors_no_job_is_chosen_and_the_reason_is_given(lab, capsys):
    assert lab.run("model.mixtures=4,8", "-m") == 0
    assert not jobs(lab)["chosen"].any()
    assert "cannot be chosen: judged[system=small] has no parameter" in capsys.readouterr().err


def test_optuna_minimises_the_dev_error(lab):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    lab.flag("break-fit3")
    search = [
        "hydra/sweeper=optuna",
        "hydra.sweeper.sampler.seed=1",
        "hydra.sweeper.n_trials=6",
        "hydra.sweeper.max_failure_rate=1",
    ]
    assert lab.run("experiment=toy_dev", "model.mixtures=choice(3,4,8)", *search, "-m") == 1
    best = yaml.safe_load((lab.output / "optimization_results.yaml").read_text())
    assert (best["best_params"], best["best_value"]) == ({"model.mixtures": 4}, 5)
    assert jobs(lab).query("chosen")["model.mixtures"].tolist() == [4]


def declare(lab, name, hydra):
    shutil.copytree(TOY, "own", dirs_exist_ok=True)
    text = f"# @package _global_\ndefaults: [toy_dev, _self_]\nname: {name}\nhydra: {hydra}\n"
    (lab.folder / "own" / "experiment" / f"{name}.yaml").write_text(text)
    return ["-cd", "own"]


def test_a_sweep_that_a_file_declares_is_one_like_any_other(lab, capsys):
    config_dir = declare(
        lab, "sizes", "{mode: MULTIRUN, sweeper: {params: {model.mixtures: '4,8'}}}"
    )
    assert lab.run(*config_dir, "experiment=sizes") == 0
    assert jobs(lab)[["model.mixtures", "chosen"]].to_numpy().tolist() == [[4, True], [8, False]]
    assert lab.run(*config_dir, "experiment=sizes", "model.mixtures=8") == 0
    assert "model.mixtures=8 replaces the sweep model.mixtures=4,8" in capsys.readouterr().err
    assert jobs(lab)["error_rate"].tolist() == [12.5] and not (lab.output / "1").exists()


def test_each_swept_experiment_keeps_the_sweep_that_it_declares(lab, capsys):
    declare(lab, "first", "{sweeper: {params: {model.mixtures: '2,4'}}}")
    config_dir = declare(lab, "second", "{sweeper: {params: {model.mixtures: '5,8'}}}")
    assert lab.run(*config_dir, "experiment=first") == 0
    assert "hydra.sweeper.params (model.mixtures) are not swept" in capsys.readouterr().err
    given = [
        "run",
        *config_dir,
        "experiment=first,second",
        "tracking=false",
        "workers=1",
        "output=out",
    ]
    assert main([*given, "-m"]) == 0
    assert jobs(lab)[["job", "experiment", "error_rate"]].to_numpy().tolist() == [
        [0, "first", 50],
        [1, "first", 25],
        [2, "second", 20],
        [3, "second", 12.5],
    ]


def test_a_swept_setting_that_changes_nothing_is_named(lab, capsys):
    assert lab.run("+model.mixture=1,2", "threshold=1,2", "-m") == 0
    stderr = capsys.readouterr().err
    assert "sweeping model.mixture changes nothing" in stderr and "sweeping threshold" not in stderr


def test_a_folder_never_mixes_old_files_with_new(lab):
    def held():
        return {path.name for path in lab.output.iterdir() if path.name[0] != "."}

    lab.run("output=out/kept")
    (lab.output / "notes.txt").write_text("mine")
    lab.run()
    of_a_run = held()
    assert lab.run("model.mixtures=2,4,8", "-m") == 0
    assert not held() & {"results.csv", "run.json", "config.yaml", "models", "hypotheses"}
    assert lab.run("model.mixture=2,4", "-m") == 1 and "2" in held()
    assert lab.run("model.mixtures=2,4", "-m") == 0 and "2" not in held()
    for name in ("toy", "toy_dev"):
        given = ["--only", name, "tracking=false", "workers=1", "output=out"]
        assert main(["reproduce", "-cd", str(TOY), *given]) == 0
        assert held() == {name, *INDEX_FILES, "index.svg", "forest.png", "kept", "notes.txt"}
    lab.run()
    assert held() == of_a_run and lab.error_rates(lab.output / "kept")


def test_a_folder_that_a_run_is_writing_to_is_refused(lab, capsys):
    hold = lab.flag("hold-fit8")
    process = lab.fork()
    lab.process_in("fit8")
    assert lab.run("model.mixtures=4") == lab.run("model.mixtures=4,5", "-m") == 1
    assert "is still writing to" in capsys.readouterr().err
    hold.unlink()
    assert process.wait() == 0 and lab.error_rates()["large"] == 12.5


def test_a_users_index_pages_are_not_taken_for_an_old_index(lab):
    lab.run()
    for name in ("index.html", "index.md"):
        (lab.output / name).write_text("mine")
    assert lab.run() == 0 and (lab.output / "index.md").read_text() == "mine"


def test_a_sweep_whose_reports_failed_is_mended_and_keeps_a_job_that_moved(lab):
    mistake = "+report.claims.larger.measure=typo"  # which plan cannot find
    assert lab.run("experiment=toy_dev", "model.mixtures=2,4", mistake, "-m") == 1
    assert main(["report", str(lab.output), "report.claims.larger.measure=null"]) == 0
    assert jobs(lab)["chosen"].tolist() == [False, True]
    (lab.output / "1").rename("winner")
    assert main(["report", str(lab.output)]) == 0
    assert jobs(lab)["chosen"].tolist() == [False, True]
