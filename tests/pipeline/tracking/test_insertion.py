import re
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from hmmlab.pipeline.storage.workspace import Workspace
from hmmlab.pipeline.tracking import insertion
from hmmlab.pipeline.tracking.client import connect, upload
from hmmlab.pipeline.tracking.outbox import LoggedDataset, RunContent, RunPayload


def job_payload(workspace, number=0):
    folder = workspace.root / "out"
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    for name in ("report.html", "tables/ä b.csv"):
        (folder / name).write_text(name, "utf-8")
    curve = [(2, -1.5), (0, -3.0), (2, -1.0), (1, float("nan")), (0, -3.0)]
    run = RunContent(
        name="job", params={"a[b]": "x" * 7000}, tags={"ü": "1"}, metrics={"error_rate": 3}
    )
    return RunPayload(
        id=f"job-{number}",
        experiment="toy",
        status="FAILED",
        started=10.0,
        ended=12.5,
        run=run,
        children=[RunContent(name="system", params={"seed": "0"}, curves={"em/ll": curve})],
        group="sweep",
        folder="out",
        files={
            file.relative_to(folder).as_posix(): file.stat().st_mtime_ns
            for file in folder.rglob("*.*")
        },
        shared_tags={"mlflow.user": "me"},
        datasets=[LoggedDataset(name="fsdd", digest="d", source="/d", context="main")],
    )


def logged(workspace):
    """Every row of every table, and every artifact, with the random ids made comparable."""
    with closing(sqlite3.connect(workspace.root / "mlflow.db")) as database:
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        lines = [
            f"{table} {row}"
            for (table,) in tables
            if table != "experiments"  # which has the time of its creation
            for row in database.execute(f"SELECT * FROM {table}")
        ]
        names = dict(
            database.execute(
                "SELECT run_uuid, name || value FROM runs JOIN tags USING (run_uuid) "
                "WHERE key = 'hmmlab.run' UNION SELECT dataset_uuid, name FROM datasets"
            )
        )
    files = filter(lambda f: f.is_file(), (workspace.root / "mlflow-artifacts").rglob("*"))
    lines += [f"{file} {file.read_bytes()}" for file in files]
    lines = (line.replace(str(workspace.root), "") for line in lines)
    return sorted(re.sub("[0-9a-f]{32}", lambda m: names.get(m[0], "id"), line) for line in lines)


def test_inserted_runs_are_row_for_row_what_the_client_logs(lab, monkeypatch):
    found, created = [], []
    for name in ("inserted", "logged"):
        (workspace := Workspace(lab.folder / name)).root.mkdir()
        client = connect(workspace)
        if name == "logged":
            monkeypatch.setattr(insertion, "SCHEMAS", ())
        elif not insertion.RunInserter.of(workspace, "0"):
            pytest.skip("this MLflow has a schema that is not in SCHEMAS")
        create, calls = client.create_run, []
        client.create_run = lambda *a, create=create, calls=calls: calls.append(a) or create(*a)
        for number in (0, 1, 0):  # the last as after an interruption
            upload(client, job_payload(workspace, number), workspace)
        upload(client, replace(job_payload(workspace, 2), group=""), workspace)
        found.append(logged(workspace))
        created.append(len(calls))
    assert created == [1, 7]
    assert found[0] == found[1]
