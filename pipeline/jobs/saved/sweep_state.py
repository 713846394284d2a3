"""Saves in a sweep's folder what only the workspace knew: each job's status, and the sweeper's."""

import json
from collections.abc import Iterable
from pathlib import Path

from ...storage.files import atomic_write, read_memo, write_json, write_memo
from ...storage.records import RunRecord
from ...storage.redaction import Redactor, environment_secrets
from ...storage.workspace import Workspace
from .sharing import settings_redactor

FORMAT = 1
STATE_FILE = "sweep.json"
_SWEEPER_RESULT_FILE = "optimization_results.yaml"


def save_sweep_state(
    sweep: str, records: Iterable[RunRecord], workspace: Workspace, folder: Path
) -> None:
    """Write sweep.json, so that a copy of the folder knows the jobs that never got a record."""
    known = (pair for record in records for pair in settings_redactor(record).known.items())
    secrets = Redactor(environment_secrets() | dict(known))
    statuses = filter(None, map(read_memo, (workspace.sweeps / sweep).glob("job-*.json")))
    jobs = []
    for status in sorted(statuses, key=lambda status: status["number"]):
        settings = list(map(secrets.override, status.get("settings", status["overrides"].split())))
        jobs.append(secrets.value(status) | {"settings": settings, "overrides": " ".join(settings)})
    write_json(folder / STATE_FILE, {"format": FORMAT, "sweep": sweep, "jobs": jobs})


def restore_sweep_state(sweep: str, folder: Path, workspace: Workspace) -> None:
    """Give the workspace the state that the folder holds, unless it has the sweep's own."""
    scratch, file = workspace.sweeps / sweep, folder / STATE_FILE
    if any(scratch.glob("job-*.json")) or not file.is_file():
        return
    try:
        state = json.loads(file.read_bytes())
        if state["format"] != FORMAT:
            raise ValueError(f"its format {state['format']} needs a newer hmmlab")
        for status in state["jobs"] if state["sweep"] == sweep else ():
            status.pop("run", None)  # the jobs' records are those in the folder
            write_memo(scratch / f"job-{int(status['number'])}.json", status)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{file} is not a readable record of a sweep: {error}") from None
    if (result := folder / _SWEEPER_RESULT_FILE).is_file() and not result.is_symlink():
        with atomic_write(scratch / _SWEEPER_RESULT_FILE) as stream:
            stream.write(result.read_bytes())
