"""Plots each claim's effect and interval against a swept setting, with a panel for each claim."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..claims.comparisons import CONTRADICTED, REPRODUCED
from ..claims.outcomes import RULED_OUT, SMALLER, SUPPORTED, UNDECIDED
from ..claims.sweep_claims import SweptClaim, by_claim
from ..claims.verdicts import Claim
from ..names import Names
from ..results.error_measures import MEASURES
from ..tables.effects import setting_label
from .scales import label_setting_axis, shifted, x_positions
from .style import COLORS, INK, add_legend, panel_grid, series_style, wrap_label

_MARKS: dict[str, dict[str, Any]] = {
    REPRODUCED: {"marker": "o", "markersize": 6},
    SUPPORTED: {"marker": "o", "markersize": 6},
    SMALLER: {"marker": "^", "markersize": 6},
    RULED_OUT: {"marker": "v", "markersize": 6, "markerfacecolor": "white"},
    UNDECIDED: {"marker": "o", "markersize": 6, "markerfacecolor": "white"},
    CONTRADICTED: {"marker": "X", "markersize": 7},
}
_CLAIMED: dict[str, Any] = {"color": "#EAF4EE", "linewidth": 0, "zorder": 0}


@dataclass(frozen=True)
class EffectsLayout:
    """The swept keys along the x axis and those that make the series.

    `connected` says that the points of a series differ in nothing but x, so a line may join them.
    """

    x: tuple[str, ...]
    series: tuple[str, ...] = ()
    log_x: bool = False
    connected: bool = False


def plot_effects(
    figure: Figure, effects: Sequence[SweptClaim], layout: EffectsLayout, names: Names
) -> None:
    """Draw the panels, and a legend of the series and the outcomes."""
    blocks = by_claim(effects)
    size = (6.4, 3.6) if len(blocks) == 1 else (4.4, 3.1) if len(blocks) in (2, 4) else (3.2, 2.6)
    across = 2 if len(blocks) == 4 else 4 if len(blocks) > 9 else 3
    title = ", ".join(map(names.heading, layout.x))

    def place(each: SweptClaim) -> str:
        values = [each.settings.get(key, "") for key in layout.x]
        labels = (setting_label(names, *pair) for pair in zip(layout.x, values, strict=True))
        return ", ".join(labels) if values[1:] else values[0]

    def series_of(each: SweptClaim) -> tuple[str, ...]:
        return tuple(each.settings.get(key, "") for key in layout.series)

    orders = [names.ordered(k, (e.settings.get(k, "") for e in effects)) for k in layout.series]
    series = sorted(
        set(map(series_of, effects)), key=lambda key: list(map(list.index, orders, key))
    )
    for axes, block in zip(panel_grid(figure, len(blocks), size, across), blocks, strict=True):
        # Every panel has every value, so that a job without this claim leaves a gap.
        keys = names.ordered(layout.x[0], map(place, effects))
        positions, is_numeric = x_positions(keys, {"x": title, "log_x": layout.log_x})
        for index, key in enumerate(series):
            spacing = 2 * layout.connected if is_numeric else 8 / len(series) ** 0.5
            moved = shifted(positions, (index - (len(series) - 1) / 2) * spacing, layout.log_x)
            points = [(moved[place(each)], each.claim) for each in block if series_of(each) == key]
            points.sort(key=lambda point: point[0])
            _draw_series(axes, points, index, layout.connected and is_numeric)
        labels = [setting_label(names, layout.x[0], key) for key in positions]
        label_setting_axis(axes, positions, labels, is_numeric, layout.log_x, size[0])
        if not is_numeric:
            axes.set_xlim(-0.5, len(positions) - 0.5)
        axes.set_xlabel(wrap_label(title, size[0]))
        _frame(axes, [each.claim for each in block], size)
    if axes.get_xticklabels()[0].get_rotation():
        figure.set_figheight(1.25 * figure.get_figheight())
    _legend(figure, [_series_label(names, layout.series, key) for key in series], effects)


def _draw_series(axes: Axes, points: list[tuple[float, Claim]], index: int, line: bool) -> None:
    if not points:
        return
    style = series_style(index)
    at = np.array([x for x, _ in points])
    value, low, high = np.array([[*vars(c.outcome.effect).values()] for _, c in points], float).T
    axes.vlines(at, low, high, style["color"], linewidth=1.3)
    if line:
        axes.plot(at, value, color=style["color"], linewidth=1, alpha=0.6)
    for name, mark in _MARKS.items():
        if (chosen := np.array([claim.outcome_name == name for _, claim in points])).any():
            axes.plot(at[chosen], value[chosen], color=style["color"], ls="", label=name, **mark)


def _frame(axes: Axes, claims: list[Claim], size: tuple[float, float]) -> None:
    """Add the title, the y axis, the line of no effect, and the region that the claim asserts."""
    claim = claims[0]
    axes.axhline(1 if claim.outcome.unit == "times" else 0, color=INK, linewidth=0.8)
    if len({_claimed_range(each) for each in claims}) == 1:
        ends = _claimed_range(claim)
        axes.update_datalim([(1, end) for end in ends if math.isfinite(end)], updatex=False)
        axes.margins(y=0.1)
        low, high = axes.get_ylim()
        axes.axhspan(max(ends[0], low), min(ends[1], high), **_CLAIMED)
        axes.set_ylim(low, high)
    axes.set_title(wrap_label(claim.name, size[0]))
    axes.set_ylabel(wrap_label(_effect_heading(claim), size[1]))
    axes.grid(axis="y")


def _claimed_range(claim: Claim) -> tuple[float, float]:
    entry = claim.entry
    if "ratio" in entry:
        return 1 / entry["ratio"], entry["ratio"]
    if "tolerance" in entry:
        return -entry["tolerance"], entry["tolerance"]
    margin = entry.get("margin", 0)
    return (-margin, math.inf) if claim.effect_size.direction > 0 else (-math.inf, margin)


def _effect_heading(claim: Claim) -> str:
    unit, declared = claim.outcome.unit, MEASURES.get(claim.measure)
    if unit:
        return f"{claim.heading}, {'ratio' if unit == 'times' else 'change per step'}"
    if declared and declared.unit and claim.heading == declared.heading:
        return f"Difference in {declared.label} ({declared.difference_unit})"
    return f"{claim.heading}, difference"


def _series_label(names: Names, columns: Sequence[str], values: Sequence[str]) -> str:
    pairs = zip(columns, values, strict=True)
    return ", ".join(f"{names.heading(k)} = {setting_label(names, k, v)}" for k, v in pairs)


def _legend(figure: Figure, series: list[str], effects: Sequence[SweptClaim]) -> None:
    marks: dict[str, Any] = {
        label: Line2D([], [], color=series_style(index)["color"], linewidth=3)
        for index, label in enumerate(series)
        if label
    }
    color, outcomes = INK if marks else COLORS[0], {each.claim.outcome_name for each in effects}
    for name in filter(outcomes.__contains__, _MARKS):
        marks[name.capitalize()] = Line2D([], [], color=color, ls="", **_MARKS[name])
    marks["What the claim asserts"] = Patch(**_CLAIMED)
    add_legend(figure, marks)
