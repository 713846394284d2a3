"""Names the folders that hold the store, the records of runs, the reports and MLflow's files."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from .store import Store


@dataclass(frozen=True)
class Workspace:
    """The folder in which hmmlab keeps everything that it computes."""

    root: Path

    @classmethod
    def from_environment(cls) -> "Workspace":
        """Return the workspace that HMMLAB_WORK names, or else `./hmmlab-work`."""
        return cls(Path(os.environ.get("HMMLAB_WORK") or "hmmlab-work").expanduser().absolute())

    @property
    def store(self) -> Store:
        """The store of cached results."""
        return Store(self.root / "store")

    @property
    def runs(self) -> Path:
        """The folder of the runs' records and locks."""
        return self.root / "runs"

    @property
    def reports(self) -> Path:
        """The folder of the reports of runs that name no output folder."""
        return self.root / "reports"

    @property
    def outbox(self) -> Path:
        """The folder of runs that wait to be uploaded to MLflow."""
        return self.root / "outbox"

    @property
    def mlflow_lock(self) -> Path:
        """The lock file that whoever writes to MLflow holds."""
        return self.root / "mlflow.lock"

    @property
    def live(self) -> Path:
        """The folder of running jobs' curves, on their way to MLflow."""
        return self.root / "live"

    @property
    def sweeps(self) -> Path:
        """The folder of the sweeps' files."""
        return self.root / "sweeps"

    @property
    def sources(self) -> Path:
        """The folder of the YAML, modules and requirements that were saved with the runs."""
        return self.root / "sources"

    @property
    def memos(self) -> Path:
        """The folder of caches that only save time, and may be deleted."""
        return self.root / "memos"

    def relative(self, folder: Path) -> str:
        """Name a folder relative to the workspace if it lies inside, so that both may move."""
        return str(folder.relative_to(self.root) if folder.is_relative_to(self.root) else folder)


def user_cache() -> Path:
    """Return the folder of the caches that all workspaces share."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "hmmlab")


def file_name(text: object) -> str:
    """Make text safe to use as one part of a path."""
    kept = "".join(c if c.isalnum() or c in "-_.=+" else "_" for c in str(text))
    return kept.encode()[:120].decode(errors="ignore").strip(".") or "_"


def new_id(name: str) -> str:
    """Make a unique id from the time, a name and random digits."""
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{file_name(name)}-{os.urandom(4).hex()}"
