"""Forest plots of each claim's relative effect and interval, beside the paper's."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..claims.comparisons import CONTRADICTED, REPRODUCED
from ..claims.outcomes import RULED_OUT, SMALLER, SUPPORTED, UNDECIDED
from ..claims.verdicts import Claim
from ..results.measures import Estimate
from .style import COLORS, INK

_LIMIT = 100
_ROW_INCHES = 0.165
_STYLES = {
    REPRODUCED: (COLORS[0], "o"),
    SUPPORTED: (COLORS[5], "p"),
    SMALLER: (COLORS[2], "^"),
    RULED_OUT: (COLORS[4], "v"),
    CONTRADICTED: (COLORS[1], "s"),
    UNDECIDED: (COLORS[7], "X"),
}
_PAPER: dict[str, Any] = {"marker": "D", "color": INK, "mfc": "white", "ls": "", "zorder": 1.9}


def forest(figure: Figure, claims: Mapping[str, Sequence[Claim]]) -> None:
    """Draw a block of rows for each experiment: the paper's claims, and then ours in italics."""
    rows: list[str | Claim] = []
    for name, judged in claims.items():
        rows += [name, *sorted(judged, key=lambda claim: claim.origin == "ours")]
    figure.set_size_inches(8, 1.3 + _ROW_INCHES * len(rows))
    axes = figure.subplots()
    axes.set_yticks(range(len(rows)), [getattr(row, "name", row) for row in rows], fontsize=8)
    for y, (row, label) in enumerate(zip(rows, axes.get_yticklabels(), strict=True)):
        if isinstance(row, str):
            label.set(fontweight="bold", fontsize=9)
            axes.axhline(y, color="#CCCCCC", linewidth=0.8)
        else:
            label.set(fontstyle="italic" if row.origin == "ours" else "normal")
            _draw(axes, y, row)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set(xlim=(-_LIMIT - 4, _LIMIT + 4), ylim=(len(rows) - 0.3, -0.7))
    axes.set_xlabel("Gain in the claimed direction (% of the baseline's errors, or of its value)")
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labeltop=True)
    axes.grid(axis="x")
    shown = {row.outcome_name for row in rows if not isinstance(row, str)}
    marks = {
        name.capitalize(): Line2D([], [], color=color, marker=marker)
        for name, (color, marker) in _STYLES.items()
        if name in shown
    }
    marks["Paper"] = Line2D([], [], **_PAPER)
    figure.legend(marks.values(), marks, loc="outside upper center", ncols=min(len(marks), 4))


def _draw(axes: Axes, y: int, claim: Claim) -> None:
    sizing = claim.effect_size
    text, (color, marker) = claim.outcome_name.capitalize(), _STYLES[claim.outcome_name]
    if math.isnan(sizing.relative.value):
        axes.text(2, y, f"{text}; no relative effect", color=color, fontsize=7, va="center")
        return
    value, low, high = np.clip(list(vars(sizing.relative).values()), -_LIMIT, _LIMIT)
    axes.hlines(y, low, high, color, linewidth=1.3)
    _mark_cut_ends(axes, y, {low, high, value}, color)
    axes.plot(value, y, color=color, marker=marker, markersize=4.5)
    if claim.origin == "paper" or "paper" in claim.entry:
        axes.plot(np.clip(sizing.paper_relative, -_LIMIT, _LIMIT), y, markersize=4.5, **_PAPER)


def _mark_cut_ends(axes: Axes, y: float, ends: set[float], color: str) -> None:
    for end in sorted(ends & {-_LIMIT, _LIMIT}):  # it goes on beyond the axis
        axes.plot(end + 2 * np.sign(end), y, color=color, marker=">" if end > 0 else "<", ms=3)


def follow_ups(figure: Figure, pairs: Sequence[tuple[Claim, Claim]]) -> None:
    """Plot, for each claim and the one that `follows` it, the paper's effect and both of theirs."""
    figure.set_size_inches(8, 1.1 + 0.62 * len(pairs))
    axes = figure.subplots()
    styles: dict[str, dict[str, Any]] = {
        "Paper": _PAPER,
        "Our reproduction": {"color": COLORS[4], "marker": "s"},
        "The larger system": {"color": COLORS[0], "marker": "o"},
    }
    for row, (earlier, claim) in enumerate(pairs):
        effects = Estimate(earlier.effect_size.paper_relative), earlier.effect_size.relative
        table = np.array([[*vars(e).values()] for e in (*effects, claim.effect_size.relative)])
        table, ys = np.clip(table, -_LIMIT, _LIMIT), row + np.array([-0.27, 0, 0.27])
        axes.axhspan(row - 0.5, row + 0.5, color="#F4F4F4", visible=row % 2 == 0, zorder=0)
        axes.plot(table[:, 0], ys, color="#BBBBBB", linewidth=0.8, linestyle=":", zorder=1)
        for (value, low, high), y, style in zip(table, ys, styles.values(), strict=True):
            axes.plot([low, high], [y, y], color=style["color"], linewidth=1.3)
            _mark_cut_ends(axes, y, {low, high, value}, style["color"])
            axes.plot(value, y, markersize=4.5, **style)
    labels = [textwrap.fill(claim.entry["text"].removesuffix("."), 28) for _, claim in pairs]
    axes.set_yticks(range(len(pairs)), labels, fontsize=8)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set(ylim=(len(pairs) - 0.5, -0.5), xlabel="Errors removed (% of the baseline's)")
    axes.set_ylabel("The claim that is tested")
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    marks = [Line2D([], [], **style) for style in styles.values()]
    figure.legend(marks, styles, loc="outside upper center", ncols=len(marks))
