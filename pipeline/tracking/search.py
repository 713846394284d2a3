"""Finds, on the user's MLflow server, the run that has one of hmmlab's ids."""

from filelock import FileLock

from ..storage.workspace import Workspace
from .client import ID_TAG, PART_TAG, connect
from .migration import error_text


def mlflow_id_of(run_id: str, workspace: Workspace) -> str | None:
    """Return MLflow's id of this run or sweep, in whichever experiment it is."""
    wanted = f"tags.`{ID_TAG}` = '{run_id}' and tags.`{PART_TAG}` = '0'"
    try:
        workspace.root.mkdir(parents=True, exist_ok=True)
        with FileLock(workspace.mlflow_lock):
            client = connect(workspace)
        page = client.search_experiments()
        while True:
            if page and (runs := client.search_runs([e.experiment_id for e in page], wanted)):
                return str(runs[0].info.run_id)
            if not page.token:
                return None
            page = client.search_experiments(page_token=page.token)
    except Exception as error:
        raise ValueError(f"MLflow does not give the run {run_id}: {error_text(error)}") from None
