"""Folds a run's stage calls into one box for each node, and has Graphviz place the boxes."""

import math
import threading
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ...stages.corpora.grouping import group_by
from ..results.run_details import StageCall

Point = tuple[float, float]

BOX_HEIGHT = 50
FONT_SIZES = 12, 10, 10
"""Of a box's three lines. The font is monospaced, so that no machine's fonts change the layout."""

STATES = {
    "failed": "failed",
    "skipped": "skipped",
    "run": "to run",
    "computed": "computed",
    "cached": "cached",
}
"""The statuses, with their words. The first that a box has gives its colour."""

_CHARACTER_WIDTH = 0.61
_STATE_CHARACTERS = len("computed 99 min") + 1
_PADDING = 6
_MAX_ARROWS = 40
_MAX_NAMES = 3
_PACKAGE = __name__.partition(".")[0]
_GRID_COLUMNS = 5
_POINTS_PER_INCH = 72
_GRAPHVIZ_LOCK = threading.Lock()  # it keeps its state in globals


@dataclass(frozen=True)
class Box:
    """A node with all its calls. `counts` has the number of distinct calls for each status."""

    node: str
    functions: tuple[str, ...]
    inputs: tuple[str, ...]
    counts: Counter[str]
    seconds: float

    @property
    def status(self) -> str:
        """The status that colours the box, or the empty string if none is known."""
        return next((status for status in STATES if self.counts[status]), "")

    @property
    def lines(self) -> tuple[str, str, str]:
        """The box's text: the node, its stages, and its cache state with the time."""
        calls, status = self.counts.total(), self.status
        names = _stage_names(self.functions)
        more = len(names) - _MAX_NAMES
        state = STATES.get(status, status)
        if status and self.counts[status] < calls:
            state = f"{self.counts[status]}/{calls} {state}"
        if status == "computed" or (status == "run" and self.seconds > 0):
            state += f" {'≈' * (status == 'run')}{duration(self.seconds)}"
        return (
            self.node + f" ×{calls}" * (calls > 1),
            ", ".join(names[:_MAX_NAMES]) + f" +{more}" * (more > 0),
            state,
        )

    @property
    def width(self) -> int:
        """The width in points. It leaves room for any state, so that times move nothing."""
        calls = self.counts.total()
        lengths = [_cells(line) for line in self.lines[:2]]
        lengths.append(_STATE_CHARACTERS + (2 * len(str(calls)) + 2) * (calls > 1))
        widest = max(length * size for length, size in zip(lengths, FONT_SIZES, strict=True))
        return math.ceil(widest * _CHARACTER_WIDTH) + 2 * _PADDING


@dataclass(frozen=True)
class Layout:
    """The boxes' centres and the arrows, in points from the top left.

    An arrow is the control points of a cubic Bézier spline, and then its tip.
    """

    width: float
    height: float
    centres: dict[str, Point]
    arrows: list[list[Point]]
    omitted_arrows: int = 0


def fold(calls: Iterable[StageCall]) -> list[Box]:
    """Make a box of each node. A call that several instances or runs share counts once."""
    by_node = group_by(calls, lambda call: call.node)
    return [_box(node, own) for node, own in by_node.items()]


def status_counts(calls: Iterable[StageCall]) -> Counter[str]:
    """Count the distinct calls by status. One that any instance or run computed is computed."""
    statuses: dict[str, str] = {}
    for call in calls:
        if statuses.get(call.key, "") in ("", "cached") or call.status == "computed":
            statuses[call.key] = call.status
    return Counter(statuses.values())


def _box(node: str, calls: list[StageCall]) -> Box:
    counts = status_counts([call for call in calls if call.function] or calls)
    if not counts["failed"] and any(call.status == "failed" for call in calls):
        counts = Counter(failed=counts.total())  # in dividing its corpus, before any of its calls
    functions = Counter(call.function for call in calls if call.function)
    inputs = dict.fromkeys(each for call in calls for each in call.inputs if each != node)
    spent = {call.key: call.seconds for call in calls if call.status in ("computed", "run")}
    seconds = sum(spent.values())
    return Box(node, tuple(dict(functions.most_common())), tuple(inputs), counts, seconds)


def _stage_names(functions: Sequence[str]) -> list[str]:
    """The user's stages come first, each with its module if another stage has the same name."""
    paths = [function.split(".") for function in functions]
    counts = Counter(path[-1] for path in paths)
    own = [".".join(p[-2:] if counts[p[-1]] > 1 else p[-1:]) for p in paths if p[0] != _PACKAGE]
    return list(dict.fromkeys([*own, *(path[-1] for path in paths if path[0] == _PACKAGE)]))


def duration(seconds: float) -> str:
    """Format a time in at most six characters."""
    if seconds < 9.95:
        return f"{seconds:.1f} s" if seconds >= 0.05 else "<0.1 s"
    if seconds < 119.5:
        return f"{seconds:.0f} s"
    if seconds < 5970:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.{int(seconds < 359_000)}f} h"


def lay_out(boxes: Sequence[Box]) -> Layout:
    """Place the boxes, each below its inputs. In a large graph, implied arrows are left out."""
    inputs = {box.node: box.inputs for box in boxes}
    arrows = [(source, node) for node, sources in inputs.items() for source in sources]
    if not arrows:
        return _grid(boxes)
    shown = _without_implied(inputs) if len(arrows) > _MAX_ARROWS else arrows
    widths = tuple((box.node, box.width) for box in boxes)
    return Layout(*_dot(widths, tuple(shown)), len(arrows) - len(shown))


def _without_implied(inputs: Mapping[str, Sequence[str]]) -> list[tuple[str, str]]:
    """The transitive reduction. Folding can make cycles, so arrows are removed one at a time."""
    kept = {node: list(sources) for node, sources in inputs.items()}
    for node, sources in kept.items():
        for source in list(sources):
            seen, pending = {node}, [other for other in sources if other != source]
            while pending and source not in seen:
                if (each := pending.pop()) not in seen:
                    seen.add(each)
                    pending += kept[each]
            if source in seen:
                sources.remove(source)
    return [(source, node) for node, sources in kept.items() for source in sources]


@lru_cache(maxsize=8)  # a report draws its graph with and without times
def _dot(
    widths: tuple[tuple[str, int], ...], arrows: tuple[tuple[str, str], ...]
) -> tuple[float, float, dict[str, Point], list[list[Point]]]:
    import pygraphviz

    # Graphviz sees only numbers and sizes: it would read markup in a name, and measure its text.
    numbers = {node: number for number, (node, _) in enumerate(widths)}
    with _GRAPHVIZ_LOCK:
        graph = pygraphviz.AGraph(directed=True, nodesep=0.16, ranksep=0.36)
        graph.node_attr.update(label="", shape="box", fixedsize=True)
        graph.node_attr.update(height=BOX_HEIGHT / _POINTS_PER_INCH)
        graph.edge_attr.update(arrowsize=0.7)
        for node, points in widths:
            graph.add_node(numbers[node], width=points / _POINTS_PER_INCH)
        for (source, node), length in zip(arrows, _lengths(arrows), strict=True):
            graph.add_edge(numbers[source], numbers[node], minlen=length)
        graph.layout("dot")
        *_, width, height = map(float, graph.graph_attr["bb"].split(","))

        def point(text: str) -> Point:
            x, y = map(float, text.removeprefix("e,").split(","))
            return round(x, 1), round(height - y, 1)

        centres = {node: point(graph.get_node(n).attr["pos"]) for node, n in numbers.items()}
        splines = [[*map(point, edge.attr["pos"].split())] for edge in graph.edges()]
        graph.close()
    return width, height, centres, [[*controls, tip] for tip, *controls in splines]


def _lengths(arrows: Sequence[tuple[str, str]]) -> list[int]:
    """The least number of rows that each arrow spans. Staggering a wide fan narrows the graph."""
    fans, seen = Counter(source for source, _ in arrows), Counter[str]()
    lengths = []
    for source, _ in arrows:
        lengths.append(1 + seen[source] // 3 if fans[source] > 4 else 1)
        seen[source] += 1
    return lengths if len(arrows) > _MAX_ARROWS else [1] * len(arrows)


def _grid(boxes: Sequence[Box]) -> Layout:
    across, down = max((box.width for box in boxes), default=0) + 12, BOX_HEIGHT + 12
    centres = {
        box.node: ((index % _GRID_COLUMNS + 0.5) * across, (index // _GRID_COLUMNS + 0.5) * down)
        for index, box in enumerate(boxes)
    }
    rows = math.ceil(len(boxes) / _GRID_COLUMNS)
    return Layout(min(len(boxes), _GRID_COLUMNS) * across, rows * down, centres, [])


def _cells(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)
