"""Keeps the record of each run: all that is needed to make its report again from the store."""

import json
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..messages import ShortRepr, hint, say
from .files import write_json
from .workspace import Workspace

FORMAT = 1
RECORD_FILE = "run.json"
_ID = re.compile(r"(?!\.)[^/\\:]*")  # an id becomes a file's name
_MASKED = ("config", "settings", "graph", "overrides", "command", "sweep_command", "data")
_UNWRITTEN = ("location", "is_own", "trusted", "requested")


@dataclass(kw_only=True)
class RunRecord(ShortRepr):
    """A run's configuration, its status, and the keys of its results.

    `outputs` maps a name to items with `labels`, `key` and `attributes`. `keys` are those of all
    its steps. `folder` is relative to the workspace if it lies inside. `status` is running,
    finished, failed or interrupted. `choices` holds each Hydra group's option. `studies` is that
    setting, and `omitted` has the `output`, `labels` and `cause` of each item that the run lacks.
    """

    id: str
    name: str
    config: dict[str, Any]
    folder: str
    overrides: list[str] = field(default_factory=list)
    import_folders: list[str] = field(default_factory=list)
    outputs: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    keys: list[str] = field(default_factory=list)
    stages: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    provenance: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False
    sweep: str = ""
    index: str = ""
    """The id of the `hmmlab reproduce` whose index is in the folder above."""
    status: str = "running"
    error: str = ""
    started: float = field(default_factory=time.time)
    ended: float | None = None
    choices: dict[str, str] = field(default_factory=dict)
    settings: str = ""
    """All that planning needs, as YAML, since JSON would turn a numeric label into text."""
    cwd: str = ""
    """The folder from which the settings' relative paths start."""
    studies: bool = True
    omitted: list[dict[str, Any]] = field(default_factory=list)
    graph: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By instance, each after its inputs: `node`, `labels`, `key`, `function`, `code` (a digest),
    `source`, `params` (as text) and `inputs` (instances). Earlier releases recorded none."""
    code: dict[str, str] = field(default_factory=dict)
    """The digest of each module behind the run, and the version of each `library NAME`."""
    data: dict[str, dict[str, str]] = field(default_factory=dict)
    """The `digest` and `path` of each corpus, and of each file among the parameters."""
    git: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The `commit`, `remote` and `dirty` of the checkouts `project` and `hmmlab`, if they exist."""
    versions: dict[str, str] = field(default_factory=dict)
    command: list[str] = field(default_factory=list)
    """The arguments of `hmmlab` that make this run alone."""
    sweep_command: list[str] = field(default_factory=list)
    """The arguments of `hmmlab run` that made the run's sweep."""
    sources: dict[str, str] = field(default_factory=dict)
    """The digests of the saved YAML, modules, differences and requirements, by their names."""
    environment: dict[str, str] = field(default_factory=dict, repr=False)
    """The variables that the settings read. Only the workspace's copy has them."""

    # The rest says how the record was found, and is never written.
    location: Path | None = field(default=None, compare=False)
    """The output folder from which it was read."""
    is_own: bool = field(default=True, compare=False)
    """Whether the run was made in this workspace."""
    trusted: bool = field(default=True, compare=False)
    """Whether any code that it names may run."""
    requested: tuple[str, ...] = field(default=(), compare=False)
    """The table and plot functions that the user has named in the present command."""

    @property
    def report_spec(self) -> dict[str, Any]:
        """The configuration's `report:` section."""
        return self.config.get("report") or {}

    def output_keys(self) -> set[str]:
        """Return the keys of the results that the run's outputs name."""
        return {item["key"] for items in self.outputs.values() for item in items}

    def write(self, file: Path) -> None:
        """Write the record to a JSON file."""
        content = {name: value for name, value in vars(self).items() if name not in _UNWRITTEN}
        write_json(file, {"format": FORMAT, **content})

    def save(self, workspace: Workspace) -> None:
        """Write the record to the workspace's folder of runs."""
        self.write(workspace.runs / f"{self.id}.json")

    def end(self, workspace: Workspace) -> None:
        """Note the time at which the run ended, and save the record."""
        self.ended = time.time()
        self.save(workspace)


def read_record(file: Path) -> RunRecord:
    """Read a run's record from its JSON file."""
    try:
        content = json.loads(file.read_bytes())
        if content["format"] != FORMAT:
            raise ValueError(f"its format {content['format']} needs a newer hmmlab")
        known = {field.name for field in fields(RunRecord)}.difference(_UNWRITTEN)
        record = RunRecord(**{name: value for name, value in content.items() if name in known})
        if not (_ID.fullmatch(record.id) and _ID.fullmatch(record.sweep)):
            raise ValueError("its id is no file name")
        return record
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{file} is not a readable record of a run: {error}") from error


def own_record(run_id: str, workspace: Workspace) -> RunRecord | None:
    """Read the workspace's record of a run, if it has one."""
    file = workspace.runs / f"{run_id}.json"
    return read_record(file) if _ID.fullmatch(run_id) and file.is_file() else None


def folder_record(folder: Path, workspace: Workspace, trust: bool = False) -> RunRecord:
    """Read the record of the run in an output folder, which may come from anyone.

    A run of this workspace is trusted in the folder that it wrote. From a copy of that, only the
    report section is taken, which like any other folder is trusted only with `trust`.
    """
    found, location = read_record(folder / RECORD_FILE), folder.absolute()
    try:
        own = own_record(found.id, workspace)
    except ValueError as error:
        say(f"warning: {error}")
        own = None
    if own is None:
        return replace(found, location=location, is_own=False, trusted=trust)
    homes = (workspace.root / own.folder, workspace.reports / own.id)
    is_home = location.resolve() in (home.resolve() for home in homes)
    section = {"report": found.config["report"]} if "report" in found.config else {}
    if is_home:  # only what may have been masked comes from the workspace
        whole = {name: getattr(own, name) for name in _MASKED if getattr(found, name)}
        own = replace(found, **whole, environment=own.environment)
    return replace(own, config=own.config | section, location=location, trusted=trust or is_home)


def all_records(workspace: Workspace, strict: bool = False) -> list[RunRecord]:
    """Read all records, oldest first. Unless `strict`, an unreadable one is only a warning."""
    records = []
    for file in workspace.runs.glob("*.json"):
        try:
            records.append(read_record(file))
        except ValueError as error:
            if strict:
                raise
            say(f"warning: {error}")
    return sorted(records, key=lambda record: record.started)


def find_record(workspace: Workspace, name: str | None, trust: bool = False) -> RunRecord:
    """Find a run by its output folder, its id, or its experiment's name (the latest run of it).

    None stands for the latest of all. `trust` is that of `folder_record`.
    """
    if name is not None:
        if (Path(name).expanduser() / RECORD_FILE).is_file():
            return folder_record(Path(name).expanduser(), workspace, trust)
        if record := own_record(name, workspace):
            return record
    finished = [record for record in all_records(workspace) if record.status == "finished"]
    if matching := [record for record in finished if name in (None, record.name)]:
        return matching[-1]
    if name is None:
        raise ValueError(f"the workspace {workspace.root} has no finished run")
    names = [text for record in finished for text in (record.name, record.id)]
    raise ValueError(f"the workspace {workspace.root} has no run '{name}'{hint(name, names)}")


@contextmanager
def run_lock(workspace: Workspace, run_id: str) -> Iterator[None]:
    """Mark a run as running, by a lock that the system frees however the process ends."""
    workspace.runs.mkdir(parents=True, exist_ok=True)
    file = workspace.runs / f"{run_id}.lock"
    try:
        with FileLock(file):
            yield
    finally:
        with suppress(OSError):
            file.unlink()


def is_alive(workspace: Workspace, run_id: str) -> bool:
    """Tell whether some process still holds the run's lock."""
    file = workspace.runs / f"{run_id}.lock"
    if not file.exists():
        return False
    try:
        with FileLock(file, timeout=0):
            pass
    except Timeout:
        return True
    file.unlink(missing_ok=True)
    return False


def status_of(record: RunRecord, workspace: Workspace) -> str:
    """Return a run's status. A killed run had no time to change its record, and is interrupted."""
    killed = record.status == "running" and not is_alive(workspace, record.id)
    return "interrupted" if killed else record.status


def pruning_lock(workspace: Workspace) -> FileLock:
    """Return the lock that is held while pruning, and while a run declares the keys it needs."""
    workspace.root.mkdir(parents=True, exist_ok=True)
    return FileLock(workspace.root / "prune.lock")
