import http.server
import json
import random
import shutil
import threading
from pathlib import Path

import pytest

from hmmlab.pipeline.tracking.destination import current_destination
from hmmlab.pipeline.tracking.outbox import RunContent, RunPayload, enqueue
from hmmlab.pipeline.tracking.passwords import hide_passwords, without_credentials
from hmmlab.pipeline.tracking.uploader import flush

EXAMPLES = Path(__file__).parents[1] / "storage" / "examples"


def wait(lab, name, **fields):
    times = {"started": 1, "ended": 2, "status": "FINISHED"}
    run = RunContent(name=name)
    enqueue(RunPayload(id=name, experiment="toy", run=run, **times, **fields), lab.workspace)


def experiments_of_runs(lab):
    client, runs = lab.mlflow_runs()
    return {run.info.run_name: client.get_experiment(run.info.experiment_id).name for run in runs}


def test_a_waiting_run_keeps_its_database_its_experiment_and_its_files(lab, monkeypatch):
    lab.output.mkdir()
    (report := lab.output / "report.html").write_text("first")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "team")
    wait(lab, "first", folder=str(lab.output), files={"report.html": report.stat().st_mtime_ns})
    lab.mlflow_runs()
    shutil.copy(lab.workspace.root / "mlflow.db", "other.db")

    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///other.db")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "scratch")
    wait(lab, "second")
    flush(lab.workspace)
    report.write_text("second")
    assert experiments_of_runs(lab) == {"second": "scratch"}

    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    flush(lab.workspace)
    assert experiments_of_runs(lab) == {"first": "team"}
    (uploaded,) = (lab.workspace.root / "mlflow-artifacts").rglob("report.html")
    assert uploaded.read_text() == "first" and not list(lab.workspace.outbox.iterdir())


@pytest.mark.parametrize("version", [1, 2])
def test_a_run_that_a_release_left_waiting_goes_where_the_variables_say(lab, monkeypatch, version):
    lab.workspace.outbox.mkdir(parents=True)
    shutil.copy(EXAMPLES / f"parcel-{version}.json", lab.workspace.outbox / "one.json")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "team")
    flush(lab.workspace)
    assert experiments_of_runs(lab) == {"toy": "team", "large": "team"}


def test_no_password_is_printed_or_stored_and_a_new_one_finds_the_run(lab, monkeypatch, capsys):
    asked = []

    class Refusing(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            asked.append(self.headers["Authorization"])
            self.send_error(403, "hunter2 is wrong")

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:hunter2@{address}/")
        wait(lab, "one")
        flush(lab.workspace)
        stderr = capsys.readouterr().err
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:other@{address}")
        flush(lab.workspace)
        server.shutdown()
    stored = (lab.workspace.outbox / "one.json").read_text()
    assert "cannot be reached" in stderr and "hunter2" not in stderr + stored
    assert json.loads(stored)["destination"]["uri"] == f"http://{address}"
    assert len(set(asked)) == 2


@pytest.mark.parametrize("seed", range(30))
def test_a_password_of_any_characters_is_removed(monkeypatch, seed):
    draw = random.Random(seed)
    password = "".join(part + draw.choice("@/:#?%&=+! ") for part in ("Qqq", "Www")) + "Zzz"
    place = draw.choice(["https://{}lab.test:8443/mlflow", "postgresql+psycopg2://{}db/runs"])
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := place.format(f"ann:{password}@"))
    assert current_destination().uri == place.format("")
    message = hide_passwords(f"Failed to parse {uri}/api: no port '{password}'")
    assert not any(part in message for part in ("Qqq", "Www", "Zzz")) and "Failed" in message


@pytest.mark.parametrize(
    ("uri", "public"),
    [
        ("postgresql://db/x?password=a&sslmode=require", "postgresql://db/x?sslmode=require"),
        ("https://token@lab.test", "https://lab.test"),
        ("http://lab.test:80/a@b", "http://lab.test:80/a@b"),
        ("sqlite:////home/a@b/c:d@e.db", "sqlite:////home/a@b/c:d@e.db"),
    ],
)
def test_only_credentials_leave_a_uri(uri, public):
    assert without_credentials(uri) == public


@pytest.mark.parametrize(
    ("uri", "absolute"),
    [
        ("sqlite:///runs.db", "sqlite:////start/runs.db"),
        ("sqlite:////else/runs.db", "sqlite:////else/runs.db"),
        ("./mlruns", "/start/mlruns"),
        ("file:///else/mlruns", "file:///else/mlruns"),
        ("databricks", "databricks"),
        ("databricks://profile", "databricks://profile"),
    ],
)
def test_a_relative_destination_is_that_of_the_starting_folder(monkeypatch, uri, absolute):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    assert current_destination("/start").uri == absolute
