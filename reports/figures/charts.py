"""Line, dot and bar charts of a measure, with intervals and published values."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..claims.effects import CellMeasure
from ..names import CLEAN, as_list
from ..results.measures import Estimate, published_values
from ..results.selection import Entry, Key, Rows
from ..spec import REDUCTION
from ..tables.pivots import pooling_remarks, unplaced_remarks
from .open_intervals import REMARKS, OpenIntervals
from .scales import label_x_axis, log_y_axis, shifted, stop_at_zero, x_positions
from .style import COLORS, DASHES, INK, add_legend, hollow, panel_grid, series_style, wrap_label

_MARKED_POINTS = 15


def lines(figure: Figure, rows: Rows, entry: Entry) -> list[str]:
    """Draw a line chart. As every kind of figure does, return remarks for the caption."""
    chart = _Chart(rows, entry, [entry["x"]])
    x, views = entry["x"], list(product(chart.panels, chart.measures))
    keys = rows.keys(x) + [path[len(chart.outer)] for path in chart.paper]
    positions, is_numeric = x_positions([key for key in dict.fromkeys(keys) if key], entry)
    # Several bands hide one another, so where they fit the series get error bars side by side.
    uses_bars = len(chart.styles) > 1 and len(positions) <= _MARKED_POINTS
    one_scale = len(chart.measures) == 1
    size = (6.4, 3.6) if len(views) == 1 else (4.4, 3.1) if len(views) in (2, 4) else (3.1, 2.6)
    across = 2 if len(views) == 4 else 4 if len(views) > 6 else 3
    grid = panel_grid(figure, len(views), size, across, sharey=one_scale)
    for axes, (panel, measure) in zip(grid, views, strict=True):
        for index, (series, style) in enumerate(chart.styles.items()):
            points, unbounded = chart.points(panel, series, measure)
            intervals = chart.shows_intervals({key: at for key, at in points.items() if key[0]})
            shift = (index - (len(chart.styles) - 1) / 2) * (intervals and uses_bars)
            moved = shifted(positions, shift, bool(entry.get("log_x")) and is_numeric)
            if ("",) in points:  # a series that does not have the setting, such as the baseline
                level = axes.axhline(points.pop(("",)).value, **style)
                level.set_marker("")
                chart.legend.setdefault(chart.series_label(series), level)
            if points:
                drawn = sorted((moved[key], *vars(at).values()) for (key,), at in points.items())
                as_bars = uses_bars or bool(unbounded.marks)  # a band would look closed
                line = _draw_line(axes, np.array(drawn), style, intervals, as_bars)
                places: dict[Key, float] = {key: moved[key[0]] for key in points}
                chart.open_marks |= unbounded.draw(axes, places, style["color"], True)
                chart.legend.setdefault(chart.series_label(series), line)
            for (key,), value in chart.published(panel, series, measure).items():
                axes.plot(moved[key], value, **hollow(style))
        chart.draw_references(axes.axhline, panel, measure)
        label_x_axis(axes, rows, entry, positions, is_numeric)
        if entry.get("log_y"):
            log_y_axis(axes)
        if "limits" in entry:
            axes.set_ylim(*entry["limits"])
        position = axes.get_subplotspec()
        if not one_scale or (position and position.is_first_col()):
            axes.set_ylabel(wrap_label(entry.get("y_label", measure.heading), size[1]))
        axes.set_title(wrap_label(rows.names.describe(chart.panel_columns, panel), size[0]))
        axes.grid(axis="y")
    if not entry.get("log_y") and "limits" not in entry:
        levels = [axes for axes, (_, each) in zip(grid, views, strict=True) if not each.is_effect]
        for group in filter(None, [levels] if one_scale else [[axes] for axes in levels]):
            stop_at_zero(group)
    apart = ["Series are set slightly apart."] if uses_bars and chart.has_intervals else []
    return chart.finish(figure) + apart


def dots(figure: Figure, rows: Rows, entry: Entry) -> list[str]:
    """Draw a dot or bar chart, with the categories from top to bottom."""
    columns = as_list(entry.get("rows", "system"))
    chart = _Chart(rows, entry, columns)
    (measure,), categories = chart.measures, list(rows.groups(columns))
    step = 0.8 / len(chart.styles)
    height = 0.8 + len(categories) * (0.14 + 0.16 * len(chart.styles))
    width = 6.4 if len(chart.panels) == 1 else 4.4 if len(chart.panels) == 2 else 3.3
    grid = panel_grid(figure, len(chart.panels), (width, height), sharex=True, sharey=True)
    labels = [rows.names.describe(columns, key) for key in categories]
    # Long labels, such as swept paths, would leave the panels no room.
    excess = max(0, max(map(len, labels), default=0) - 50)
    figure.set_figwidth(figure.get_figwidth() + 0.08 * excess)
    for axes, panel in zip(grid, chart.panels, strict=True):
        for index, (series, style) in enumerate(chart.styles.items()):
            heights = {key: row - 0.4 + step * (index + 0.5) for row, key in enumerate(categories)}
            points, unbounded = chart.points(panel, series, measure)
            if not points:
                continue
            at = [heights[key] for key in points]
            value, low, high = np.array([list(vars(each).values()) for each in points.values()]).T
            mark: Artist
            if entry["kind"] == "bars":
                hatch = ["", "///", "...", "xxx"][index % 4]
                colors = {"color": style["color"], "edgecolor": "white"}
                mark = axes.barh(at, value, 0.9 * step, hatch=hatch, **colors)[0]
            else:
                (mark,) = axes.plot(value, at, color=style["color"], marker=style["marker"], ls="")
            if chart.shows_intervals(points):
                axes.hlines(at, low, high, INK if entry["kind"] == "bars" else style["color"])
            chart.open_marks |= unbounded.draw(axes, heights, style["color"], False)
            chart.legend.setdefault(chart.series_label(series), mark)
            for key, published in chart.published(panel, series, measure).items():
                if key in points:
                    axes.plot(published, heights[key], **hollow(style))
        chart.draw_references(axes.axvline, panel, measure)
        axes.set_yticks(range(len(categories)), labels)
        axes.set_ylim(len(categories) - 0.5, -0.5)
        if "limits" in entry:
            axes.set_xlim(*entry["limits"])
        axes.set_xlabel(entry.get("x_label", measure.heading))
        axes.set_title(rows.names.describe(chart.panel_columns, panel))
        axes.tick_params(labelbottom=True)
        axes.grid(axis="x")
    grid[0].set_ylabel(entry.get("y_label", ""))
    return chart.finish(figure)


class _Chart:
    """The rows of a chart by panel, series and point, and the legend as it grows."""

    def __init__(self, rows: Rows, entry: Entry, point_columns: list[str]) -> None:
        self.rows, self.entry = rows, entry
        self.panel_columns = as_list(entry.get("panels"))
        self.series_columns = as_list(entry.get("series"))
        self.outer = self.panel_columns + self.series_columns
        self.columns = self.outer + point_columns
        self.measures = CellMeasure.all_of(entry, rows, self.columns)
        self.cells = own_cells = rows.groups(self.columns)
        self._own_keys = {id(cell): key for key, cell in own_cells.items()}
        if point_columns == ["snr"] and "noise" in self.outer:
            self.cells = _share_clean(self.cells, self.outer.index("noise"))
        split = len(self.panel_columns)
        self.panels = list(dict.fromkeys(key[:split] for key in self.cells))
        present = {key[split : len(self.outer)] for key in self.cells}
        series = [key for key in rows.groups(self.series_columns) if key in present]
        self.styles = self._styles(series)
        self.paper = published_values(entry.get("paper"))
        depth = len(self.columns) + (len(self.measures) > 1)
        for path, value in self.paper.items():
            if len(path) != depth or not isinstance(value, int | float):
                raise ValueError(f"`paper` must hold numbers, nested by {', '.join(self.columns)}")
        self.legend: dict[str, Artist] = {}
        self.open_marks: dict[str, Artist] = {}
        self.has_intervals = False

    def points(
        self, panel: Key, series: Key, measure: CellMeasure
    ) -> tuple[dict[Key, Estimate], OpenIntervals]:
        cells = _under(self.cells, panel + series)
        # The clean cell that each noise's curve shares is compared under its own key.
        points = {key: measure.at(rows, self._own_keys[id(rows)]) for key, rows in cells.items()}
        points = {key: point for key, point in points.items() if np.isfinite(point.value)}
        unbounded = OpenIntervals()
        if measure.is_effect and measure.name == REDUCTION and self.entry.get("intervals", True):
            points = unbounded.cut(points)
        return points, unbounded

    def published(self, panel: Key, series: Key, measure: CellMeasure) -> dict[Key, float]:
        values = _under(self.paper, panel + series)
        if len(self.measures) > 1:
            values = {path[:-1]: v for path, v in values.items() if path[-1] == measure.name}
        return values

    def shows_intervals(self, points: dict[Key, Estimate]) -> bool:
        shown = self.entry.get("intervals", True) and any(p.low < p.high for p in points.values())
        self.has_intervals |= shown
        return shown

    def series_label(self, series: Key) -> str:
        return self.rows.names.describe(self.series_columns, series)

    def draw_references(self, draw: Any, panel: Key, measure: CellMeasure) -> None:
        if measure.is_effect:
            draw(0, color=INK, linewidth=0.8, marker="", zorder=1.8)
        for index, (label, level) in enumerate(self.entry.get("reference", {}).items()):
            if level is None:
                continue
            if not isinstance(level, int | float):
                rows = self.rows.side(level).counterpart(self.panel_columns, panel)
                if not len(rows.index):
                    continue
                level = measure.at(rows, panel, self.panel_columns).value
            dashes = DASHES[1 + index % (len(DASHES) - 1)]
            line = draw(level, color=INK, linewidth=1, linestyle=dashes, marker="")
            self.legend.setdefault(str(label), line)

    def finish(self, figure: Figure) -> list[str]:
        drawn = set(product(self.panels, self.styles))
        split = len(self.panel_columns)
        unplaced = {
            path: value
            for path, value in self.paper.items()
            if (path[:split], path[split : len(self.outer)]) not in drawn
            or (self.entry["kind"] != "lines" and path not in self.cells)
        }
        if len(unplaced) < len(self.paper):
            self.legend = {label or "Ours": mark for label, mark in self.legend.items()}
            self.legend["Paper (hollow)"] = Line2D([], [], **hollow({"color": INK, "marker": "o"}))
        legend = {label: mark for label, mark in self.legend.items() if label} | self.open_marks
        if legend:
            add_legend(figure, legend)
        remarks = ["With 95% intervals."] if self.has_intervals else []
        remarks += [REMARKS[label] for label in self.open_marks]
        remarks += dict.fromkeys(remark for each in self.measures for remark in each.remarks)
        remarks += pooling_remarks(self.rows, self.columns)
        return remarks + unplaced_remarks(unplaced, self.rows, self.columns)

    def _styles(self, series: list[Key]) -> dict[Key, dict[str, Any]]:
        # A labelled series keeps its colour from figure to figure, while there are enough.
        labels = self.rows.names.labels.get(",".join(self.series_columns), {})
        known: list[Key] = [(key,) for key in labels]
        order = known if len(known) <= len(COLORS) and set(series) <= set(known) else series
        return {key: series_style(order.index(key)) for key in series}


def _under(cells: dict[Key, Any], prefix: Key) -> dict[Key, Any]:
    return {key[len(prefix) :]: cell for key, cell in cells.items() if key[: len(prefix)] == prefix}


def _share_clean(cells: dict[Key, Rows], index: int) -> dict[Key, Rows]:
    """Add clean speech as the last point of each noise's curve over SNR."""
    noisy = {key: rows for key, rows in cells.items() if key[index] != CLEAN}
    noises = dict.fromkeys(key[index] for key in noisy)
    clean = {
        (*key[:index], noise, *key[index + 1 :]): rows
        for key, rows in cells.items()
        if key[index] == CLEAN
        for noise in noises
    }
    return noisy | clean if noisy else cells


def _draw_line(
    axes: Axes, points: np.ndarray, style: dict[str, Any], intervals: bool, as_bars: bool
) -> Line2D:
    at, value, low, high = points.T
    if intervals and len(at) > 1 and not as_bars:
        axes.fill_between(at, low, high, color=style["color"], alpha=0.14, linewidth=0)
    elif intervals:
        axes.vlines(at, low, high, style["color"], linewidth=1, alpha=0.7)
    return axes.plot(at, value, markevery=-(-len(at) // _MARKED_POINTS), **style)[0]
