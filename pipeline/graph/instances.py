"""Defines the instances of nodes, and matches those of different nodes on their axes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..messages import ShortRepr, hint
from .templates import Axes, Reference, has_label, label_text


@dataclass(frozen=True)
class Link:
    """A reference to the result of an instance, or to an attribute of it."""

    instance: "Instance"
    attributes: tuple[str, ...] = ()


InputLinks = Link | dict[Any, Link]
"""What an argument receives: one result, or gathered results by label."""


@dataclass(eq=False)
class Instance(ShortRepr):
    """One call of a node's stage, for one value of each of its axes.

    A `dropped` instance needs something that this run leaves out. It is never computed.
    `recipe` is the node whose recipe added it, if any did.
    """

    node: str
    axes: Axes
    stage: str = ""
    params: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, InputLinks] = field(default_factory=dict)
    source: bool = False
    dropped: bool = False
    keep: bool = True
    recipe: str = ""

    @cached_property
    def name(self) -> str:
        """The node's name with the labels, as in `model[fold=0]`."""
        return instance_name(self.node, self.axes)

    @property
    def labels(self) -> dict[str, Any]:
        """The label of each axis."""
        return {axis: label for axis, (label, _) in self.axes.items()}

    def links(self) -> Iterator[Link]:
        """Yield the links of all inputs, gathered ones included."""
        for links in self.inputs.values():
            yield from links.values() if isinstance(links, dict) else [links]


def map_links(
    inputs: dict[str, InputLinks], change: Callable[[str, Link], Link]
) -> dict[str, InputLinks]:
    """Replace each link of these inputs, gathered ones too, by `change(argument, link)`."""
    return {
        argument: change(argument, links)
        if isinstance(links, Link)
        else {label: change(argument, link) for label, link in links.items()}
        for argument, links in inputs.items()
    }


def instance_name(node: str, axes: Axes) -> str:
    """Format a node's name with its labels, as in `model[fold=0]`."""
    labels = ",".join(f"{axis}={label_text(label)}" for axis, (label, _) in axes.items())
    return f"{node}[{labels}]" if labels else node


def select(instances: Sequence[Instance], reference: Reference) -> list[Instance]:
    """Select the instances that have the reference's labels.

    One that lacks an axis counts if no instance has that label.
    """
    chosen = list(instances)
    for axis, text in reference.selection:
        _require_axis(instances, axis, reference.node)
        having = [instance for instance in chosen if axis in instance.axes]
        matching = [instance for instance in having if has_label(instance.axes[axis][0], text)]
        if not matching and having:
            labels = (label_text(instance.axes[axis][0]) for instance in having)
            raise ValueError(f"{reference.node} has no {axis}={text}{hint(text, labels)}")
        chosen = matching or chosen
    return chosen


def _require_axis(instances: Sequence[Instance], axis: str, node: str) -> None:
    if not any(axis in instance.axes or instance.dropped for instance in instances):
        axes = (name for instance in instances for name in instance.axes)
        raise ValueError(f"{node} has no axis '{axis}'{hint(axis, axes)}")


def _without(axes: Axes, names: Iterable[str]) -> Axes:
    return {axis: value for axis, value in axes.items() if axis not in names}


class InputMatcher:
    """The results that a reference can supply as an input, each with the axes it passes on."""

    def __init__(
        self, instances: Sequence[Instance], reference: Reference, over: Sequence[str] | None
    ) -> None:
        fixed = dict(reference.selection)
        links = [Link(instance, reference.attributes) for instance in select(instances, reference)]
        self._candidates: list[tuple[Axes, InputLinks]] = []
        if over is None:
            self._candidates += [(_without(link.instance.axes, fixed), link) for link in links]
        else:
            for axis in over:
                _require_axis(instances, axis, reference.node)
            self._gather(links, fixed, over)
        self._by_axes: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for number, (axes, _) in enumerate(self._candidates):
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
        self._candidates += groups.values()

    def matching(self, axes: Axes) -> list[tuple[Axes, InputLinks]]:
        """Return the candidates that agree with `axes` wherever both have an axis."""
        matches = []
        for names, numbers in self._by_axes.items():
            shared = tuple(name for name in names if name in axes)
            if (names, shared) not in self._indices:
                index = self._indices[names, shared] = defaultdict(list)
                for number in numbers:
                    index[tuple(self._candidates[number][0][a][0] for a in shared)].append(number)
            matches += self._indices[names, shared].get(tuple(axes[a][0] for a in shared), [])
        return [self._candidates[number] for number in sorted(matches)]

    def mismatch(self, axes: Axes) -> str:
        """Say why no candidate matches."""
        for axis, (label, _) in axes.items():
            labels = [candidate[axis][0] for candidate, _ in self._candidates if axis in candidate]
            if labels and label not in labels:
                return f"{axis}={label_text(label)}{hint(label, map(label_text, labels))}"
        return instance_name("instance", axes)


def merge_axes(axes: Axes, inherited: Axes) -> Axes:
    """Merge two sets of axes. A shared axis gets the fields of both, and those of `axes` win."""
    result = {**inherited, **axes}
    for axis in axes.keys() & inherited.keys():
        (label, value), (_, other) = axes[axis], inherited[axis]
        if value is not other and isinstance(other, dict):
            result[axis] = label, {**other, **value} if isinstance(value, dict) else other
    return result
