"""Releases knew folds and seeds by their axes' names. Configurations without `repeat_axes` do."""

from ....pipeline.graph.expansion import Graph
from ....pipeline.jobs.dev_errors import add_dev_errors
from ....pipeline.jobs.evidence import keep_first_repeats

SEEDS = ("seed", "order", "draw")
REPEATS = ("fold", *SEEDS)
UNDECLARED_REPEAT_AXES = {"folds": ["fold"], "seeds": list(SEEDS)}


def first_repeats(graph: Graph) -> Graph:
    return keep_first_repeats(graph, REPEATS)


def with_dev_errors(graph: Graph, first_fold: bool = False) -> Graph:
    return add_dev_errors(graph, REPEATS if first_fold else SEEDS)
