"""Logs payloads to MLflow. Logging one again, after an interruption, completes the same runs."""

import importlib
import json
import math
import re
import time
from contextlib import suppress
from urllib.parse import urlparse

from filelock import FileLock

from ..messages import say
from ..storage.workspace import Workspace
from .database import artifact_location, open_database
from .destination import current_destination
from .environment import context_tags, prepare_mlflow, user_tracking_uri
from .links import complete_link_page, description
from .live import Curves
from .migration import error_text
from .outbox import LoggedDataset, RunContent, RunPayload, payload_files
from .views import save_view

prepare_mlflow()

from mlflow import MlflowClient  # noqa: E402
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, RunTag  # noqa: E402
from mlflow.exceptions import MlflowException  # noqa: E402

ID_TAG, PART_TAG, PARENT_TAG = "hmmlab.run", "hmmlab.part", "mlflow.parentRunId"
_DESCRIPTION = "mlflow.note.content"
_MAX_KEY, _MAX_VALUE, _MAX_DIGEST = 250, 5000, 36


def tracking_uri(workspace: Workspace) -> str:
    """Return the user's MLFLOW_TRACKING_URI, or else that of the workspace's database."""
    return user_tracking_uri() or open_database(workspace, MlflowClient)


def import_store() -> None:
    """Import MLflow's database code ahead of `connect`, since that import is slow."""
    if not user_tracking_uri():
        with suppress(ImportError):
            importlib.import_module("mlflow.store.tracking.sqlalchemy_store")


def connect(workspace: Workspace) -> MlflowClient:
    """Make an MLflow client, and check that its server or database answers."""
    client = MlflowClient(tracking_uri(workspace))
    client.search_experiments(max_results=1)
    return client


def open_run(client: MlflowClient, payload: RunPayload, workspace: Workspace) -> str:
    """Create the payload's run in MLflow, as running, and return MLflow's id for it."""
    target = _Target(client, payload, workspace)
    run = target.main_run()
    # A sweep's parameters list the values that its jobs took, and cannot be changed once logged.
    params = {} if payload.is_sweep else payload.run.params
    _log(client, run, RunContent(name="", tags=payload.run.tags, params=params), 0)
    complete_link_page(workspace.root / payload.folder, payload.id, target.experiment, run)
    save_view(client, target.experiment)
    return run


def log_curves(client: MlflowClient, run: str, curves: Curves) -> None:
    """Log new points of a running job's curves."""
    _log(client, run, RunContent(name="", curves=curves), int(time.time() * 1000))


def upload(client: MlflowClient, payload: RunPayload, workspace: Workspace) -> None:
    """Log a payload's run and child runs, with their files, and mark them as ended."""
    target, ended = _Target(client, payload, workspace), int(payload.ended * 1000)
    parent = target.main_run()
    known = target.logged_before(payload.id)
    files, logged_tags = payload_files(payload, workspace), client.get_run(parent).data.tags
    datasets = {(each.name, each.digest): each for each in payload.datasets}  # MLflow's identity
    reported = parent if "report.html" in files else ""
    sweep = logged_tags.get(PARENT_TAG, "") if payload.group else ""
    for part, content in enumerate([payload.run, *payload.children]):
        run = known.get(str(part)) or target.create(payload.id, str(part), content.name, parent)
        try:
            _log(client, run, content, ended)
            parents = {"Job" if sweep else "Run": parent if part else "", "Sweep": sweep}
            links = description(target.experiment, reported, parents)
            if links and (part or _DESCRIPTION not in logged_tags):  # the user may have written one
                client.set_tag(run, _DESCRIPTION, links)
            if datasets:
                client.log_inputs(run, list(map(_dataset_input, datasets.values())))
            for name, file in files.items() if part == 0 else ():
                client.log_artifact(run, str(file), name.rpartition("/")[0] or None)
        finally:
            if run != payload.given_run:
                client.update_run(run, name=content.name[:_MAX_KEY])
            client.set_terminated(run, payload.status, ended)
    complete_link_page(workspace.root / payload.folder, payload.id, target.experiment, parent)
    for member, tags in payload.member_tags.items():
        if run := target.logged_before(member).get("0", ""):
            _log(client, run, RunContent(name="", tags=tags), ended)
    if payload.group and not (workspace.outbox / f"{payload.group}.json").exists():
        group = client.get_run(target.logged_before(payload.group)["0"]).info
        if group.status == "RUNNING":  # its own payload will never come
            client.set_terminated(group.run_id, "FINISHED", ended)
    save_view(client, target.experiment)


def hmmlab_id_of(run: str, workspace: Workspace) -> str:
    """Return hmmlab's id of the run or sweep that an MLflow run belongs to."""
    if not user_tracking_uri() and not (workspace.root / "mlflow.db").exists():
        raise ValueError(f"the workspace {workspace.root} has no MLflow run {run}")
    try:
        workspace.root.mkdir(parents=True, exist_ok=True)
        with FileLock(workspace.mlflow_lock):
            tags = connect(workspace).get_run(run).data.tags
    except Exception as error:
        raise ValueError(f"MLflow does not give the run {run}: {error_text(error)}") from None
    if ID_TAG not in tags:
        raise ValueError(f"MLflow's run {run} was not made by hmmlab")
    return str(tags[ID_TAG])


class _Target:
    """Where a payload's runs go: their experiment, and their parent run."""

    def __init__(self, client: MlflowClient, payload: RunPayload, workspace: Workspace) -> None:
        self._client, self._payload, self._given = client, payload, None
        try:
            self._given = client.get_run(payload.given_run) if payload.given_run else None
        except MlflowException as error:
            if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                raise
        if self._given and self._given.info.lifecycle_stage == "active":
            self.experiment = self._given.info.experiment_id
            return
        if payload.given_run:
            say(f"warning: MLFLOW_RUN_ID={payload.given_run} names no active run, so one is made")
        self._given, self.experiment = None, _experiment_id(client, payload, workspace)

    def main_run(self) -> str:
        payload = self._payload
        if run := self.logged_before(payload.id).get("0"):
            return run
        if not payload.group:
            return self._outermost(payload.id, payload.run.name)
        group = self.logged_before(payload.group).get("0")
        group = group or self._outermost(payload.group, payload.group)
        return self.create(payload.id, "0", payload.run.name, group)

    def logged_before(self, payload_id: str) -> dict[str, str]:
        wanted = f"tags.`{ID_TAG}` = '{payload_id}'"
        runs = self._client.search_runs([self.experiment], wanted, max_results=50_000)
        return {run.data.tags[PART_TAG]: run.info.run_id for run in runs}

    def create(self, payload_id: str, part: str, name: str, parent: str | None) -> str:
        tags = {"mlflow.source.name": "hmmlab", **(self._payload.shared_tags or context_tags())}
        tags |= {ID_TAG: payload_id, PART_TAG: part} | ({PARENT_TAG: parent} if parent else {})
        started = int(self._payload.started * 1000)
        run = self._client.create_run(self.experiment, started, tags, name[:_MAX_KEY])
        return run.info.run_id

    def _outermost(self, payload_id: str, name: str) -> str:
        if self._given is None:
            return self.create(payload_id, "0", name, None)
        given, params = self._given.info.run_id, self._payload.run.params
        differs = any(params.get(k, v) != v for k, v in self._given.data.params.items())
        if ID_TAG in self._given.data.tags or differs:
            say(
                f"warning: the run of MLFLOW_RUN_ID holds other settings or results, which MLflow "
                f"cannot replace, so {name} becomes its child run"
            )
            return self.create(payload_id, "0", name, given)
        self._client.update_run(given, "RUNNING")
        shared = self._payload.shared_tags
        tags = {key: shared[key] for key in shared.keys() - self._given.data.tags.keys()}
        _log(
            self._client,
            given,
            RunContent(name="", tags=tags | {ID_TAG: payload_id, PART_TAG: "0"}),
            0,
        )
        return given


def _experiment_id(client: MlflowClient, payload: RunPayload, workspace: Workspace) -> str:
    destination = payload.destination or current_destination()
    given_name = destination.experiment_name
    if given_id := destination.experiment_id:
        try:
            known = client.get_experiment(given_id).name
        except MlflowException as error:
            raise ValueError(f"MLFLOW_EXPERIMENT_ID={given_id}: {error}") from None
        if given_name and given_name != known:
            raise ValueError(
                f"MLFLOW_EXPERIMENT_ID is that of {known}, not of MLFLOW_EXPERIMENT_NAME"
            )
        return given_id
    name = given_name or payload.experiment
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        location = None if user_tracking_uri() else artifact_location(workspace)
        # Without the tag the dashboard opens on its pages for language models.
        tags = {"mlflow.experimentKind": "custom_model_development"}
        return client.create_experiment(name, location, tags)
    if experiment.lifecycle_stage == "deleted":
        # Free its name: using it again would bring back the runs that the user deleted with it.
        deleted = experiment.experiment_id
        client.restore_experiment(deleted)
        client.rename_experiment(deleted, f"{name} (deleted, {deleted})")
        client.delete_experiment(deleted)
        return _experiment_id(client, payload, workspace)
    return experiment.experiment_id


def _log(client: MlflowClient, run: str, content: RunContent, when: int) -> None:
    curves = {name: [(0, value)] for name, value in content.metrics.items()} | content.curves
    if urlparse(client.tracking_uri).scheme in ("", "file"):  # where a key is a file's name
        folders = {name.partition("/")[0] for name in curves if "/" in name}
        curves = {name + "/all" * (name in folders): curve for name, curve in curves.items()}
    metrics = [
        Metric(key, value, when + step, step)  # the dashboard draws curves over time at first
        for key, name in _keys(curves).items()
        for step, value in curves[name]
        if math.isfinite(value)
    ]
    params = [Param(k, content.params[n][:_MAX_VALUE]) for k, n in _keys(content.params).items()]
    tags = [RunTag(k, content.tags[n][:_MAX_VALUE]) for k, n in _keys(content.tags).items()]
    client.log_batch(run, metrics, params, tags, synchronous=True)


def _keys(named: dict) -> dict[str, str]:
    """Map a distinct key that MLflow accepts to each name."""
    keys: dict[str, str] = {}
    for name in named:
        parts = re.sub(r"[^/\w.\- ]", "_", name)[: _MAX_KEY - 10].split("/")
        key = "/".join(part.strip(".") or "_" for part in parts)
        keys[f"{key} {len(keys)}" if key in keys else key] = name
    return keys


def _dataset_input(corpus: LoggedDataset) -> DatasetInput:
    source = json.dumps({"uri": corpus.source[:_MAX_VALUE]})
    dataset = Dataset(corpus.name[:_MAX_KEY], corpus.digest[:_MAX_DIGEST], "local", source)
    tags = [InputTag("mlflow.data.context", corpus.context[:_MAX_KEY])] if corpus.context else []
    return DatasetInput(dataset, tags)
