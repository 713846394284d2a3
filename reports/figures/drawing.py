"""Draws a figure of any kind in the report's style, and saves it."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ..results.selection import Entry, Outputs
from ..spec import find_function
from . import charts, pictures
from .fonts import GLYPH_WARNINGS, provide_fonts
from .measurements import reusing_measurements
from .style import SETTINGS

_KINDS = {
    "lines": charts.lines,
    "dots": charts.dots,
    "bars": charts.dots,
    "heatmap": pictures.heatmap,
    "confusion": pictures.confusion,
}
_MARGIN_INCHES = 0.04
# Without a date, the same results give the same bytes.
_METADATA = {".pdf": {"CreationDate": None}, ".png": {"Software": None}}


def write_figure(entry: Entry, outputs: Outputs, paths: Sequence[Path]) -> list[str]:
    """Draw an entry's figure, save it under each path, and return remarks for its caption."""
    lacking: list[str] = []
    with drawing(paths, lacking) as figure:
        remarks = draw(figure, entry, outputs)
    return [*remarks, *lacking]


@contextmanager
def drawing(paths: Sequence[Path], remarks: list[str] | None = None) -> Iterator[Figure]:
    """Yield an empty figure in the report's style, and then save it under each path."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", GLYPH_WARNINGS)
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(SETTINGS)
        figure = Figure(layout="constrained", dpi=SETTINGS["savefig.dpi"])
        FigureCanvasAgg(figure)
        yield figure
        lacking = provide_fonts(figure)
        if remarks is not None:
            remarks += lacking
        with reusing_measurements():
            _save(figure, paths)


def _save(figure: Figure, paths: Sequence[Path]) -> None:
    # One layout serves every format; saving would otherwise lay out and draw twice for each.
    if layout := figure.get_layout_engine():
        layout.execute(figure)
    figure.set_layout_engine(None)
    # The layout can push the labels of axes with a fixed aspect over the edge.
    extent = Bbox.union([figure.bbox_inches, figure.get_tightbbox().padded(_MARGIN_INCHES)])
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, bbox_inches=extent, metadata=_METADATA[path.suffix])


def draw(figure: Figure, entry: Entry, outputs: Outputs) -> list[str]:
    """Draw an entry's figure by its `kind` or its `plot` function, and return caption remarks."""
    if "plot" in entry:
        find_function(entry["plot"])(figure, outputs.data(entry), **entry.get("params", {}))
        return []
    if entry["kind"] == "images":
        return pictures.images(figure, outputs, entry)
    return _KINDS[entry["kind"]](figure, outputs.rows(entry), entry)
