"""Empties the outbox into MLflow."""

from filelock import FileLock

from ..messages import cause_of, say
from ..storage.records import is_alive
from ..storage.workspace import Workspace
from .migration import trouble
from .outbox import read_parcel


def deliver(workspace: Workspace) -> None:
    """Logs the parcels of all runs that have ended. A failure is only a warning."""
    if not any(workspace.outbox.glob("*.json")):
        return
    from .client import connect, send

    try:
        with FileLock(workspace.mlflow_lock):
            client = connect(workspace)
            for file in sorted(workspace.outbox.glob("*.json"), key=lambda f: f.stat().st_mtime_ns):
                if is_alive(workspace, file.stem):
                    continue
                try:
                    send(client, read_parcel(file), workspace)
                    file.unlink()
                except Exception as error:  # one bad parcel must not hold up the others
                    client.search_experiments(max_results=1)  # unless MLflow itself is gone
                    say(f"warning: MLflow did not take {file}: {cause_of(error)[:300]}")
    except Exception as error:
        say(
            f"warning: {trouble(error)}\n"
            "No result is lost: the next `hmmlab run` or `hmmlab ui` logs this run."
        )
