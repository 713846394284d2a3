"""The folder that holds the store, the records of runs, the reports and the MLflow database."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from .store import Store


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def from_environment(cls) -> "Workspace":
        return cls(Path(os.environ.get("HMMLAB_WORK") or "hmmlab-work").expanduser().absolute())

    @property
    def store(self) -> Store:
        return Store(self.root / "store")

    @property
    def runs(self) -> Path:
        return self.root / "runs"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def outbox(self) -> Path:
        """Runs that MLflow has yet to get."""
        return self.root / "outbox"

    @property
    def mlflow_lock(self) -> Path:
        """Held by whoever writes to MLflow."""
        return self.root / "mlflow.lock"

    @property
    def live(self) -> Path:
        """The curves of runs that are going on, on their way to MLflow."""
        return self.root / "live"

    @property
    def sweeps(self) -> Path:
        return self.root / "sweeps"

    @property
    def memos(self) -> Path:
        """What only saves time, and may be deleted."""
        return self.root / "memos"

    def relative(self, folder: Path) -> str:
        """A name for `folder` that still holds, if it lies inside, after the workspace moves."""
        return str(folder.relative_to(self.root) if folder.is_relative_to(self.root) else folder)


def user_cache() -> Path:
    """For what saves time in every workspace."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "hmmlab")


def file_name(text: object) -> str:
    """`text` as one harmless part of a path."""
    kept = "".join(c if c.isalnum() or c in "-_.=+" else "_" for c in str(text))
    return kept.encode()[:120].decode(errors="ignore").strip(".") or "_"


def new_id(name: str) -> str:
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{file_name(name)}-{os.urandom(4).hex()}"
