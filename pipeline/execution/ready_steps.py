"""The order in which the steps whose inputs are ready get a worker."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from ..graph.plan import Plan, Step

LabelPath = tuple[tuple[tuple[str, str], ...], ...]
"""A step's labels in groups, from the fold and what precedes it to the last axis."""


def label_paths(plan: Plan, repeat_axes: Collection[str]) -> dict[Step, LabelPath]:
    """Give a path to each step that belongs to a fold or a seed. Those axes come first in it."""
    paths: dict[Step, LabelPath] = {}
    for instance, step in plan.steps.items():
        labels = [(axis, str(label)) for axis, (label, _) in instance.axes.items()]
        repeats = [place for place, (axis, _) in enumerate(labels) if axis in repeat_axes]
        if repeats and step not in paths:
            first, later = labels[: repeats[0] + 1], labels[repeats[0] + 1 :]
            later.sort(key=lambda label: label[0] not in repeat_axes)
            paths[step] = (tuple(first), *((label,) for label in later))
    return paths


class ReadySteps:
    """Gives a worker a step of the fold and seed that it was working on, or else the most urgent.

    Such steps read the same features and models, and a process caches the scores of those. Among
    them, it takes one that shares the most further labels. The lowest `rank` is the most urgent.
    """

    def __init__(self, rank: Mapping[Step, Any], paths: Mapping[Step, LabelPath]) -> None:
        self._rank, self._paths = rank, paths
        self._waiting: dict[Any, Step] = {}
        self._heaps: dict[LabelPath, list[Any]] = defaultdict(list)

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, step: Step) -> None:
        """Add a step. Its rank must be unique."""
        self._waiting[rank := self._rank[step]] = step
        for prefix in self._prefixes(step):
            heapq.heappush(self._heaps[prefix], rank)

    def pop(self, after: Step | None = None) -> Step:
        """Remove the step that is to follow `after` on its worker."""
        for prefix in self._prefixes(after):
            heap = self._heaps[prefix]
            while heap:  # which still lists the steps that were taken by another prefix
                if step := self._waiting.pop(heapq.heappop(heap), None):
                    return step
        raise IndexError("no step is ready")

    def _prefixes(self, step: Step | None) -> list[LabelPath]:
        path = self._paths.get(step, ()) if step else ()
        return [path[:length] for length in range(len(path), -1, -1)]
