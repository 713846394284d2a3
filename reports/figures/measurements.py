"""Keeps Matplotlib from measuring a finished figure's texts and ticks again and again.

Laying a figure out and saving it twice asks for each of them about twenty times. The methods that
are wrapped here are private, so one that a release of Matplotlib lacks is passed over.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from matplotlib.axis import Axis
from matplotlib.text import Text


@contextmanager
def reusing_measurements() -> Iterator[None]:
    """Measure an artist again only if it has moved or has another text. Nothing else may change."""
    methods: list[tuple[type, str, Callable[..., Hashable]]] = [
        (Text, "_get_layout", _text_state),
        (Axis, "_update_ticks", _axis_state),
        (Axis, "_get_ticklabel_bboxes", _axis_state),
    ]
    with ExitStack() as stack:
        for owner, name, state in methods:
            if method := vars(owner).get(name):
                stack.callback(setattr, owner, name, method)
                setattr(owner, name, _reusing(method, state))
        yield


def _reusing(method: Callable[..., Any], state: Callable[..., Hashable]) -> Callable[..., Any]:
    latest: dict[Any, tuple[Any, Any]] = {}

    def reuse(artist: Any, *arguments: Any, **keywords: Any) -> Any:
        if (current := state(artist)) is None:
            return method(artist, *arguments, **keywords)
        key = current, arguments, keywords
        if artist not in latest or latest[artist][0] != key:
            latest[artist] = key, method(artist, *arguments, **keywords)
        return latest[artist][1]

    return reuse


def _text_state(text: Text) -> Hashable:
    """A text that wraps depends on its place."""
    if text.get_wrap() or text.figure is None:
        return None
    alignment = text.get_horizontalalignment(), text.get_verticalalignment()
    return text.get_text(), text.figure.dpi, text.get_rotation(), alignment


def _axis_state(axis: Axis) -> Hashable:
    """Polar and 3D axes move their ticks as they draw."""
    if axis.axes.name != "rectilinear":
        return None
    return axis.axes.bbox.get_points().tobytes(), axis.axes.viewLim.get_points().tobytes()
