import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.storage.workspace import Workspace
from hmmlab.pipeline.tracking.environment import warn_of_ignored_variables
from hmmlab.pipeline.tracking.outbox import RunContent, RunPayload, enqueue
from hmmlab.pipeline.tracking.uploader import flush
from tests.pipeline.conftest import TOY_RATES, free_port, wait_until


@pytest.mark.usefixtures("direct_uploads")
def test_a_cached_run_logs_a_parent_and_a_child_for_each_system(lab):
    lab.run()
    assert lab.run("tracking=true") == 0
    assert set(lab.statuses().values()) == {"cached"}
    client, runs = lab.mlflow_runs()
    parent, large, small = sorted(runs, key=lambda run: run.data.params.get("system", ""))
    assert {run.info.status for run in runs} == {"FINISHED"}
    assert large.data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert (small.data.metrics["error_rate"], large.data.metrics["error_rate"]) == (50, 12.5)
    assert (small.data.params["stage.fitted.size"], large.data.params["seed"]) == ("2", "0")
    curve = client.get_metric_history(small.info.run_id, "toy/loss")
    assert sorted((point.step, point.value) for point in curve) == [(1, 4.5), (2, 1.5), (3, 1)]
    assert parent.data.tags["claim.larger"] == "reproduced"
    assert parent.data.tags["outcome.larger"] == "supported"
    assert {"Code", "Data", "Versions"} <= set(parent.data.tags)
    files = {artifact.path for artifact in client.list_artifacts(parent.info.run_id)}
    assert {"report.html", "results.csv", "tables"} <= files
    assert sorted(path.name for path in lab.folder.iterdir()) == ["calls", "out", "work"]


@pytest.mark.usefixtures("direct_uploads")
def test_a_failed_run_is_logged_as_failed(lab):
    lab.flag("break-fit2")
    assert lab.run("tracking=true") == 1
    assert [run.info.status for run in lab.mlflow_runs()[1]] == ["FAILED"]


def test_an_unreachable_server_only_delays_the_logging(lab, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{free_port()}")
    assert lab.run("tracking=true") == 0
    assert "MLflow cannot be reached" in capsys.readouterr().err
    assert lab.error_rates() == TOY_RATES
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    flush(lab.workspace)
    assert not lab.mlflow_runs()[1] and "--redirect-waiting" in capsys.readouterr().err
    flush(lab.workspace, redirect=True)
    assert len(lab.mlflow_runs()[1]) == 3


@pytest.mark.usefixtures("direct_uploads")
def test_artifacts_follow_a_workspace_that_moves(lab):
    lab.run("tracking=true")
    lab.workspace = Workspace(lab.workspace.root.rename(lab.folder / "50% möved?"))
    client, runs = lab.mlflow_runs()
    parent = next(run for run in runs if "system" not in run.data.params)
    assert Path(unquote(urlparse(parent.info.artifact_uri).path), "report.html").is_file()
    assert client.list_artifacts(parent.info.run_id)


@pytest.mark.usefixtures("direct_uploads")
def test_runs_go_on_after_their_experiment_is_deleted(lab):
    lab.run("tracking=true")
    client, runs = lab.mlflow_runs()
    client.delete_experiment(runs[0].info.experiment_id)
    lab.run("tracking=true", "seed=1")
    assert [run.data.params["seed"] for run in lab.mlflow_runs()[1]] == ["1"] * 3


def payload(**logged):
    run = RunContent(name="a", **logged)
    children = [RunContent(name="b")]
    return RunPayload(
        id="one", experiment="e", status="FINISHED", started=1, ended=2, run=run, children=children
    )


def test_logging_that_was_cut_short_is_completed_without_duplicates(lab):
    enqueue(payload(metrics={"x": 1.0}), lab.workspace)
    flush(lab.workspace)
    client, runs = lab.mlflow_runs()
    client.update_run(runs[0].info.run_id, "RUNNING")
    enqueue(payload(metrics={"x": 1.0}), lab.workspace)
    flush(lab.workspace)
    assert [run.info.status for run in lab.mlflow_runs()[1]] == ["FINISHED"] * 2


def test_names_and_values_that_mlflow_refuses_are_made_to_fit(lab):
    metrics = {"a+b": 1.0, "a=b": 2.0, "../c//": 3.0, "x" * 300: 4.0, "none": float("inf")}
    enqueue(payload(metrics=metrics, params={"p[0]": "v" * 9000}), lab.workspace)
    flush(lab.workspace)
    run = next(run for run in lab.mlflow_runs()[1] if run.info.run_name == "a")
    assert sorted(run.data.metrics.values()) == [1, 2, 3, 4]


def test_a_run_is_there_from_its_start_and_its_curves_grow(lab):
    hold = lab.flag("hold-fit8")
    process = lab.start("tracking=true")
    wait_until((lab.workspace.root / "mlflow.db").exists)
    client, (run,) = wait_until(lambda: (all_runs := lab.mlflow_runs())[1] and all_runs)

    def curve():
        points = client.get_metric_history(run.info.run_id, "live/fitted system large/loss")
        return sorted((point.step, point.value) for point in points)

    assert wait_until(curve) == [(1, 9 / 8)]
    assert client.get_run(run.info.run_id).info.status == "RUNNING"
    hold.unlink()
    assert process.wait() == 0
    assert curve() == [(1, 9 / 8), (2, 3 / 8)] and not list(lab.workspace.live.iterdir())
    assert [each.info.status for each in lab.mlflow_runs()[1]] == ["FINISHED"] * 3


@pytest.mark.usefixtures("direct_uploads", "blank_figures")
def test_a_sweep_has_a_view_of_its_results_and_reports_by_the_dashboards_ids(lab):
    assert lab.run("experiment=toy_dev", "tracking=true", "model.mixtures=4,8", "-m") == 0
    client, all_runs = lab.mlflow_runs()
    runs = {run.info.run_name: run for run in all_runs}
    chosen, sweep = runs["toy_dev model.mixtures=4"], runs["sweep over model.mixtures"]
    assert (chosen.data.metrics["dev_error_rate"], chosen.data.metrics["error_rate"]) == (5, 25)
    assert runs["small model.mixtures=8"].data.metrics["dev_error_rate"] == 10
    assert [run for run in all_runs if run.data.tags.get("chosen") == "yes"] == [chosen]
    assert (
        chosen.data.tags["verdicts"] == "1 reproduced" and "large/toy/loss" in chosen.data.metrics
    )
    tags = client.get_experiment(chosen.info.experiment_id).tags
    view = json.loads(tags["mlflow.sharedViewState.hmmlab"])
    shown = client.search_runs([chosen.info.experiment_id], view["searchFilter"])
    assert len(shown) == 3 and chosen.info.run_id in [run.info.run_id for run in shown]
    assert view["selectedColumns"][:2] == ["params.`model.mixtures`", "metrics.`dev_error_rate`"]
    assert "tags.`claim.larger`" in view["selectedColumns"]

    assert main(["report", runs["small model.mixtures=4"].info.run_id, "-o", "job"]) == 0
    assert lab.error_rates(lab.folder / "job")["large"] == 25
    assert main(["report", sweep.info.run_id, "-o", "sweep"]) == 0
    assert (lab.folder / "sweep" / "sweep.csv").read_text() == (
        lab.output / "sweep.csv"
    ).read_text()
    assert main(["report", "f" * 32]) == 1


def test_mlflows_variables_choose_the_experiment_the_run_and_tags(lab, monkeypatch, capsys):
    def logged(name, given_run=""):
        enqueue(replace(payload(metrics={"x": 1.0}), id=name, given_run=given_run), lab.workspace)
        flush(lab.workspace)
        matching = (run for run in lab.mlflow_runs()[1] if run.data.tags.get("hmmlab.run") == name)
        return next((run for run in matching if run.data.metrics), None)

    lab.workspace.root.mkdir()
    client = lab.mlflow_runs()[0]
    experiment = client.create_experiment("mine", lab.folder.as_uri())
    given = client.create_run(experiment).info.run_id
    assert logged("first", given).info.run_id == given
    assert logged("second", given).data.tags["mlflow.parentRunId"] == given
    assert logged("third", "f" * 32).info.experiment_id != experiment
    stderr = capsys.readouterr().err
    assert "becomes its child run" in stderr and "names no active run" in stderr

    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", experiment)
    monkeypatch.setenv("MLFLOW_RUN_CONTEXT", '{"team": "speech"}')
    run = logged("fourth")
    assert (run.info.experiment_id, run.data.tags["team"]) == (experiment, "speech")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "77")
    assert logged("fifth") is None and "MLFLOW_EXPERIMENT_ID=77" in capsys.readouterr().err
    monkeypatch.setenv("MLFLOW_ENABLE_SYSTEM_METRICS_LOGGING", "true")
    warn_of_ignored_variables()
    assert "SYSTEM_METRICS_LOGGING has no effect" in capsys.readouterr().err


def test_a_relative_tracking_uri_does_not_follow_hydra_into_the_jobs_folder(lab, monkeypatch):
    lab.workspace.root.mkdir()
    lab.mlflow_runs()
    (lab.workspace.root / "mlflow.db").rename("runs.db")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///runs.db")
    assert lab.run("tracking=true", "hydra.job.chdir=true", "hydra.run.dir=job") == 0
    assert list(lab.folder.rglob("runs.db")) == [lab.folder / "runs.db"]
    with closing(sqlite3.connect("runs.db")) as database:
        assert database.execute("SELECT count(*) FROM runs").fetchone() == (3,)


# In every process, each lookup and connection is noted, and stopped before it is made.
WATCH = """
import os, sys
def note(text):
    with open(os.environ["WATCH_LOG"], "a") as log:
        print(text, file=log)
def watch(event, arguments):
    if event == "import" and arguments[0] == "mlflow":
        note(f"mlflow with telemetry off: {os.environ.get('MLFLOW_DISABLE_TELEMETRY')}")
    if event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.connect", "socket.sendto"):
        note(event)
        raise OSError("stopped by the test")
sys.addaudithook(watch)
"""
WATCHED_RUN = """
import contextlib, socket, sys
from hmmlab.pipeline import run
run(*sys.argv[1:])
with socket.create_server(("127.0.0.1", 0)) as own, socket.socket() as caller:
    with contextlib.suppress(OSError):
        caller.connect(own.getsockname())  # shows that the watch sees
"""


def test_telemetry_is_off_outside_tests_and_ci(lab):
    (lab.folder / "sitecustomize.py").write_text(WATCH)
    kept = ("PATH", "HOME", "HMMLAB_WORK", "XDG_CACHE_HOME")
    environment = {name: os.environ[name] for name in kept if name in os.environ}
    environment |= {"PYTHONPATH": str(lab.folder), "WATCH_LOG": str(lab.folder / "watch.log")}
    command = [sys.executable, "-c", WATCHED_RUN, *lab.arguments("tracking=true")[1:]]
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    *imports, last = (lab.folder / "watch.log").read_text().splitlines()
    assert (set(imports), last) == ({"mlflow with telemetry off: true"}, "socket.connect")
    assert len(lab.mlflow_runs()[1]) == 3
