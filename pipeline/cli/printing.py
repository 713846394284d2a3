"""Prints the results that several commands share."""

from pathlib import Path

from ..jobs.summaries import describe_sweep
from ..jobs.sweep_results import SweepResult


def print_comparison(folder: Path) -> None:
    """Print the comparison table of a report folder."""
    print((folder / "tables" / "comparison.md").read_text("utf-8"))
    print(f"Report: {folder / 'report.html'}")


def print_sweep(sweep: SweepResult) -> None:
    """Print a sweep's table of results, and where its report is."""
    if sweep.table and sweep.folder:
        print(describe_sweep(sweep), end="\n\n")
        report = sweep.folder / "report.html"
        print(f"Report: {report}" if report.is_file() else f"Jobs: {sweep.folder}")
