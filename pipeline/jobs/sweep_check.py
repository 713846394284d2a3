"""Checks the section `report.sweep` against the jobs that a command will run, before any does."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product

from ...reports.pages.preflight import preflight_sweep_section
from ...reports.pages.sweep_section import join_for_section, sweep_section
from ...reports.results.items import Item, Results
from ...reports.results.output_table import RESULT_KEYS
from ...reports.results.sweep_jobs import SweptJob
from ...reports.spec import SWEEP, check_report_spec
from ..modules import add_import_folders
from .composing.commands import Command
from .composing.compose import job_settings
from .composing.groups import alternatives, group_options
from .composing.overrides import is_interval, key_of, values_of
from .planning import select_outputs
from .report_check import planned_results
from .saved.trust import check_settings

_MAX_EXPANDED = 24
_MAX_JOBS = 2000


def check_sweep_report(command: Command) -> None:
    """Raise a ValueError for an entry of `report.sweep` that must fail.

    Only a small grid has each job's graph expanded. Otherwise a label may take any value.
    """
    keys = {key_of(override).partition(".")[0] for call in command.calls for override in call}
    if not command.sweeping or not (command.folder or keys & {"report", "hydra"}):
        return  # a packaged file with such a section declares its sweep, under `hydra`
    grids = [[alternatives(text, command.folder) for text in call] for call in command.calls]
    count = sum(math.prod(map(len, grid)) for grid in grids)
    if count > _MAX_JOBS:
        return
    drawn = {key_of(text) for call in command.calls for text in call if is_interval(text)}
    is_exact = count <= _MAX_EXPANDED and not drawn
    is_group = cache(lambda text: bool(group_options(text, command.folder)))

    def jobs() -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
        """Each job's overrides, and those of the first job with its options of the groups."""
        for grid in grids:
            varies = [len(each) > 1 and is_group(each[0]) for each in grid]
            for own in product(*grid):
                parts = zip(own, grid, varies, strict=True)
                yield own, tuple(text if kept else each[0] for text, each, kept in parts)

    composed = cache(lambda overrides: job_settings(overrides, command.folder))
    expanded = cache(
        lambda overrides: planned_results(select_outputs(s := composed(overrides))[0], s)
    )
    planned, columns, unknown = [], dict[str, set[str]](), set[str]()
    try:
        reports = [composed(first).config.get("report") or {} for _, first in jobs()]
        if not any(report.get(SWEEP) for report in reports):
            return
    except Exception:  # that job will say so itself, and the others still run
        return
    for _, first in jobs():  # checking imports the functions that the entries name
        check_settings(composed(first).config)
        add_import_folders(composed(first).import_folders)
    check_report_spec({SWEEP: (section := sweep_section(reports))}, [])
    try:
        for number, (own, first) in enumerate(jobs()):
            results, known = expanded(own if is_exact else first)
            unknown |= results.outputs.keys() - known.keys()
            for output, names in known.items():
                columns.setdefault(output, set(drawn)).update(names)
            settings = {key: text for key, text in values_of(own).items() if key not in drawn}
            planned.append(SweptJob(number, settings, _with_columns(results, known, is_exact)))
    except Exception:
        return
    joined = join_for_section(planned, [key_of(key) for key in command.swept], section)
    known = {output: names for output, names in columns.items() if output not in unknown}
    preflight_sweep_section(joined, section, known)


def _with_columns(results: Results, columns: dict[str, set[str]], is_exact: bool) -> Results:
    """Give each item the names of its columns, which a swept key of the same name leaves alone."""
    outputs = {}
    for name, items in results.outputs.items():
        labels = [item.labels for item in items]
        if labels and not is_exact:
            labels = [{label: None for each in labels for label in each}]
        outputs[name] = [
            Item(each, dict.fromkeys(columns.get(name, RESULT_KEYS))) for each in labels
        ]
    return replace(results, outputs=outputs, omitted=results.omitted if is_exact else ())
