"""evidence=quick: a first look at an experiment, from one fold and one seed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from ..graph.expansion import ExperimentGraph, OutputItem


def is_quick(config: Mapping[str, Any]) -> bool:
    """Whether the run has evidence=quick."""
    return config.get("evidence") == "quick"


def keep_first_repeats(graph: ExperimentGraph, axes: Collection[str]) -> ExperimentGraph:
    """Cut every output to the first label of each of these axes.

    A stage that no output needs does not run.
    """
    outputs = {name: first_items(items, axes) for name, items in graph.outputs.items()}
    return replace(graph, outputs=outputs)


def first_items(items: list[OutputItem], axes: Collection[str]) -> list[OutputItem]:
    """Select the items that have their node's first label of each of these axes."""
    first: dict[tuple[str, str], Any] = {}
    return [
        item
        for item in items
        if all(
            first.setdefault((item.link.instance.node, axis), label) == label
            for axis, label in item.link.instance.labels.items()
            if axis in axes
        )
    ]
