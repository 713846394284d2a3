"""Queues runs, as files, until MLflow has them. A crash or an absent server only delays them."""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..storage.files import atomic_write, write_json
from ..storage.workspace import Workspace, file_name
from .destination import Destination, current_destination
from .environment import context_tags, user_name

FORMAT = 3


@dataclass(kw_only=True)
class RunContent:
    """The name, parameters, tags and metrics of one MLflow run. A curve lists (step, value)."""

    name: str
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, list[tuple[int, float]]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class LoggedDataset:
    """A corpus that a run read. `source` is its folder or file, and `context` its role."""

    name: str
    digest: str
    source: str = ""
    context: str = ""


@dataclass(kw_only=True)
class RunPayload:
    """A run and its child runs, ready to upload.

    `group` is the id of the payload whose run is this run's parent. `files` maps paths under
    `folder` to their modification times. `given_run` is MLFLOW_RUN_ID. A sweep's `member_tags` are
    for its jobs' payloads, by their ids. `shared_tags` are for the run and all its children.

    Formats 1 and 2 have no `destination`, and go wherever MLflow's variables point at the time.
    """

    id: str
    experiment: str
    status: str
    started: float
    ended: float
    run: RunContent
    children: list[RunContent] = field(default_factory=list)
    group: str = ""
    folder: str = ""
    files: dict[str, int] = field(default_factory=dict)
    given_run: str = ""
    is_sweep: bool = False
    member_tags: dict[str, dict[str, str]] = field(default_factory=dict)
    destination: Destination | None = None
    shared_tags: dict[str, str] = field(default_factory=dict)
    datasets: list[LoggedDataset] = field(default_factory=list)


def enqueue(payload: RunPayload, workspace: Workspace) -> None:
    """Put a payload in the outbox, in the place of any waiting one with the same id."""
    payload = replace(
        payload,
        destination=payload.destination or current_destination(),
        shared_tags={"mlflow.user": user_name(), **payload.shared_tags, **context_tags()},
    )
    # `asdict` would copy every parameter and every point.
    parts: dict[str, list] = {"children": payload.children, "datasets": payload.datasets}
    content = vars(payload) | {name: list(map(vars, each)) for name, each in parts.items()}
    content |= {"run": vars(payload.run), "destination": vars(payload.destination)}
    write_json(workspace.outbox / f"{payload.id}.json", {"format": FORMAT, **content})


def read_payload(file: Path) -> RunPayload:
    """Read a payload from the outbox."""
    content = json.loads(file.read_bytes())
    if content.pop("format") not in range(1, FORMAT + 1):  # each format only added fields
        raise ValueError("it needs a newer hmmlab")
    for logged in ("experiment", "run", "children", "datasets", "shared_tags"):
        content |= {logged: _unicode(content[logged])} if logged in content else {}
    content["run"] = RunContent(**content["run"])
    content["children"] = [RunContent(**child) for child in content["children"]]
    content["datasets"] = [LoggedDataset(**each) for each in content.get("datasets", ())]
    if content.get("destination"):
        content["destination"] = Destination(**content["destination"])
    return RunPayload(**content)


def _unicode(value: Any) -> Any:
    """Escape the bytes of a file name that is not Unicode, which MLflow would refuse."""
    if isinstance(value, dict):
        return {_unicode(key): _unicode(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_unicode, value))
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value


def payload_files(payload: RunPayload, workspace: Workspace) -> dict[str, Path]:
    """Find a payload's files by their names. One that a later run has written over is left out."""
    files = {}
    for name, modified in payload.files.items():
        kept, original = _kept(payload, workspace) / name, workspace.root / payload.folder / name
        if kept.is_file():
            files[name] = kept
        elif original.is_file() and original.stat().st_mtime_ns == modified:
            files[name] = original
    return files


def keep_files(payload: RunPayload, workspace: Workspace) -> None:
    """Copy the files of a payload that has to wait, since a later run may take their folder."""
    with suppress(OSError):
        for name, file in payload_files(payload, workspace).items():
            if file != (kept := _kept(payload, workspace) / name):
                with file.open("rb") as source, atomic_write(kept) as stream:
                    shutil.copyfileobj(source, stream)


def dequeue(file: Path, payload: RunPayload, workspace: Workspace) -> None:
    """Remove a payload that MLflow has taken, and the copies of its files."""
    file.unlink()
    shutil.rmtree(_kept(payload, workspace), ignore_errors=True)


def _kept(payload: RunPayload, workspace: Workspace) -> Path:
    return workspace.outbox / f"{file_name(payload.id)}.files"
