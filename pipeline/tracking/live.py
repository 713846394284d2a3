"""Tells the uploader, through files, which jobs have started and what their curves' points are."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..storage.workspace import Workspace

Curves = dict[str, list[tuple[int, float]]]

_MAX_CURVES = 100


def register_run(workspace: Workspace, uploader: str, run: str) -> Path:
    """Tell an uploader of a run whose payload is in the outbox. Return the file for its points."""
    file = workspace.live / uploader / run
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    return file


def add_points(file: Path, step: int, values: Mapping[str, float]) -> None:
    """Append a step's values in one write, so that workers do not mix theirs. It never fails."""
    with suppress(OSError), file.open("ab", buffering=0) as stream:
        stream.write(json.dumps([step, {k: float(v) for k, v in values.items()}]).encode() + b"\n")


@dataclass
class PointReader:
    """Reads a run's file of points as it grows."""

    file: Path
    _offset: int = 0
    _steps: dict[str, set[int]] = field(default_factory=dict)

    def read_new_points(self) -> Curves:
        """Return the points since the last call. Those that a retried stage repeats count once."""
        with self.file.open("rb") as stream:
            stream.seek(self._offset)
            lines = stream.read().rpartition(b"\n")[0].splitlines()
        self._offset += sum(len(line) + 1 for line in lines)
        curves: Curves = {}
        for line in lines:
            with suppress(ValueError):
                step, values = json.loads(line)
                for name, value in values.items():
                    if len(self._steps) < _MAX_CURVES:
                        self._steps.setdefault(name, set())
                    if name in self._steps and step not in self._steps[name]:
                        self._steps[name].add(step)
                        curves.setdefault(name, []).append((step, value))
        return curves
