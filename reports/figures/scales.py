"""The axes of line charts: positions, ticks and limits."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from ..names import CLEAN, as_number
from ..results.selection import Entry, Rows


def x_positions(keys: Sequence[str], entry: Entry) -> tuple[dict[str, float], bool]:
    """Place each value of x on the axis, and tell whether the axis is numeric."""
    numbers = {key: number for key in keys if (number := as_number(key)) is not None}
    if not numbers or set(keys) - set(numbers) - {CLEAN}:
        return {key: float(place) for place, key in enumerate(keys)}, False
    ordered = sorted(numbers.values())
    if entry.get("log_x") and ordered[0] <= 0:
        raise ValueError(f"log_x needs positive values of '{entry['x']}', not {ordered[0]:g}")
    if CLEAN in keys:
        numbers[CLEAN] = ordered[-1] + (max(np.diff(ordered), default=0) or 5)
    return numbers, True


def shifted(positions: dict[str, float], steps: float, is_log: bool) -> dict[str, float]:
    """Move the positions sideways, by steps of under a hundredth of the axis."""
    places = np.array(list(positions.values()))
    places = np.log(places) if is_log else places
    moved = places + 0.008 * steps * (np.ptp(places) if len(places) else 0)
    return dict(zip(positions, np.exp(moved) if is_log else moved, strict=True))


def label_x_axis(
    axes: Axes, rows: Rows, entry: Entry, positions: dict[str, float], is_numeric: bool
) -> None:
    """Set the x axis's label, scale and ticks."""
    axes.set_xlabel(entry.get("x_label", rows.names.heading(entry["x"])))
    labels = [rows.names.label(entry["x"], key) for key in positions]
    label_setting_axis(axes, positions, labels, is_numeric, bool(entry.get("log_x")))


def label_setting_axis(
    axes: Axes,
    positions: dict[str, float],
    labels: list[str],
    is_numeric: bool,
    is_log: bool,
    inches: float = math.inf,
) -> None:
    """Set the x axis's scale and ticks: one for each value if they fit a panel of this width."""
    places = np.sort(list(positions.values()))
    if is_log and is_numeric:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
        places = np.log(places)
    fitting = 10 * inches / (1 + max(map(len, labels), default=0))
    spaced = len(places) < 2 or np.diff(places).min() > np.ptp(places) / min(13, fitting)
    if spaced or not is_numeric or CLEAN in positions:
        slanted = not is_numeric and (sum(map(len, labels)) > 36 or len(labels) > fitting)
        alignment = "right" if slanted else "center"
        axes.set_xticks(list(positions.values()), labels, rotation=30 * slanted, ha=alignment)
    elif not is_log:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def log_y_axis(axes: Axes) -> None:
    """Make the y axis logarithmic, with plain numbers as its labels."""

    # Matplotlib's own labels here are formulas, which the style turns off.
    def minor_label(value: float, _: int) -> str:
        low, high = axes.get_ylim()
        is_shown = high < 4 * low or (high < 300 * low and f"{value:e}"[0] in "25")
        return f"{value:g}" if is_shown else ""

    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(FuncFormatter(minor_label))


def stop_at_zero(panels: list[Axes]) -> None:
    """Keep wide intervals from stretching a shared axis below zero if no value is there."""
    values = [y for axes in panels for line in axes.lines for y in np.ravel(line.get_ydata())]
    low, high = panels[0].get_ylim()
    if values and min(values) >= 0:
        panels[0].set_ylim(max(low, -0.03 * high), high)
