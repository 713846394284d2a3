"""Released functions that knew folds and seeds by the names of their axes."""

from ....pipeline.graph.expansion import ExperimentGraph
from ....pipeline.jobs.dev_errors import add_dev_errors
from ....pipeline.jobs.evidence import keep_first_repeats
from ..table import UNDECLARED_REPEAT_AXES

SEEDS = tuple(UNDECLARED_REPEAT_AXES["seeds"])
REPEATS = (*UNDECLARED_REPEAT_AXES["folds"], *SEEDS)


def first_repeats(graph: ExperimentGraph) -> ExperimentGraph:
    """Apply evidence=quick to the axes of the released names."""
    return keep_first_repeats(graph, REPEATS)


def with_dev_errors(graph: ExperimentGraph, first_fold: bool = False) -> ExperimentGraph:
    """Add dev errors for the first seed, and with `first_fold` for the first fold alone."""
    return add_dev_errors(graph, REPEATS if first_fold else SEEDS)
