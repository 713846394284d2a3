"""Writes the index over several reports, with every claim."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..claims.outcomes import OUTCOMES, SUPPORTED
from ..claims.verdicts import Claim, claims_table, outcome_counts
from ..escaping import write_csv
from .build import Summary
from .rendering import write_page

FOREST_FILE, FOLLOW_UPS_FILE = FIGURE_FILES = "forest.png", "followed.png"
MARKER_FILE = "index.svg"
"""An empty picture. A report shows its link to the index only if it can load this."""
_OF_PAPERS = [name for name in OUTCOMES if name != SUPPORTED]


def write_index(
    summaries: Sequence[Summary], folder: Path, failures: Mapping[str, str] | None = None
) -> Path:
    """Write index.html, which is returned, and index.md, claims.csv and the figures.

    `failures` maps each experiment that has no report to the reason.
    """
    write_forest(summaries, folder)
    for suffix in (".html", ".md"):
        write_index_page(summaries, folder / f"index{suffix}", f"report{suffix}", failures or {})
    write_all_claims(summaries, folder / "claims.csv")
    (folder / MARKER_FILE).write_text('<svg xmlns="http://www.w3.org/2000/svg"/>\n', "utf-8")
    return folder / "index.html"


def write_index_page(
    summaries: Sequence[Summary], path: Path, report_page: str, failures: Mapping[str, str]
) -> None:
    """Write one index page, whose links lead to the file `report_page` in each report's folder."""
    reports = [
        (summary, relative_link(summary.folder / report_page, path.parent), _counts(summary))
        for summary in summaries
    ]
    forest, follow_ups = map(path.with_name, FIGURE_FILES)
    write_page(
        "index",
        path,
        reports=reports,
        headings=[*map(str.capitalize, _OF_PAPERS), "Our own"],
        synthetic=[summary.title for summary in summaries if summary.synthetic],
        failures=failures,
        studies=all(summary.studies for summary in summaries),
        caveats=list(dict.fromkeys(summary.caveat for summary in summaries if summary.caveat)),
        forest=forest if any(each.judged for each in summaries) and forest.is_file() else None,
        followed=follow_ups if _follow_ups(summaries) and follow_ups.is_file() else None,
    )


def write_forest(summaries: Sequence[Summary], folder: Path) -> None:
    """Draw the forest plot of all claims, and the plot of those that follow up others."""
    if claims := {summary.name: summary.judged for summary in summaries if summary.judged}:
        from ..figures.drawing import drawing
        from ..figures.forest import follow_ups, forest

        with drawing([folder / FOREST_FILE]) as figure:
            forest(figure, claims)
        if pairs := _follow_ups(summaries):
            with drawing([folder / FOLLOW_UPS_FILE]) as figure:
                follow_ups(figure, pairs)


def _follow_ups(summaries: Sequence[Summary]) -> list[tuple[Claim, Claim]]:
    """Each claim that `follows` one of these reports' claims, after that one."""
    claims = {f"{each.name}.{claim.name}": claim for each in summaries for claim in each.judged}
    pairs = ((claim.entry.get("follows"), claim) for claim in claims.values())
    return [(claims[earlier], claim) for earlier, claim in pairs if earlier in claims]


def _counts(summary: Summary) -> list[int | str]:
    """The paper's claims by outcome, and then ours."""
    papers = [claim.outcome_name for claim in summary.judged if claim.origin == "paper"]
    ours = [claim for claim in summary.judged if claim.origin == "ours"]
    return [*map(papers.count, _OF_PAPERS), outcome_counts(ours)]


def write_all_claims(summaries: Sequence[Summary], path: Path) -> None:
    """Write the claims of all the reports as one CSV file."""
    table = claims_table([claim for summary in summaries for claim in summary.judged])
    table.insert(0, "experiment", [summary.name for summary in summaries for _ in summary.judged])
    write_csv(table, path)


def relative_link(target: Path, folder: Path) -> str:
    """Make the link to `target` from a page in `folder`."""
    return Path(os.path.relpath(target, folder)).as_posix()
