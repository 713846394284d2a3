"""Keeps the status file of each job of a sweep, from the moment that the sweeper plans it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..storage.files import read_memo, write_memo
from ..storage.redaction import Redactor, environment_secrets

NOT_STARTED, RUNNING, INTERRUPTED = "not started", "running", "interrupted"
KILLED, FAILED, FINISHED = "killed", "failed", "finished"

_ERRORS = {NOT_STARTED: "it did not start", RUNNING: "it did not end", FINISHED: ""}


@dataclass(frozen=True)
class JobStatus:
    """One job's status file, which passes between the job and the process that launches it.

    It holds the job's `number`, `settings` and `state`, the `error` of one that has not finished,
    the id of its `run`, and the `value` that it gives the sweeper.
    """

    folder: Path
    number: int

    def read(self) -> dict[str, Any]:
        """Return the file's content, which is empty if there is none."""
        return read_memo(self._file)

    @property
    def state(self) -> str:
        """One of this module's six states."""
        return self.read().get("state", NOT_STARTED)

    @property
    def has_ended(self) -> bool:
        """Whether the job has an outcome, so that launching it again does nothing."""
        return self.state in (KILLED, FAILED, FINISHED)

    def plan(self, settings: Sequence[str], swept: Sequence[str], state: str = NOT_STARTED) -> None:
        """Write the job's overrides, without their secrets, and the keys that the sweep varies."""
        settings = list(map(Redactor(environment_secrets()).override, settings))
        self.set(state, settings=settings, overrides=" ".join(settings), swept=list(swept))

    def set(self, state: str, error: str = "", **details: Any) -> None:
        """Change the job's state, and add details."""
        status = {
            "number": self.number,
            "state": state,
            "error": error or _ERRORS.get(state, state),
        }
        write_memo(self._file, self.read() | status | details)

    @property
    def _file(self) -> Path:
        return self.folder / f"job-{self.number}.json"
