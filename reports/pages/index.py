"""The index over several reports, with every claim."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..claims.comparisons import VERDICTS
from ..claims.verdicts import claims_table
from ..escaping import write_csv
from .build import Summary
from .rendering import write_page


def write_index(
    summaries: Sequence[Summary], folder: Path, failures: Mapping[str, str] | None = None
) -> Path:
    """Writes index.html, which it returns, index.md and claims.csv.

    `failures` maps each experiment that has no report to the reason.
    """
    for suffix in (".html", ".md"):
        write_index_page(summaries, folder / f"index{suffix}", f"report{suffix}", failures or {})
    write_all_claims(summaries, folder / "claims.csv")
    return folder / "index.html"


def write_index_page(
    summaries: Sequence[Summary], path: Path, report_page: str, failures: Mapping[str, str]
) -> None:
    """One index, whose links lead to the file `report_page` in each report's folder."""
    reports: list[dict[str, Any]] = [
        {
            "summary": summary,
            "link": relative_link(summary.folder / report_page, path.parent),
            "counts": [[claim.verdict for claim in summary.judged].count(v) for v in VERDICTS],
        }
        for summary in summaries
    ]
    synthetic = [summary.title for summary in summaries if summary.synthetic]
    write_page(
        "index", path, reports=reports, verdicts=VERDICTS, synthetic=synthetic, failures=failures
    )


def write_all_claims(summaries: Sequence[Summary], path: Path) -> None:
    table = claims_table([claim for summary in summaries for claim in summary.judged])
    table.insert(0, "experiment", [summary.name for summary in summaries for _ in summary.judged])
    write_csv(table, path)


def relative_link(target: Path, folder: Path) -> str:
    return Path(os.path.relpath(target, folder)).as_posix()
