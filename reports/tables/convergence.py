"""Tables of how many epochs training needs, and of how much the seed matters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...stages.significance.counts import row_errors
from ...stages.significance.errors import edit_scripts
from ...stages.significance.matched_pairs import compare_scripts
from ...stages.significance.paired import mcnemar, paired_test
from ..claims.comparisons import LEVEL
from ..results.measures import error_rate


def _scripts(rows: pd.DataFrame) -> list[str]:
    texts = (map(str.split, rows[name].tolist()) for name in ("reference", "hypothesis"))
    return edit_scripts(*texts)


def against_best(data: pd.DataFrame, series: str) -> pd.DataFrame:
    """List each series' error rate by epoch, and whether each test finds it as good as the best."""
    runs = {k: rows.sort_values("id") for k, rows in data.groupby([series, "epoch"], sort=False)}
    errors = {key: row_errors(rows) for key, rows in runs.items()}
    rates = {key: error_rate(rows) for key, rows in runs.items()}
    best = min(rates, key=rates.__getitem__)
    best_scripts = _scripts(runs[best])
    return pd.DataFrame(
        {
            "series": name,
            "epoch": epoch,
            "rate": rates[name, epoch],
            "matched pairs": compare_scripts(_scripts(rows), best_scripts).p_value >= LEVEL,
            "McNemar": mcnemar(errors[name, epoch], errors[best]) >= LEVEL
            or np.count_nonzero(errors[name, epoch]) < np.count_nonzero(errors[best]),
        }
        for (name, epoch), rows in runs.items()
    )


def epochs_required(
    data: pd.DataFrame, series: str, names: Mapping[str, str], paper: Mapping[str, Sequence[Any]]
) -> pd.DataFrame:
    """Tabulate the first epoch that a test cannot tell from the best of all (Kurimo, table I).

    `paper` holds each series' published epochs, by matched pairs and by McNemar's test.
    """
    table = []
    for name, runs in against_best(data, series).groupby("series", sort=False):
        row = {"Start": names.get(str(name), name)}
        for test, published in zip(("matched pairs", "McNemar"), paper[str(name)], strict=True):
            reached = runs["epoch"][runs[test]]
            first = str(reached.min()) if len(reached) else f">{runs['epoch'].max()}"
            row |= {f"Epochs, {test}": first, f"Paper, {test}": str(published)}
        table.append(row | {"Lowest error rate (%)": f"{runs['rate'].min():.1f}"})
    return pd.DataFrame(table)


def seed_tests(data: pd.DataFrame, series: str) -> pd.DataFrame:
    """Test each run against the others' mean, and against each of them (Kurimo, section 4.7)."""
    runs = {name: rows.sort_values("id") for name, rows in data.groupby(series)}
    if len(runs) == 1:
        return pd.DataFrame({"Random start": [*runs], "Error rate (%)": f"{error_rate(data):.1f}"})
    errors = {name: row_errors(rows) for name, rows in runs.items()}
    scripts = {name: _scripts(rows) for name, rows in runs.items()}
    table = []
    for name, rows in runs.items():
        others = [other for other in runs if other != name]
        p_value = paired_test(len(others) * errors[name], sum(errors[other] for other in others))
        tests = [compare_scripts(scripts[name], scripts[other]) for other in others]
        table.append(
            {
                "Random start": name,
                "Error rate (%)": f"{error_rate(rows):.1f}",
                "p against the others' mean": f"{p_value:.3f}",
                "Differs from the mean": "yes" if p_value < LEVEL else "no",
                "Others that it differs from": sum(test.p_value < LEVEL for test in tests),
            }
        )
    return pd.DataFrame(table)
