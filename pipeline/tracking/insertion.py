"""Inserts whole runs into the workspace's own MLflow database, each in one transaction.

MLflow's client takes about ten transactions and 50 ms for a run, which is much of a cheap job. It
still does everything else, and also this if the database has any schema but those named here.
"""

import shutil
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

from ..storage.files import inside
from ..storage.workspace import Workspace
from .database import ARTIFACTS_FOLDER, artifact_location
from .migration import open_sqlite

SCHEMAS = ("a8f7c2d654e9",)
"""The revisions of MLflow's schema for which test_insertion.py finds the client's very rows."""


@dataclass(frozen=True, kw_only=True)
class EndedRun:
    """All of a run. `metrics` and `inputs` are MLflow's `Metric` and `DatasetInput` entities."""

    id: str
    name: str
    status: str
    started: int
    ended: int
    tags: Mapping[str, str]
    params: Mapping[str, str]
    metrics: Sequence[Any]
    inputs: Sequence[Any]
    files: Mapping[str, Path]


@dataclass(frozen=True)
class RunInserter:
    """Adds runs to one experiment. The caller holds the workspace's MLflow lock."""

    workspace: Workspace
    experiment: int

    @classmethod
    def of(cls, workspace: Workspace, experiment: str) -> "RunInserter | None":
        """Return None unless the schema is known, and the artifacts are in the workspace."""
        with open_sqlite(workspace.root / "mlflow.db") as database:
            (revision,) = database.execute(
                "SELECT max(version_num) FROM alembic_version"
            ).fetchone()
            is_usual = (
                revision in SCHEMAS
                and database.execute(
                    "SELECT 1 FROM experiments WHERE experiment_id = ? AND artifact_location = ? "
                    "AND lifecycle_stage = 'active'",
                    (experiment, artifact_location(workspace)),
                ).fetchone()
            )
        return cls(workspace, int(experiment)) if is_usual else None

    def has_tag(self, key: str, value: str) -> bool:
        """Whether any run has this tag."""
        with open_sqlite(self.workspace.root / "mlflow.db") as database:
            query = "SELECT 1 FROM tags WHERE key = ? AND value = ?"
            return bool(database.execute(query, (key, value)).fetchone())

    def insert(self, run: EndedRun) -> None:
        """Add the run with its files, or else nothing."""
        folder = self.workspace.root / ARTIFACTS_FOLDER / run.id
        try:
            for name, file in run.files.items():
                copy = inside(folder / "artifacts", name, allow_links=True)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
            with open_sqlite(self.workspace.root / "mlflow.db") as database, database:
                self._insert_run(database, run)
                for each in run.inputs:
                    self._insert_input(database, run.id, each)
        except Exception:
            shutil.rmtree(folder, ignore_errors=True)
            raise

    def _insert_run(self, database: sqlite3.Connection, run: EndedRun) -> None:
        row = {
            "run_uuid": run.id,
            "experiment_id": self.experiment,
            "name": run.name,
            "user_id": run.tags.get("mlflow.user", "unknown"),
            "status": run.status,
            "start_time": run.started,
            "end_time": run.ended,
            "artifact_uri": f"{artifact_location(self.workspace)}/{run.id}/artifacts",
            "lifecycle_stage": "active",
            "source_type": "UNKNOWN",
            **dict.fromkeys(("source_name", "entry_point_name", "source_version"), ""),
        }
        _insert(database, "runs", ", ".join(row), [tuple(row.values())])
        tags = {**run.tags, "mlflow.runName": run.name}
        for table, named in (("tags", tags), ("params", run.params)):
            _insert(database, table, "key, value, run_uuid", [(*p, run.id) for p in named.items()])
        points = sorted({(m.key, m.step, m.timestamp, float(m.value)) for m in run.metrics})
        latest = {point[0]: point for point in points}.values()
        for table, rows in (("metrics", points), ("latest_metrics", latest)):
            columns = "key, step, timestamp, value, is_nan, run_uuid"
            _insert(database, table, columns, [(*point, False, run.id) for point in rows])

    def _insert_input(self, database: sqlite3.Connection, run: str, given: Any) -> None:
        identity = self.experiment, given.dataset.name, given.dataset.digest
        found = database.execute(
            "SELECT dataset_uuid FROM datasets WHERE experiment_id = ? AND name = ? AND digest = ?",
            identity,
        ).fetchone()
        dataset, link = found[0] if found else uuid4().hex, uuid4().hex
        if not found:
            columns = (
                "dataset_uuid, experiment_id, name, digest, dataset_source_type, dataset_source"
            )
            source = given.dataset.source_type, given.dataset.source
            _insert(database, "datasets", columns, [(dataset, *identity, *source)])
        columns = "input_uuid, source_type, source_id, destination_type, destination_id"
        _insert(database, "inputs", columns, [(link, "DATASET", dataset, "RUN", run)])
        tags = [(link, tag.key, tag.value) for tag in given.tags]
        _insert(database, "input_tags", "input_uuid, name, value", tags)


def _insert(database: sqlite3.Connection, table: str, columns: str, rows: Sequence[tuple]) -> None:
    places = ", ".join("?" for _ in columns.split(","))
    database.executemany(f"INSERT INTO {table} ({columns}) VALUES ({places})", rows)
