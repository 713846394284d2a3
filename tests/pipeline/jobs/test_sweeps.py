import pytest

from hmmlab.pipeline.cli.main import main
from tests.pipeline.conftest import is_running, read_rows, wait_until

LAUNCHERS = {
    "basic": [],
    "joblib": ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"],
    "submitit": ["hydra/launcher=submitit_local"],
}


def compared(folder):
    rows = read_rows(folder / "tables" / "comparison.csv")
    return {r["model.mixtures"]: float(r["error_rate"]) for r in rows if r["system"] == "large"}


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_sweep_shares_stages_and_is_compared_and_grouped(lab, launcher):
    overrides = ["model.mixtures=4,8", "tracking=true", "-m", *LAUNCHERS[launcher]]
    if launcher == "basic":
        assert lab.run(*overrides) == 0
    else:
        pytest.importorskip(f"hydra_plugins.hydra_{launcher}_launcher")
        process = lab.start(*overrides)
        assert process.wait() == 0, lab.log(process)
    assert set(lab.calls().values()) == {1} and len(lab.calls()) == 7
    assert compared(lab.output) == {"4": 25, "8": 12.5}
    assert (lab.output / "figures" / "comparison.png").is_file()
    assert lab.error_rates(lab.output / "0")["large"] == 25
    runs = lab.mlflow_runs()[1]
    parents = [run.data.tags.get("mlflow.parentRunId") for run in runs]
    group = runs[parents.index(None)]
    assert (len(runs), parents.count(None), parents.count(group.info.run_id)) == (7, 1, 2)
    assert group.info.run_name == "sweep over model.mixtures"
    assert "large model.mixtures=4" in [run.info.run_name for run in runs]
    assert {run.info.status for run in runs} == {"FINISHED"}


def test_a_failed_job_leaves_the_others_compared(lab, capsys):
    lab.flag("break-fit4")
    assert lab.run("model.mixtures=4,5,x,8", "--multirun") == 1
    said = capsys.readouterr().err
    assert "error: job 0" in said and "error: job 2" in said
    assert compared(lab.output) == {"5": 20, "8": 12.5}
    assert main(["report", str(lab.output), "--output", "again"]) == 0
    assert compared(lab.folder / "again") == {"5": 20, "8": 12.5}


def test_joblibs_workers_end_with_a_killed_launcher(lab):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    lab.flag("hold-fit4")
    lab.flag("hold-fit8")
    process = lab.start("model.mixtures=4,8", "-m", *LAUNCHERS["joblib"])
    workers = [lab.process_in("fit4"), lab.process_in("fit8")]
    assert process.pid not in workers
    process.kill()
    wait_until(lambda: not any(map(is_running, workers)), seconds=30)
