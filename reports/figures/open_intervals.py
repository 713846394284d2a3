"""Cuts off the intervals of relative reductions, and marks them so that none looks closed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..results.measures import Estimate
from ..results.selection import Key
from .style import INK

CONTINUES, NO_INTERVAL = "Interval continues", "Too uncertain for an interval"
REMARKS = {
    CONTINUES: "An arrow marks an interval that is cut off.",
    NO_INTERVAL: "A ringed point has no interval, as the baseline's own error is too uncertain.",
}

_LOWEST_REDUCTION = -100
_RING: dict[str, Any] = {"marker": "o", "markersize": 13, "markerfacecolor": "none"}


@dataclass
class OpenIntervals:
    """Where the marks of one series stand on the measure's axis, by their label and point."""

    marks: dict[str, dict[Key, float]] = field(default_factory=dict)

    def cut(self, points: Mapping[Key, Estimate]) -> dict[Key, Estimate]:
        """Return the reductions as they are drawn. One has no interval if a table says so."""
        lowest = min([_LOWEST_REDUCTION, *(1.5 * point.value for point in points.values())])
        drawn = dict(points)
        for key, point in points.items():
            if point.low == -math.inf and point.high >= 100:
                drawn[key] = Estimate(point.value)
                self.marks.setdefault(NO_INTERVAL, {})[key] = point.value
            elif point.low < lowest:
                drawn[key] = replace(point, low=lowest)
                self.marks.setdefault(CONTINUES, {})[key] = lowest
        return drawn

    def draw(
        self, axes: Axes, places: Mapping[Key, float], color: str, is_vertical: bool
    ) -> dict[str, Artist]:
        """Mark the points that have a place on the other axis, and return the legend's entries."""
        legend: dict[str, Artist] = {}
        for label, levels in self.marks.items():
            style = _RING if label == NO_INTERVAL else {"marker": "v" if is_vertical else "<"}
            for key in (key for key in levels if key in places):
                point = (places[key], levels[key]) if is_vertical else (levels[key], places[key])
                axes.plot(*point, color=color, linestyle="", label=label, **style)
                legend[label] = Line2D([], [], color=INK, linestyle="", **style)
        return legend
