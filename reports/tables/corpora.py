"""The table that gives each corpus its own outcome of a claim."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pandas as pd

from ..claims.claim import Claim, effect_cell
from ..claims.verdicts import claims_table, judge
from ..names import NOTHING, as_key, as_list
from ..results.cells import Cell, measured_cell
from ..results.selection import Outputs
from .table import Column, Table


def outcomes_by_corpus(
    claims: Sequence[Claim], outputs: Outputs, also_on: Sequence[str]
) -> Table | None:
    """Judge the claims that join corpora on each of them, and the paper's on the tasks `also_on`.

    Returns None if no claim has more than one corpus.
    """
    judged = [dict(_on_each_task(claim, outputs, also_on)) for claim in claims]
    if not (rows := [each for each in judged if len(each) > 1]):
        return None
    tasks = outputs.names.ordered("task", dict.fromkeys(task for row in rows for task in row))
    texts = [Cell(next(iter(row.values())).entry["text"]) for row in rows]
    columns = [Column("Claim", texts, numeric=False)]
    for task in tasks:
        cells = [_cell(row[task]) if task in row else Cell(NOTHING) for row in rows]
        columns.append(Column(outputs.names.label("task", task), cells))
    data = claims_table([claim for row in rows for claim in row.values()])
    data.insert(0, "task", pd.Series([task for row in rows for task in row]))
    remark = "Under each outcome is the gain, with its interval. No outcome allows for the others."
    return Table(columns, data.drop(columns="p_holm"), [remark])


def _on_each_task(
    claim: Claim, outputs: Outputs, also_on: Sequence[str]
) -> Iterator[tuple[str, Claim]]:
    entry, rows = claim.entry, outputs.rows(claim.entry)
    if "task" not in rows.source.frame or "task" in as_list(entry.get("each")):
        return
    others = map(as_key, also_on if claim.origin == "paper" else ())
    if len(tasks := list(dict.fromkeys([*rows.keys("task"), *others]))) > 1:
        for task in tasks:
            alone = {**entry, "where": {**entry.get("where", {}), "task": task}}
            # A run may lack a corpus, and a corpus the results or samples that the claim needs.
            with suppress(ValueError):
                yield task, judge(claim.name, alone, outputs.rows(alone))


def _cell(claim: Claim) -> Cell:
    relative, outcome = claim.effect_size.relative, claim.outcome
    if pd.isna(relative.value):
        return Cell(
            claim.outcome_name, str(effect_cell(outcome.effect, outcome.unit, claim.digits))
        )
    return Cell(claim.outcome_name, str(measured_cell(relative, 1, unit="%")))
