"""Logs parcels to MLflow. Logging one again, after an interruption, completes the same runs."""

import importlib
import math
import os
import re
from contextlib import suppress
from pathlib import Path

from ..storage.workspace import Workspace
from .database import artifact_location, open_database
from .environment import own_tracking_uri, prepare_mlflow
from .outbox import Logged, Parcel

prepare_mlflow()

from mlflow import MlflowClient  # noqa: E402
from mlflow.entities import Metric, Param, RunTag  # noqa: E402

_ID, _PART, _PARENT = "hmmlab.run", "hmmlab.part", "mlflow.parentRunId"
_LONGEST_KEY, _LONGEST_VALUE = 250, 5000


def tracking_uri(workspace: Workspace) -> str:
    return own_tracking_uri() or open_database(workspace, MlflowClient)


def import_store() -> None:
    """Spares `connect` the import of the database's code, which is slow."""
    if not own_tracking_uri():
        with suppress(ImportError):
            importlib.import_module("mlflow.store.tracking.sqlalchemy_store")


def connect(workspace: Workspace) -> MlflowClient:
    client = MlflowClient(tracking_uri(workspace))
    client.search_experiments(max_results=1)
    return client


def send(client: MlflowClient, parcel: Parcel, workspace: Workspace) -> None:
    experiment = _experiment_id(client, parcel.experiment, workspace)
    started, ended = int(parcel.started * 1000), int(parcel.ended * 1000)

    def logged_before(parcel_id: str) -> dict[str, str]:
        runs = client.search_runs([experiment], f"tags.`{_ID}` = '{parcel_id}'", max_results=50_000)
        return {run.data.tags[_PART]: run.info.run_id for run in runs}

    def create(parcel_id: str, part: str, name: str, parent: str | None) -> str:
        tags = {_ID: parcel_id, _PART: part, "mlflow.source.name": "hmmlab"}
        tags |= {_PARENT: parent} if parent else {}
        return client.create_run(experiment, started, tags, name[:_LONGEST_KEY]).info.run_id

    group = None
    if parcel.group:
        group = logged_before(parcel.group).get("0") or create(
            parcel.group, "0", parcel.group, None
        )
        client.set_terminated(group, "FINISHED", ended)
    known, parent = logged_before(parcel.id), group
    for part, logged in enumerate([parcel.run, *parcel.children]):
        run = known.get(str(part)) or create(parcel.id, str(part), logged.name, parent)
        try:
            _log(client, run, logged, ended)
            if part == 0:
                parent = run
                _log_files(client, run, workspace.root / parcel.folder, parcel.files)
        finally:
            client.update_run(run, name=logged.name[:_LONGEST_KEY])
            client.set_terminated(run, parcel.status, ended)


def _experiment_id(client: MlflowClient, name: str, workspace: Workspace) -> str:
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or name
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        location = None if own_tracking_uri() else artifact_location(workspace)
        # Without the tag the dashboard opens on its pages for language models.
        tags = {"mlflow.experimentKind": "custom_model_development"}
        return client.create_experiment(name, location, tags)
    if experiment.lifecycle_stage == "deleted":
        # Restoring it would bring back the runs that the user deleted with it.
        return _experiment_after_deletion(client, name, experiment.experiment_id, workspace)
    return experiment.experiment_id


def _experiment_after_deletion(
    client: MlflowClient, name: str, deleted: str, workspace: Workspace
) -> str:
    client.restore_experiment(deleted)
    client.rename_experiment(deleted, f"{name} (deleted, {deleted})")
    client.delete_experiment(deleted)
    return _experiment_id(client, name, workspace)


def _log(client: MlflowClient, run: str, logged: Logged, time: int) -> None:
    curves = {name: [(0, value)] for name, value in logged.metrics.items()} | logged.curves
    metrics = [
        Metric(key, value, time + step, step)  # the dashboard draws curves over time at first
        for key, name in _keys(curves).items()
        for step, value in curves[name]
        if math.isfinite(value)
    ]
    params = [Param(k, logged.params[n][:_LONGEST_VALUE]) for k, n in _keys(logged.params).items()]
    tags = [RunTag(k, logged.tags[n][:_LONGEST_VALUE]) for k, n in _keys(logged.tags).items()]
    client.log_batch(run, metrics, params, tags, synchronous=True)


def _keys(named: dict) -> dict[str, str]:
    """A distinct key that MLflow accepts -> each name."""
    keys: dict[str, str] = {}
    for name in named:
        parts = re.sub(r"[^/\w.\- ]", "_", name)[: _LONGEST_KEY - 10].split("/")
        key = "/".join(part.strip(".") or "_" for part in parts)
        keys[f"{key} {len(keys)}" if key in keys else key] = name
    return keys


def _log_files(client: MlflowClient, run: str, folder: Path, files: dict[str, int]) -> None:
    """A file that a later run has written over is left out."""
    for name, modified in files.items():
        file = folder / name
        if file.is_file() and file.stat().st_mtime_ns == modified:
            client.log_artifact(run, str(file), name.rpartition("/")[0] or None)
