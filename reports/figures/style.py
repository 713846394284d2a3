"""The colours, markers and Matplotlib settings that all figures share."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colour-blind-safe palette, with a darker tone in place of its yellow.
COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#777777"]
MARKERS = "os^Dv<>PXp*"
DASHES = ["-", "--", "-.", ":"]
INK = "#333333"

SETTINGS: dict[Any, Any] = {
    "figure.figsize": (6.4, 3.9),
    "figure.labelsize": 10,
    "savefig.dpi": 130,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": INK,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler(color={COLORS})",
    "grid.color": "#E3E3E3",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "lines.linewidth": 1.5,
    "lines.markersize": 5,
    "image.cmap": "viridis",
    "image.interpolation": "nearest",
    "text.parse_math": False,  # labels are users' text
}


def series_style(index: int) -> dict[str, Any]:
    """Choose the colour, marker and line style of the series with this index."""
    return {
        "color": COLORS[index % len(COLORS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index // len(COLORS) % len(DASHES)],
    }


def wrap_label(label: str, inches: float) -> str:
    """Break a label into lines that fit along a panel of this length."""
    return textwrap.fill(str(label), int(13 * (inches - 0.4)))


def add_legend(figure: "Figure", marks: dict[str, Any]) -> None:
    """Put a legend of these labels below the panels, in as many rows as it needs."""
    width, height = figure.get_size_inches()
    across = max(1, min(len(marks), int(width / (0.6 + 0.068 * max(map(len, marks))))))
    down = -(-len(marks) // across)
    figure.set_size_inches(width, height + 0.2 * (down - 1))
    figure.legend(
        list(marks.values()), marks, loc="outside lower center", ncols=-(-len(marks) // down)
    )


def panel_grid(
    figure: "Figure", count: int, size: tuple[float, float], columns: int = 3, **sharing: Any
) -> list["Axes"]:
    """Make `count` axes in rows of equal length; `size` is that of one, in inches."""
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    figure.set_size_inches(size[0] * columns, size[1] * rows + 0.4)
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def hollow(style: dict[str, Any]) -> dict[str, Any]:
    """Turn a series' style into that of its published values."""
    return style | {"linestyle": "", "markerfacecolor": "white", "markersize": 7, "zorder": 1.9}
