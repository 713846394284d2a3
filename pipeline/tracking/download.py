"""Rebuilds a run's or a sweep's output folder from the files that MLflow holds."""

from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock

from ..storage.workspace import Workspace
from .client import ID_TAG, PARENT_TAG, PART_TAG, connect, hmmlab_id_of
from .links import complete_link_page, start_link_page
from .migration import error_text


def download_run(run: str, workspace: Workspace, folder: Path) -> None:
    """Download the output folder of the run, job or sweep that an MLflow run belongs to.

    A sweep's jobs go into the folders `0/`, `1/` and so on.
    """
    hmmlab_id_of(run, workspace)  # refuses a run that is missing, or is not hmmlab's
    try:
        with FileLock(workspace.mlflow_lock):
            client = connect(workspace)
        found = client.get_run(run)
        if found.data.tags[PART_TAG] != "0":
            found = client.get_run(found.data.tags[PARENT_TAG])
        _download(client, found, folder)
        for number, job in _jobs(client, found).items():
            _download(client, job, folder / number)
    except Exception as error:
        raise ValueError(f"MLflow does not give the files of {run}: {error_text(error)}") from None


def _jobs(client: Any, sweep: Any) -> dict[str, Any]:
    """The runs of a sweep's jobs, by their numbers. Of a job that ran twice, the later counts."""
    if "experiment" in sweep.data.tags:  # a single run, or a job
        return {}
    wanted = f"tags.`{PARENT_TAG}` = '{sweep.info.run_id}' and tags.`{PART_TAG}` = '0'"
    runs = client.search_runs([sweep.info.experiment_id], wanted, max_results=50_000)
    runs = sorted(runs, key=lambda run: run.info.start_time)
    jobs = {PurePosixPath(r.data.tags.get("folder", "").replace("\\", "/")).name: r for r in runs}
    return {number: job for number, job in jobs.items() if number.isdigit()}


def _download(client: Any, run: Any, folder: Path) -> None:
    if client.list_artifacts(run.info.run_id):
        folder.mkdir(parents=True, exist_ok=True)
        client.download_artifacts(run.info.run_id, "", str(folder))
        start_link_page(folder, run.data.tags[ID_TAG], is_tracked=True)
        complete_link_page(folder, run.data.tags[ID_TAG], run.info.experiment_id, run.info.run_id)
