"""The lines around a job's printed results, which need only its record."""

from collections import Counter
from pathlib import Path

from ..storage.records import RunRecord


def stage_counts(record: RunRecord) -> str:
    """Say how many of a run's stages were computed, cached and so on."""
    counts = {"computed": 0} | Counter(stage["status"] for stage in record.stages)
    return f"{record.name}: " + ", ".join(f"{n} {status}" for status, n in counts.items())


def closing_text(record: RunRecord, folder: Path, results: str) -> str:
    """Put a finished run's results between its stage counts and the path of its report."""
    blocks = stage_counts(record), results, f"Report: {folder / 'report.html'}"
    return "\n\n".join(filter(None, blocks))
