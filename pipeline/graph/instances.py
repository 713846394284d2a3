"""The instances of nodes, and how those of different nodes are matched on their axes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..messages import hint
from .templates import Axes, Reference, has_label, label_text


@dataclass(frozen=True)
class Link:
    """The result of an instance, or an attribute of it."""

    instance: "Instance"
    attributes: tuple[str, ...] = ()


InputLinks = Link | dict[Any, Link]
"""What an argument receives: one result, or gathered results by label."""


@dataclass(eq=False)
class Instance:
    """A `dropped` instance needs something that this run leaves out. It is never computed."""

    node: str
    axes: Axes
    stage: str = ""
    params: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, InputLinks] = field(default_factory=dict)
    source: bool = False
    dropped: bool = False
    keep: bool = True

    @cached_property
    def name(self) -> str:
        return instance_name(self.node, self.axes)

    @property
    def labels(self) -> dict[str, Any]:
        return {axis: label for axis, (label, _) in self.axes.items()}

    def links(self) -> Iterator[Link]:
        for supply in self.inputs.values():
            yield from supply.values() if isinstance(supply, dict) else [supply]


def instance_name(node: str, axes: Axes) -> str:
    labels = ",".join(f"{axis}={label_text(label)}" for axis, (label, _) in axes.items())
    return f"{node}[{labels}]" if labels else node


def select(instances: Sequence[Instance], reference: Reference) -> list[Instance]:
    """Those with the reference's labels. One without the axis counts if none has the label."""
    chosen = list(instances)
    for axis, text in reference.selection:
        _require_axis(instances, axis, reference.node)
        having = [one for one in chosen if axis in one.axes]
        matching = [one for one in having if has_label(one.axes[axis][0], text)]
        if not matching and having:
            labels = (label_text(one.axes[axis][0]) for one in having)
            raise ValueError(f"{reference.node} has no {axis}={text}{hint(text, labels)}")
        chosen = matching or chosen
    return chosen


def _require_axis(instances: Sequence[Instance], axis: str, node: str) -> None:
    if not any(axis in one.axes or one.dropped for one in instances):
        axes = (name for one in instances for name in one.axes)
        raise ValueError(f"{node} has no axis '{axis}'{hint(axis, axes)}")


def _without(axes: Axes, names: Iterable[str]) -> Axes:
    return {axis: value for axis, value in axes.items() if axis not in names}


class InputCandidates:
    """What a reference can supply, each with the axes that it passes on."""

    def __init__(
        self, instances: Sequence[Instance], reference: Reference, over: Sequence[str] | None
    ) -> None:
        fixed = dict(reference.selection)
        links = [Link(one, reference.attributes) for one in select(instances, reference)]
        self._offers: list[tuple[Axes, InputLinks]] = []
        if over is None:
            self._offers += [(_without(link.instance.axes, fixed), link) for link in links]
        else:
            for axis in over:
                _require_axis(instances, axis, reference.node)
            self._gather(links, fixed, over)
        self._by_axes: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for number, (axes, _) in enumerate(self._offers):
            self._by_axes[tuple(axes)].append(number)
        self._indices: dict[tuple, dict[tuple, list[int]]] = {}

    def _gather(self, links: list[Link], fixed: dict[str, str], over: Sequence[str]) -> None:
        groups: dict[frozenset, tuple[Axes, dict[Any, Link]]] = {}
        for link in links:
            labels = link.instance.labels
            kept = _without(link.instance.axes, {*fixed, *over})
            _, members = groups.setdefault(frozenset((a, labels[a]) for a in kept), (kept, {}))
            if not link.instance.dropped:
                label = tuple(labels.get(axis) for axis in over)
                members[label if len(over) > 1 else label[0]] = link
        self._offers += groups.values()

    def matching(self, axes: Axes) -> list[tuple[Axes, InputLinks]]:
        """The offers that agree with `axes` wherever both have an axis."""
        found = []
        for names, numbers in self._by_axes.items():
            shared = tuple(name for name in names if name in axes)
            if (names, shared) not in self._indices:
                index = self._indices[names, shared] = defaultdict(list)
                for number in numbers:
                    index[tuple(self._offers[number][0][a][0] for a in shared)].append(number)
            found += self._indices[names, shared].get(tuple(axes[a][0] for a in shared), [])
        return [self._offers[number] for number in sorted(found)]

    def mismatch(self, axes: Axes) -> str:
        """Why nothing matches."""
        for axis, (label, _) in axes.items():
            labels = [offered[axis][0] for offered, _ in self._offers if axis in offered]
            if labels and label not in labels:
                return f"{axis}={label_text(label)}{hint(label, map(label_text, labels))}"
        return instance_name("instance", axes)


def merge_axes(axes: Axes, inherited: Axes) -> Axes:
    """Where both have an axis, the fields of its values add up, and those of `axes` win."""
    result = {**inherited, **axes}
    for axis in axes.keys() & inherited.keys():
        (label, own), (_, other) = axes[axis], inherited[axis]
        if own is not other and isinstance(other, dict):
            result[axis] = label, {**other, **own} if isinstance(own, dict) else other
    return result
