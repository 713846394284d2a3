"""evidence=quick: a first look at an experiment, from one fold and one seed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..graph.expansion import Graph

REPEATS = ("fold", "seed", "order")
"""The axes that only repeat a measurement."""


def is_quick(config: Mapping[str, Any]) -> bool:
    return config.get("evidence") == "quick"


def first_repeats(graph: Graph) -> Graph:
    """Each output keeps its first label of each such axis. What no output needs does not run."""
    outputs = {}
    for name, items in graph.outputs.items():
        first: dict[tuple[str, str], Any] = {}
        outputs[name] = [
            item
            for item in items
            if all(
                first.setdefault((item.link.instance.node, axis), label) == label
                for axis, label in item.link.instance.labels.items()
                if axis in REPEATS
            )
        ]
    return replace(graph, outputs=outputs)
