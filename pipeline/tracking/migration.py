"""Migrates the workspace's database to the schema of the MLflow that is installed."""

import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from ..messages import cause_of, say
from .passwords import hide_passwords

_TABLES = ("experiments", "runs", "params", "metrics", "tags")
_MLFLOW_DB = "import gc; gc.disable(); from mlflow.db import commands; commands()"
"""The command `mlflow db`, without the seconds that importing all other commands takes."""


class SchemaMismatch(ValueError):
    """This MLflow cannot use the database, which is left unchanged."""


def sqlite_uri(file: Path) -> str:
    """Return the tracking URI of an SQLite file."""
    return f"sqlite:///{quote(file.as_posix(), safe='/:')}"


def open_sqlite(file: Path) -> closing[sqlite3.Connection]:
    """Connect to an SQLite file for a `with` block, and wait for its other writers."""
    return closing(sqlite3.connect(file, timeout=30))


def migrate(file: Path, empty: Path) -> None:
    """Migrate a database to the schema of `empty`, and keep a backup.

    MLflow works on a copy, since a failed upgrade leaves a database half changed.
    """
    present, wanted = _revision(file), _revision(empty)
    if present in (wanted, None):
        return
    backup = file.with_name(f"{file.stem}-schema-{present}.db")
    with tempfile.TemporaryDirectory(dir=file.parent) as scratch:
        _copy(file, trial := Path(scratch, file.name))
        command = [sys.executable, "-P", "-c", _MLFLOW_DB, "upgrade", sqlite_uri(trial)]
        stderr = subprocess.run(command, capture_output=True, text=True, errors="replace").stderr
        if _revision(trial) != wanted or _counts(trial) != _counts(file):
            cause = stderr.strip().rpartition("\n")[2][:200]
            if "locate revision" in stderr:
                cause = "a later MLflow wrote it; install that one again"
            raise SchemaMismatch(
                f"MLflow {version('mlflow')} cannot take over {file}, which is unchanged: {cause}"
            )
        _copy(file, backup)
        _copy(trial, file)
    say(f"{file} is migrated to MLflow {version('mlflow')}; its former state is in {backup}")


def _revision(file: Path) -> str | None:
    with open_sqlite(file) as database:
        if database.execute("SELECT 1 FROM sqlite_master WHERE name='alembic_version'").fetchone():
            return database.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]
    return None


def _counts(file: Path) -> list[int]:
    with open_sqlite(file) as database:
        return [database.execute(f"SELECT count(*) FROM {t}").fetchone()[0] for t in _TABLES]


def _copy(source: Path, target: Path) -> None:
    """In one transaction, which a dashboard that has either file open does not disturb."""
    with open_sqlite(source) as old, open_sqlite(target) as new:
        old.backup(new)


def connection_error_text(error: Exception) -> str:
    """Return the message for the user when connecting to MLflow fails."""
    if isinstance(error, SchemaMismatch):
        return str(error)
    if "database schema" in str(error):
        return "MLflow's database has another schema: back it up, and run `mlflow db upgrade URI`"
    return f"MLflow cannot be reached: {error_text(error)}"


def error_text(error: Exception) -> str:
    """Describe one of MLflow's errors briefly, and without the passwords that it may quote."""
    return hide_passwords(cause_of(error))[:300]
