"""Error rates over the epochs of training."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from ..tables.convergence import against_best
from .style import INK, hollow, panel_grid, series_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def learning_curves(
    figure: Figure,
    data: pd.DataFrame,
    series: str,
    names: Mapping[str, str],
    y_label: str,
    paper: Mapping[str, Mapping[int, float]] | None = None,
) -> None:
    """Plot the error rate of each series over the epochs (Kurimo, figure 3).

    The limit is the highest rate that is not significantly above the lowest. `paper` holds each
    series' published rates by epoch.
    """
    corpora = data.groupby("corpus", sort=False)
    order = list(data[series].unique())
    grid = panel_grid(figure, corpora.ngroups, (5.6, 3.9))
    for axes, (corpus, rows) in zip(grid, corpora, strict=True):
        curves = against_best(rows, series)
        for name, runs in curves.groupby("series", sort=False):
            style = series_style(order.index(name))
            axes.plot(runs["epoch"], runs["rate"], label=names.get(str(name), name), **style)
            published = (paper or {}).get(str(name), {})
            axes.plot([*map(int, published)], [*published.values()], **hollow(style))
        if paper:
            axes.plot([], [], **hollow({"color": INK, "marker": "o"}), label="Paper (hollow)")
        limit = curves["rate"][curves["matched pairs"]].max()
        axes.axhline(limit, color=INK, linestyle="--", linewidth=1, label="Limit rate")
        axes.set(title=corpus, xlabel="Epoch", ylabel=y_label, xticks=curves["epoch"].unique())
        axes.grid(axis="y")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center")
