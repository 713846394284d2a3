"""Dynamic-feature filters and their frequency responses."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .style import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FILTER = ["unit", "state", "order", "dimension"]


def gains(taps: np.ndarray, seconds: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    """Compute the (..., frequencies) magnitude responses of (..., taps) filters."""
    return np.abs(taps @ np.exp(2j * np.pi * np.outer(seconds, hertz)))


def _band(axes: Axes, x: np.ndarray, curves: np.ndarray, delta: np.ndarray, marker: str) -> None:
    low, middle, high = np.percentile(curves, [5, 50, 95], axis=0)
    label = "5th to 95th percentile"
    axes.fill_between(x, low, high, color=COLORS[0], alpha=0.25, lw=0, label=label)
    axes.plot(x, middle, color=COLORS[0], marker=marker, label="Median filter")
    axes.plot(x, delta, color=INK, marker="", linestyle="--", label="Ordinary delta")
    axes.grid(True)


def taps_and_responses(figure: Figure, data: pd.DataFrame, titles: dict[str, str]) -> None:
    """Plot the learned filters' taps and frequency responses, from rows of `filter_table`.

    Each system in `titles` that has rows gets a column.
    """
    titles = {system: title for system, title in titles.items() if (data["system"] == system).any()}
    figure.set_size_inches(2.5 * len(titles) + 0.6, 5.4)
    grid = figure.subplots(2, len(titles), squeeze=False, sharey="row")
    for (system, title), (upper, lower) in zip(titles.items(), grid.T, strict=True):
        rows = data[data["system"] == system]
        taps = rows.pivot_table(index=_FILTER, columns="seconds", values="tap").to_numpy()
        ordinary = rows.groupby("seconds")["delta"].first()
        seconds, delta = ordinary.index.to_numpy(), ordinary.to_numpy()
        hertz = np.linspace(0, 0.5 / (seconds[1] - seconds[0]), 101)
        _band(upper, 1000 * seconds, taps, delta, "o")
        _band(lower, hertz, gains(taps, seconds, hertz), gains(delta, seconds, hertz), "")
        upper.set(title=title, xlabel="Lag (ms)")
        lower.set(xlabel="Modulation frequency (Hz)")
    grid[0, 0].set_ylabel("Tap")
    grid[1, 0].set_ylabel("Gain")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
