"""The database here was written by MLflow 3.15.2, with one run."""

import gzip
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import pytest


@pytest.fixture
def database(lab):
    lab.workspace.root.mkdir()
    file = lab.workspace.root / "mlflow.db"
    file.write_bytes(gzip.decompress(Path(__file__).with_name("mlflow-3.15.2.db.gz").read_bytes()))
    return file


def query(file, statement):
    with closing(sqlite3.connect(file)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.mark.usefixtures("direct_uploads")
def test_an_older_database_is_backed_up_and_migrated_with_its_runs(lab, database, capsys):
    revision = query(database, "SELECT * FROM alembic_version")
    assert lab.run("tracking=true") == 0
    assert "warning: MLflow" not in capsys.readouterr().err
    client, runs = lab.mlflow_runs()
    (old,) = (run for run in runs if run.info.run_name == "earlier")
    assert (len(runs), old.data.params) == (4, {"seed": "0"})
    assert [point.value for point in client.get_metric_history(old.info.run_id, "loss")] == [3, 2]
    if version("mlflow") != "3.15.2":
        (backup,) = database.parent.glob("mlflow-schema-*.db")
        assert query(backup, "SELECT * FROM alembic_version") == revision
        assert query(backup, "SELECT name FROM runs") == [("earlier",)]


@pytest.mark.usefixtures("direct_uploads")
def test_a_later_database_is_left_alone_and_the_run_waits(lab, database, capsys):
    query(database, "UPDATE alembic_version SET version_num = 'ffffffffffff'")
    before = database.read_bytes()
    assert lab.run("tracking=true") == 0
    stderr = capsys.readouterr().err
    assert "a later MLflow wrote it" in stderr and "cannot be reached" not in stderr
    assert database.read_bytes() == before and any(lab.workspace.outbox.glob("*.json"))
