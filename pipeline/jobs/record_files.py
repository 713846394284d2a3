"""Writes the files of an output folder that come from the run's record alone."""

import csv
import io
from pathlib import Path

from ..storage.files import atomic_write
from ..storage.records import RECORD_FILE, RunRecord
from .output_manifest import CONFIG_FILE, FAILURES_FILE, STAGES_FILE
from .saved.sharing import settings_redactor, shareable, yaml_text


def write_config(record: RunRecord, folder: Path, shared: RunRecord | None = None) -> None:
    """Write config.yaml, without the run's secrets. `shared` is the `shareable` record."""
    with atomic_write(folder / CONFIG_FILE) as stream:
        stream.write(yaml_text((shared or shareable(record)).config).encode())


def write_stages(record: RunRecord, folder: Path, shared: RunRecord | None = None) -> None:
    """Write run.json and stages.csv, and mask the secrets in failures.log."""
    (shared or shareable(record)).write(folder / RECORD_FILE)
    text, columns = io.StringIO(), ["stage", "key", "status", "seconds", "function"]
    table = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    table.writeheader()
    table.writerows(record.stages)
    with atomic_write(folder / STAGES_FILE) as stream:
        stream.write(text.getvalue().encode())
    if record.error and (log := folder / FAILURES_FILE).is_file():
        masked = settings_redactor(record).file(log.read_text("utf-8", "replace"), "traceback.py")
        with atomic_write(log) as stream:
            stream.write(masked.encode())
