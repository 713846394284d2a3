"""Runs wait here, as files, until MLflow has them. A crash or an absent server only delays them."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from filelock import FileLock

from ..messages import cause_of, say
from ..storage.files import write_json
from ..storage.records import is_alive
from ..storage.workspace import Workspace

FORMAT = 2


@dataclass(kw_only=True)
class Logged:
    """What one MLflow run shows. A curve is a list of (step, value)."""

    name: str
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, list[tuple[int, float]]] = field(default_factory=dict)


@dataclass(kw_only=True)
class Parcel:
    """A run with its children. `group` is the id of the parcel whose run it stands under.

    `files` maps paths under `folder` to their modification times. `given_run` is MLFLOW_RUN_ID.
    A sweep's `member_tags` are for the parcels that stand under it, by their ids.
    """

    id: str
    experiment: str
    status: str
    started: float
    ended: float
    run: Logged
    children: list[Logged] = field(default_factory=list)
    group: str = ""
    folder: str = ""
    files: dict[str, int] = field(default_factory=dict)
    given_run: str = ""
    is_sweep: bool = False
    member_tags: dict[str, dict[str, str]] = field(default_factory=dict)


def post(parcel: Parcel, workspace: Workspace) -> None:
    """Takes the place of a waiting parcel with the same id."""
    write_json(workspace.outbox / f"{parcel.id}.json", {"format": FORMAT, **asdict(parcel)})


def read_parcel(file: Path) -> Parcel:
    content = json.loads(file.read_bytes())
    if content.pop("format") not in (1, FORMAT):  # format 2 only added fields
        raise ValueError("it needs a newer hmmlab")
    content["run"] = Logged(**content["run"])
    content["children"] = [Logged(**child) for child in content["children"]]
    return Parcel(**content)


def deliver(workspace: Workspace) -> None:
    """Logs the parcels of all runs that have ended. A failure is only a warning."""
    if not any(workspace.outbox.glob("*.json")):
        return
    from .client import connect, send

    try:
        with FileLock(workspace.root / "mlflow.lock"):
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
            f"warning: MLflow cannot be reached: {cause_of(error)[:300]}\n"
            "No result is lost: the next `hmmlab run` or `hmmlab ui` logs this run."
        )
