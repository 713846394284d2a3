import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlparse

from hmmlab.pipeline.storage.workspace import Workspace
from hmmlab.pipeline.tracking.outbox import Logged, Parcel, deliver, post
from tests.pipeline.conftest import TOY_RATES, free_port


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
    assert {"Code", "Data", "Versions"} <= set(parent.data.tags)
    files = {artifact.path for artifact in client.list_artifacts(parent.info.run_id)}
    assert {"report.html", "results.csv", "tables"} <= files
    assert sorted(path.name for path in lab.folder.iterdir()) == ["calls", "out", "work"]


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
    deliver(lab.workspace)
    assert len(lab.mlflow_runs()[1]) == 3


def test_artifacts_follow_a_workspace_that_moves(lab):
    lab.run("tracking=true")
    lab.workspace = Workspace(lab.workspace.root.rename(lab.folder / "50% möved?"))
    client, runs = lab.mlflow_runs()
    parent = next(run for run in runs if "system" not in run.data.params)
    assert Path(unquote(urlparse(parent.info.artifact_uri).path), "report.html").is_file()
    assert client.list_artifacts(parent.info.run_id)


def test_runs_go_on_after_their_experiment_is_deleted(lab):
    lab.run("tracking=true")
    client, runs = lab.mlflow_runs()
    client.delete_experiment(runs[0].info.experiment_id)
    lab.run("tracking=true", "seed=1")
    assert [run.data.params["seed"] for run in lab.mlflow_runs()[1]] == ["1"] * 3


def parcel(**logged):
    run = Logged(name="a", **logged)
    children = [Logged(name="b")]
    return Parcel(
        id="one", experiment="e", status="FINISHED", started=1, ended=2, run=run, children=children
    )


def test_logging_that_was_cut_short_is_completed_without_duplicates(lab):
    post(parcel(metrics={"x": 1.0}), lab.workspace)
    deliver(lab.workspace)
    client, runs = lab.mlflow_runs()
    client.update_run(runs[0].info.run_id, "RUNNING")
    post(parcel(metrics={"x": 1.0}), lab.workspace)
    deliver(lab.workspace)
    assert [run.info.status for run in lab.mlflow_runs()[1]] == ["FINISHED"] * 2


def test_names_and_values_that_mlflow_refuses_are_made_to_fit(lab):
    metrics = {"a+b": 1.0, "a=b": 2.0, "../c//": 3.0, "x" * 300: 4.0, "none": float("inf")}
    post(parcel(metrics=metrics, params={"p[0]": "v" * 9000}), lab.workspace)
    deliver(lab.workspace)
    run = next(run for run in lab.mlflow_runs()[1] if run.info.run_name == "a")
    assert sorted(run.data.metrics.values()) == [1, 2, 3, 4]


# Every lookup and connection is noted, and stopped before it is made.
WATCHED_RUN = """
import os, socket, sys
attempts = []
def watch(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.connect", "socket.sendto"):
        attempts.append(event)
        raise OSError("stopped by the test")
sys.addaudithook(watch)

from hmmlab.pipeline.cli.main import main
assert main(sys.argv[1:]) == 0
from mlflow.telemetry import get_telemetry_client
from mlflow.telemetry.utils import is_telemetry_disabled
assert is_telemetry_disabled() and get_telemetry_client() is None and not attempts, attempts

del os.environ["MLFLOW_DISABLE_TELEMETRY"]
assert not is_telemetry_disabled(), "this environment turns telemetry off by itself"
with socket.create_server(("127.0.0.1", 0)) as own, socket.socket() as caller:
    try:
        caller.connect(own.getsockname())
    except OSError:
        pass
assert attempts == ["socket.connect"], "the watch sees nothing"
"""


def test_telemetry_is_off_outside_tests_and_ci(lab):
    kept = ("PATH", "PYTHONPATH", "HOME", "HMMLAB_WORK", "XDG_CACHE_HOME")
    environment = {name: os.environ[name] for name in kept if name in os.environ}
    command = [sys.executable, "-c", WATCHED_RUN, *lab.arguments("tracking=true")]
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert len(lab.mlflow_runs()[1]) == 3
