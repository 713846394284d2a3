"""Queues runs, as files, until MLflow has them. A crash or an absent server only delays them."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ..storage.files import write_json
from ..storage.workspace import Workspace

FORMAT = 2


@dataclass(kw_only=True)
class RunContent:
    """The name, parameters, tags and metrics of one MLflow run. A curve lists (step, value)."""

    name: str
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, list[tuple[int, float]]] = field(default_factory=dict)


@dataclass(kw_only=True)
class RunPayload:
    """A run and its child runs, ready to upload.

    `group` is the id of the payload whose run is this run's parent. `files` maps paths under
    `folder` to their modification times. `given_run` is MLFLOW_RUN_ID. A sweep's `member_tags` are
    for its jobs' payloads, by their ids.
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


def enqueue(payload: RunPayload, workspace: Workspace) -> None:
    """Put a payload in the outbox, in the place of any waiting one with the same id."""
    write_json(workspace.outbox / f"{payload.id}.json", {"format": FORMAT, **asdict(payload)})


def read_payload(file: Path) -> RunPayload:
    """Read a payload from the outbox."""
    content = json.loads(file.read_bytes())
    if content.pop("format") not in (1, FORMAT):  # format 2 only added fields
        raise ValueError("it needs a newer hmmlab")
    content["run"] = RunContent(**content["run"])
    content["children"] = [RunContent(**child) for child in content["children"]]
    return RunPayload(**content)
