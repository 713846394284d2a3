"""Builds a run's report from its results and its `report:` section."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..claims.verdicts import Claim, claims_table
from ..escaping import write_csv
from ..figures.stage_graph import GRAPH_FILE, save_graph
from ..results.files import result_groups, results_table, write_hypotheses
from ..results.items import Results
from ..results.named_test_sets import named_set_groups, named_set_totals
from ..results.selection_metric import DEV_ERRORS
from ..spec import check_report_spec
from .contents import Contents
from .errors import claim_links, write_errors_page
from .rendering import write_page

__all__ = ["Summary", "build_report", "check_report_spec"]


@dataclass(frozen=True)
class Summary:
    """A report's main results.

    `results`, `claims`, `dev_results` and `test_set_results` are the content of those CSV files.
    `judged` holds the claims with their comparisons, and `studies` is that setting.
    """

    name: str
    title: str
    folder: Path
    results: pd.DataFrame
    claims: pd.DataFrame
    synthetic: bool = False
    judged: tuple[Claim, ...] = ()
    dev_results: pd.DataFrame = field(default_factory=lambda: results_table({}))
    caveat: str = ""
    test_set_results: pd.DataFrame = field(default_factory=lambda: named_set_totals({}))
    studies: bool = True


def build_report(results: Results, spec: Mapping[str, Any], folder: Path) -> Summary:
    """Write a run's report into `folder`.

    Entries that do not fit the results raise one ValueError, after all else has been written.
    """
    contents = Contents.of(results, spec)
    folder.mkdir(parents=True, exist_ok=True)
    groups = result_groups(contents.outputs)
    totals = results_table(groups)
    write_csv(totals, folder / "results.csv")
    write_hypotheses(groups, folder / "hypotheses")
    dev_totals = results_table(result_groups(contents.outputs, DEV_ERRORS))
    if len(dev_totals):
        write_csv(dev_totals, folder / "dev_results.csv")
    set_totals = named_set_totals(set_groups := named_set_groups(contents.outputs))
    if set_groups:
        write_csv(set_totals, folder / "test_set_results.csv")
        write_hypotheses(set_groups, folder / "hypotheses" / "test_sets")

    contents.add_claims()
    contents.add_tables()
    summary = finish_report(contents, totals, folder)
    return replace(summary, dev_results=dev_totals, test_set_results=set_totals)


def finish_report(contents: Contents, totals: pd.DataFrame, folder: Path) -> Summary:
    """Draw the figures, and write them with the claims, the tables and the pages."""
    claims, results = claims_table(contents.claims), contents.outputs.results
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(claims, folder / "claims.csv")
    for item in contents.tables:
        if item.table:
            item.table.write(folder / "tables", item.stem)
    for name, entry in contents.applicable("figures"):
        contents.add_figure(name, entry, folder / "figures", [".png", ".pdf"], contents.outputs)
    has_errors = write_errors_page(contents.outputs, contents.title, folder)
    if results.details.calls:
        save_graph(results.details.calls, folder / GRAPH_FILE)
    shown = {"has_errors": has_errors, "claim_links": claim_links(contents)}
    for page in ("report.html", "report.md"):
        write_page("report", folder / page, report=contents, results=results, **shown)
    contents.raise_errors()
    return summarize(contents, totals, claims, folder)


def summarize(
    contents: Contents, totals: pd.DataFrame, claims: pd.DataFrame, folder: Path
) -> Summary:
    """Collect the `Summary` of a finished report."""
    results = contents.outputs.results
    summary = Summary(results.name, contents.title, folder, totals, claims, results.synthetic)
    judged = tuple(contents.claims)
    return replace(summary, judged=judged, caveat=results.caveat, studies=results.studies)
