"""evidence=quick: a first look at an experiment, from one fold and one seed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from ..graph.expansion import Graph, OutputItem

SEEDS = ("seed", "order", "draw")
REPEATS = ("fold", *SEEDS)
"""The axes that only repeat a measurement."""


def is_quick(config: Mapping[str, Any]) -> bool:
    return config.get("evidence") == "quick"


def first_repeats(graph: Graph) -> Graph:
    """Each output keeps its first label of each such axis. What no output needs does not run."""
    outputs = {name: first_items(items, REPEATS) for name, items in graph.outputs.items()}
    return replace(graph, outputs=outputs)


def first_items(items: list[OutputItem], axes: Collection[str]) -> list[OutputItem]:
    """Those that have their node's first label of each of these axes."""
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
