"""Builds a run's report from its results and its `report:` section."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .results import Results


@dataclass(frozen=True)
class Summary:
    """A built report, with the content of its results.csv and claims.csv."""

    name: str
    title: str
    folder: Path
    results: pd.DataFrame
    claims: pd.DataFrame


def check_report_spec(spec: dict[str, Any], output_names: Iterable[str]) -> None:
    """Raises ValueError for a mistake in `spec` that can be seen before anything runs."""
    if not isinstance(spec, dict):
        raise ValueError("report: must be a mapping")


def build_report(results: Results, spec: dict[str, Any], folder: Path) -> Summary:
    """Writes the report's files into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    counts = ["tokens", "substitutions", "deletions", "insertions"]
    groups = results.table("errors").groupby(["corpus", "system", "condition"], sort=False)
    totals = groups[counts].sum().reset_index()
    totals["error_rate"] = 100 * totals[counts[1:]].sum(axis=1) / totals["tokens"]
    totals.to_csv(folder / "results.csv", index=False)
    return Summary(results.name, spec.get("title", results.name), folder, totals, pd.DataFrame())
