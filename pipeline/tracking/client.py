"""Logs payloads to MLflow. Logging one again, after an interruption, completes the same runs."""

import importlib
import json
import math
import os
import re
import shutil
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import urlparse
from uuid import uuid4

from filelock import FileLock

from ..messages import say
from ..storage.files import inside
from ..storage.workspace import Workspace
from .database import artifact_location, open_database
from .destination import current_destination
from .environment import context_tags, prepare_mlflow, user_tracking_uri
from .insertion import EndedRun, RunInserter
from .links import complete_link_page, description
from .live import Curves
from .migration import error_text, sqlite_uri
from .outbox import LoggedDataset, RunContent, RunPayload, payload_files
from .views import save_view

prepare_mlflow()

from mlflow import MlflowClient  # noqa: E402
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, Run, RunTag  # noqa: E402
from mlflow.exceptions import MlflowException  # noqa: E402

ID_TAG, PART_TAG, PARENT_TAG = "hmmlab.run", "hmmlab.part", "mlflow.parentRunId"
_DESCRIPTION = "mlflow.note.content"
_MAX_KEY, _MAX_VALUE, _MAX_DIGEST = 250, 5000, 36
_VIEW_SECONDS = 60
_view_saved: dict[str, float] = {}
"""When this process last saved the view for a job of each sweep."""


@dataclass
class Lookups:
    """MLflow's ids of the experiments and sweeps that several uploads in a row have in common."""

    experiments: dict[tuple, str] = field(default_factory=dict)
    groups: dict[tuple[str, str], str] = field(default_factory=dict)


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
    target = _Target(client, payload, workspace, Lookups())
    run = (target.logged_before(payload.id).get("0") or target.create_main_run()).info.run_id
    # A sweep's parameters list the values that its jobs took, and cannot be changed once logged.
    params = {} if payload.is_sweep else payload.run.params
    _log(client, run, RunContent(name="", tags=payload.run.tags, params=params), 0)
    complete_link_page(workspace.root / payload.folder, payload.id, target.experiment, run)
    _save_view(client, target.experiment, payload)
    return run


def log_curves(client: MlflowClient, run: str, curves: Curves) -> None:
    """Log new points of a running job's curves."""
    _log(client, run, RunContent(name="", curves=curves), int(time.time() * 1000))


def upload(
    client: MlflowClient, payload: RunPayload, workspace: Workspace, lookups: Lookups | None = None
) -> None:
    """Log a payload's run and child runs, with their files, and mark them as ended."""
    target = _Target(client, payload, workspace, lookups or Lookups())
    known, ended = target.logged_before(payload.id), int(payload.ended * 1000)
    if "0" not in known and not target.inserter:
        known["0"] = target.create_main_run()
    main, files = known.get("0"), payload_files(payload, workspace)
    parent = main.info.run_id if main else uuid4().hex
    main_tags = main.data.tags if main else {PARENT_TAG: target.group()}
    reported = parent if "report.html" in files else ""
    sweep = main_tags.get(PARENT_TAG, "") if payload.group else ""
    for part, content in enumerate([payload.run, *payload.children]):
        parents = {"Job" if sweep else "Run": parent if part else "", "Sweep": sweep}
        links = description(target.experiment, reported, parents)
        if links and (part or _DESCRIPTION not in main_tags):  # the user may have written one
            content = replace(content, tags=content.tags | {_DESCRIPTION: links})
        run, above, own_files = (uuid4().hex, parent, {}) if part else (parent, sweep, files)
        if not (logged := known.get(str(part))) and target.inserter:
            target.inserter.insert(target.ended_run(run, str(part), content, above, own_files))
        else:
            logged = logged or target.create(payload.id, str(part), content, above)
            _complete(client, logged, content, own_files, payload)
    complete_link_page(workspace.root / payload.folder, payload.id, target.experiment, parent)
    for member, tags in payload.member_tags.items():
        if job := target.logged_before(member).get("0"):
            _log(client, job.info.run_id, RunContent(name="", tags=tags), ended)
    if payload.group and not (workspace.outbox / f"{payload.group}.json").exists():
        group = target.logged_before(payload.group)["0"].info
        if group.status == "RUNNING":  # its own payload will never come
            client.set_terminated(group.run_id, "FINISHED", ended)
    _save_view(client, target.experiment, payload)


def _complete(
    client: MlflowClient,
    logged: Run,
    content: RunContent,
    files: Mapping[str, Path],
    payload: RunPayload,
) -> None:
    run, ended = logged.info.run_id, int(payload.ended * 1000)
    try:
        _log(client, run, content, ended, logged.data.tags)
        if inputs := _dataset_inputs(payload):
            client.log_inputs(run, inputs)
        if files:
            _log_files(client, run, files)
    finally:
        if run != payload.given_run and logged.info.run_name != content.name[:_MAX_KEY]:
            client.update_run(run, name=content.name[:_MAX_KEY])
        client.set_terminated(run, payload.status, ended)


def _save_view(client: MlflowClient, experiment: str, payload: RunPayload) -> None:
    """It reads the experiment's runs, so a sweep's jobs mostly leave it to the sweep's end."""
    if payload.group:
        if time.monotonic() - _view_saved.get(payload.group, -math.inf) < _VIEW_SECONDS:
            return
        if payload.run.metrics:
            _view_saved[payload.group] = time.monotonic()
    save_view(client, experiment)


def _log_files(client: MlflowClient, run: str, files: Mapping[str, Path]) -> None:
    """MLflow takes a whole folder much faster than its files one by one."""
    with tempfile.TemporaryDirectory() as folder:
        for name, file in files.items():
            (link := inside(Path(folder), name, True)).parent.mkdir(parents=True, exist_ok=True)
            try:
                os.symlink(file.absolute(), link)
            except OSError:  # not every file system has links
                shutil.copyfile(file, link)
        client.log_artifacts(run, folder)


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

    def __init__(
        self, client: MlflowClient, payload: RunPayload, workspace: Workspace, lookups: Lookups
    ) -> None:
        self._client, self._payload, self._given = client, payload, None
        self._groups = lookups.groups
        self.inserter: RunInserter | None = None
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
        if (place := (payload.destination, payload.experiment)) not in lookups.experiments:
            lookups.experiments[place] = _experiment_id(client, payload, workspace)
        self._given, self.experiment = None, lookups.experiments[place]
        if not payload.given_run and client.tracking_uri == sqlite_uri(
            workspace.root / "mlflow.db"
        ):
            self.inserter = RunInserter.of(workspace, self.experiment)

    def create_main_run(self) -> Run:
        payload = self._payload
        if not payload.group:
            return self._outermost(payload.id, payload.run)
        return self.create(payload.id, "0", payload.run, self.group())

    def group(self) -> str:
        """The id of the run of the payload's sweep, which is made if need be; or else ""."""
        if not (sweep := self._payload.group):
            return ""
        if (self.experiment, sweep) not in self._groups:
            run = self.logged_before(sweep).get("0")
            run = run or self._outermost(sweep, RunContent(name=sweep))
            self._groups[self.experiment, sweep] = run.info.run_id
        return self._groups[self.experiment, sweep]

    def logged_before(self, payload_id: str) -> dict[str, Run]:
        if self.inserter and not self.inserter.has_tag(ID_TAG, payload_id):
            return {}
        wanted = f"tags.`{ID_TAG}` = '{payload_id}'"
        runs = self._client.search_runs([self.experiment], wanted, max_results=50_000)
        return {run.data.tags[PART_TAG]: run for run in runs}

    def create(self, payload_id: str, part: str, content: RunContent, parent: str | None) -> Run:
        tags = self._tags(payload_id, part, content, parent)
        started = int(self._payload.started * 1000)
        return self._client.create_run(self.experiment, started, tags, content.name[:_MAX_KEY])

    def ended_run(
        self, run: str, part: str, content: RunContent, parent: str, files: Mapping[str, Path]
    ) -> EndedRun:
        payload = self._payload
        return EndedRun(
            id=run,
            name=content.name[:_MAX_KEY],
            status=payload.status,
            started=int(payload.started * 1000),
            ended=int(payload.ended * 1000),
            tags=self._tags(payload.id, part, content, parent),
            params=_texts(content.params),
            metrics=_metrics(self._client, content, int(payload.ended * 1000)),
            inputs=_dataset_inputs(payload),
            files=files,
        )

    def _tags(
        self, payload_id: str, part: str, content: RunContent, parent: str | None
    ) -> dict[str, str]:
        tags = {"mlflow.source.name": "hmmlab", **(self._payload.shared_tags or context_tags())}
        tags |= _texts(content.tags) | {ID_TAG: payload_id, PART_TAG: part}
        return tags | ({PARENT_TAG: parent} if parent else {})

    def _outermost(self, payload_id: str, content: RunContent) -> Run:
        if self._given is None:
            return self.create(payload_id, "0", content, None)
        given, params = self._given.info.run_id, self._payload.run.params
        differs = any(params.get(k, v) != v for k, v in self._given.data.params.items())
        if ID_TAG in self._given.data.tags or differs:
            say(
                f"warning: the run of MLFLOW_RUN_ID holds other settings or results, which MLflow "
                f"cannot replace, so {content.name} becomes its child run"
            )
            return self.create(payload_id, "0", content, given)
        self._client.update_run(given, "RUNNING")
        shared = self._payload.shared_tags
        tags = {key: shared[key] for key in shared.keys() - self._given.data.tags.keys()}
        _log(
            self._client,
            given,
            RunContent(name="", tags=tags | {ID_TAG: payload_id, PART_TAG: "0"}),
            0,
        )
        return self._client.get_run(given)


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


def _log(
    client: MlflowClient, run: str, content: RunContent, when: int, has: dict | None = None
) -> None:
    """`has` are the tags that the run is known to have."""
    params = [Param(*pair) for pair in _texts(content.params).items()]
    tags = [RunTag(*pair) for pair in _texts(content.tags).items() - (has or {}).items()]
    client.log_batch(run, _metrics(client, content, when), params, tags, synchronous=True)


def _metrics(client: MlflowClient, content: RunContent, when: int) -> list[Metric]:
    curves = {name: [(0, value)] for name, value in content.metrics.items()} | content.curves
    if urlparse(client.tracking_uri).scheme in ("", "file"):  # where a key is a file's name
        folders = {name.partition("/")[0] for name in curves if "/" in name}
        curves = {name + "/all" * (name in folders): curve for name, curve in curves.items()}
    return [
        Metric(key, value, when + step, step)  # the dashboard draws curves over time at first
        for key, name in _keys(curves).items()
        for step, value in curves[name]
        if math.isfinite(value)
    ]


def _texts(named: dict[str, str]) -> dict[str, str]:
    return {key: named[name][:_MAX_VALUE] for key, name in _keys(named).items()}


def _keys(named: dict) -> dict[str, str]:
    """Map a distinct key that MLflow accepts to each name."""
    keys: dict[str, str] = {}
    for name in named:
        parts = re.sub(r"[^/\w.\- ]", "_", name)[: _MAX_KEY - 10].split("/")
        key = "/".join(part.strip(".") or "_" for part in parts)
        keys[f"{key} {len(keys)}" if key in keys else key] = name
    return keys


def _dataset_inputs(payload: RunPayload) -> list[DatasetInput]:
    inputs = map(_dataset_input, payload.datasets)
    return list({(i.dataset.name, i.dataset.digest): i for i in inputs}.values())  # their identity


def _dataset_input(corpus: LoggedDataset) -> DatasetInput:
    source = json.dumps({"uri": corpus.source[:_MAX_VALUE]})
    dataset = Dataset(corpus.name[:_MAX_KEY], corpus.digest[:_MAX_DIGEST], "local", source)
    tags = [InputTag("mlflow.data.context", corpus.context[:_MAX_KEY])] if corpus.context else []
    return DatasetInput(dataset, tags)
