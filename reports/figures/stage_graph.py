"""Draws a run's graph of stages: as SVG for the pages, and with Matplotlib as PNG or PDF."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from ..results.run_details import StageCall
from .graph_layout import (
    BOX_HEIGHT,
    FONT_SIZES,
    STATES,
    Box,
    Layout,
    Point,
    duration,
    fold,
    lay_out,
    status_counts,
)

GRAPH_FILE = "graph.svg"
GRAPH_SUFFIXES = ".svg", ".png", ".pdf"

_COLORS = {  # the fill and the border, by status
    "": ("#f5f7f9", "#57606a"),
    "cached": ("#eef0f2", "#9aa3ad"),
    "computed": ("#d9ecf8", "#0072b2"),
    "run": ("#fff4dc", "#b87d00"),
    "failed": ("#fbe2d0", "#d55e00"),
    "skipped": ("#ffffff", "#c5cbd2"),
}
_INK, _QUIET, _ARROW = "#1d232a", "#49515a", "#7d8791"
_MARGIN, _HEADING_SIZE, _HEADING_STEP = 8, 11, 16
_MAX_PIXELS = 8000


@dataclass(frozen=True)
class _Text:
    x: float
    y: float
    text: str
    size: int
    color: str = _QUIET
    bold: bool = False


class _Drawing:
    """The geometry that both formats draw. The heading stands above the layout's origin."""

    def __init__(self, calls: Iterable[StageCall]) -> None:
        calls = list(calls)
        self.boxes = fold(calls)
        self.layout = lay_out(self.boxes)
        lines = list(_heading(calls, self.boxes, self.layout))
        top = _HEADING_STEP * len(lines)
        self.heading = [
            _Text(0, _HEADING_STEP * (number + 0.5) - top, line, _HEADING_SIZE)
            for number, line in enumerate(lines)
        ]
        width = max(self.layout.width, 0.61 * _HEADING_SIZE * max(map(len, lines)))
        self.left, self.top = -_MARGIN, -top - _MARGIN
        self.width = math.ceil(width) + 2 * _MARGIN
        self.height = math.ceil(self.layout.height) + top + 2 * _MARGIN

    def corner(self, box: Box) -> Point:
        x, y = self.layout.centres[box.node]
        return x - box.width / 2, y - BOX_HEIGHT / 2

    def texts(self, box: Box) -> Iterator[_Text]:
        x, y = self.layout.centres[box.node]
        baselines = (-9, 5, 18) if box.status else (-2, 12, 0)
        for row, (line, size) in enumerate(zip(box.lines, FONT_SIZES, strict=True)):
            if line:
                yield _Text(x, y + baselines[row], line, size, _QUIET if row else _INK, not row)


def graph_svg(calls: Iterable[StageCall]) -> str:
    """Draw the graph as SVG. The same calls give the same bytes, whatever fonts are installed."""
    drawn = _Drawing(calls)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{drawn.width}" height="{drawn.height}" '
        f'viewBox="{drawn.left} {drawn.top} {drawn.width} {drawn.height}" '
        'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">',
        f'<rect x="{drawn.left}" y="{drawn.top}" width="100%" height="100%" fill="#fff"/>',
        *map(_svg_text, drawn.heading),
    ]
    for *spline, tip in drawn.layout.arrows:
        curve = f"M{_points(spline[:1])}C{_points(spline[1:])}"
        parts.append(f'<path d="{curve}" fill="none" stroke="{_ARROW}"/>')
        parts.append(f'<polygon points="{_points(_head(spline[-1], tip))}" fill="{_ARROW}"/>')
    for box in drawn.boxes:
        (x, y), (fill, border) = drawn.corner(box), _COLORS[box.status]
        parts += [
            f'<g text-anchor="middle"><title>{_xml(_tooltip(box))}</title>',
            f'<rect x="{x:g}" y="{y:g}" width="{box.width}" height="{BOX_HEIGHT}" rx="5" '
            f'fill="{fill}" stroke="{border}"/>',
            *map(_svg_text, drawn.texts(box)),
            "</g>",
        ]
    return "\n".join([*parts, "</svg>\n"])


def save_graph(calls: Iterable[StageCall], path: Path) -> None:
    """Save the graph in the format that the file's suffix names: one of `GRAPH_SUFFIXES`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".svg":
        path.write_bytes(graph_svg(calls).encode())
    else:
        _plot(_Drawing(calls), path)


def _plot(drawn: _Drawing, path: Path) -> None:
    from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
    from matplotlib.path import Path as Curve

    from .drawing import drawing
    from .fonts import provide_fonts

    with drawing([]) as figure:
        figure.set_layout_engine(None)
        figure.set_size_inches(drawn.width / 72, drawn.height / 72)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_xlim(drawn.left, drawn.left + drawn.width)
        axes.set_ylim(drawn.top + drawn.height, drawn.top)
        axes.set_axis_off()
        for *spline, tip in drawn.layout.arrows:
            curve = Curve(spline, [Curve.MOVETO, *[Curve.CURVE4] * (len(spline) - 1)])
            axes.add_artist(PathPatch(curve, fill=False, color=_ARROW))
            axes.add_artist(Polygon(_head(spline[-1], tip), color=_ARROW, linewidth=0))
        for box in drawn.boxes:
            size, (fill, border) = (box.width, BOX_HEIGHT), _COLORS[box.status]
            style = "round,pad=0,rounding_size=5"
            axes.add_artist(FancyBboxPatch(drawn.corner(box), *size, style, fc=fill, ec=border))
        for text in [*drawn.heading, *(text for box in drawn.boxes for text in drawn.texts(box))]:
            label = axes.text(text.x, text.y, text.text, size=text.size, color=text.color)
            label.set(family="monospace", weight="bold" if text.bold else "normal", in_layout=False)
            label.set_horizontalalignment("left" if text in drawn.heading else "center")
        provide_fonts(figure)
        dpi = min(130, 72 * _MAX_PIXELS / max(drawn.width, drawn.height))
        is_pdf = path.suffix.lower() == ".pdf"
        figure.savefig(path, dpi=dpi, metadata={"CreationDate" if is_pdf else "Software": None})


def _heading(calls: Sequence[StageCall], boxes: Sequence[Box], layout: Layout) -> Iterator[str]:
    """It counts stages as `hmmlab plan` does, with those that only divide a corpus."""
    counts = status_counts(calls)
    states = [f"{counts[status]} {word}" for status, word in STATES.items() if counts[status]]
    total = f"{counts.total()} stage{'s' * (counts.total() != 1)}"
    line = ": ".join(filter(None, [total, ", ".join(states)]))
    seconds = sum(box.seconds for box in boxes)
    yield line + (f"; {duration(seconds)} in all" if counts["computed"] else "")
    if layout.omitted_arrows:
        yield f"{layout.omitted_arrows} arrows that a longer path implies are left out."
    elif not layout.arrows and len(boxes) > 1:
        yield "The run's record has no connections between these stages."


def _tooltip(box: Box) -> str:
    counts = ", ".join(f"{count} {status}" for status, count in box.counts.items() if status)
    inputs = f"Inputs: {', '.join(box.inputs)}" * bool(box.inputs)
    return "\n".join(filter(None, [box.node, *box.functions, inputs, counts]))


def _head(base: Point, tip: Point) -> list[Point]:
    across = 0.4 * (tip[1] - base[1]), -0.4 * (tip[0] - base[0])
    return [tip, *((base[0] + side * across[0], base[1] + side * across[1]) for side in (1, -1))]


def _points(points: Iterable[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _svg_text(text: _Text) -> str:
    style = f'font-size="{text.size}" fill="{text.color}"' + ' font-weight="bold"' * text.bold
    return f'<text x="{text.x:g}" y="{text.y:g}" {style}>{_xml(text.text)}</text>'


def _xml(text: str) -> str:
    """XML has no way to write most control characters."""
    return escape("".join(c if c.isprintable() or c == "\n" else "�" for c in text))
