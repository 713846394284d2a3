"""Creates and opens the workspace's MLflow database."""

import shutil
import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from ..storage.files import atomic_write
from ..storage.workspace import Workspace, user_cache
from .migration import migrate, open_sqlite, sqlite_uri

ARTIFACTS_FOLDER = "mlflow-artifacts"


def artifact_location(workspace: Workspace) -> str:
    """Return the URI of the folder in which MLflow keeps the runs' files."""
    return (workspace.root / ARTIFACTS_FOLDER).as_uri()


def open_database(workspace: Workspace, create: Callable[[str], object]) -> str:
    """Create or migrate the workspace's database, and return its URI.

    `create` makes the tables at a URI. The caller holds the workspace's MLflow lock.
    """
    file, empty = workspace.root / "mlflow.db", _empty_database(workspace, create)
    if not file.exists():
        _copy(empty, file)
    migrate(file, empty)
    _relocate_artifacts(file, artifact_location(workspace))
    return sqlite_uri(file)


def _empty_database(workspace: Workspace, create: Callable[[str], object]) -> Path:
    """MLflow takes seconds to make one, so that is done once for each of its versions."""
    name = f"mlflow-{version('mlflow')}.db"
    shared, local = user_cache() / name, workspace.memos / name
    if cached := next(filter(_is_intact, (shared, local)), None):
        return cached
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        create(sqlite_uri(made := Path(scratch, "empty.db")))
        with suppress(OSError):
            _copy(made, shared)
            return shared
        _copy(made, local)
        return local


def _is_intact(file: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True)) as database:
            intact = database.execute("PRAGMA quick_check").fetchone() == ("ok",)
            return intact and bool(database.execute("SELECT 1 FROM experiments").fetchone())
    except sqlite3.Error:
        return False


def _copy(source: Path, target: Path) -> None:
    with source.open("rb") as original, atomic_write(target) as stream:
        shutil.copyfileobj(original, stream)


def _relocate_artifacts(file: Path, location: str) -> None:
    """MLflow records where artifacts are by absolute paths."""
    names = {"here": location, "ours": f"file:%/{ARTIFACTS_FOLDER}"}
    with open_sqlite(file) as database, database:
        moved = database.execute(
            "UPDATE experiments SET artifact_location = :here WHERE artifact_location != :here "
            "AND (artifact_location LIKE :ours OR experiment_id = 0)",
            names,
        )
        if moved.rowcount:
            database.execute(
                "UPDATE runs SET artifact_uri = :here || '/' || run_uuid || '/artifacts' "
                "WHERE artifact_uri LIKE :ours || '/%'",
                names,
            )
