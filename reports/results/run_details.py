"""What a report shows of a run besides its results: its stages, and the pages around it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class StageCall:
    """One call of a stage. The calls of one `node` are drawn as one box.

    `inputs` are nodes. `status` is that of stages.csv or of `hmmlab plan`, and empty while it is
    unknown. `function` is empty for a call that only divides or joins the parts of a corpus.
    In a plan, `seconds` are those of the last run, or NaN.
    """

    node: str
    key: str
    function: str
    inputs: tuple[str, ...] = ()
    status: str = ""
    seconds: float = 0.0


@dataclass(frozen=True)
class RunDetails:
    """A run's stages, and the pages that its report links to.

    `parent` says which page the folder above holds, and `tracked` whether there is an mlflow.html.
    """

    calls: tuple[StageCall, ...] = ()
    parent: Literal["", "sweep", "index"] = ""
    tracked: bool = False


def untimed(calls: Iterable[StageCall]) -> list[StageCall]:
    """The calls without what differs between two runs of one experiment."""
    return [replace(call, status="", seconds=0.0) for call in calls]


def joined_details(runs: Iterable[RunDetails], is_sweep: bool = False) -> RunDetails:
    """The details of a report over several runs. Only a sweep has an MLflow run of its own."""
    runs = list(runs)
    calls = tuple(call for run in runs for call in run.calls)
    return RunDetails(calls, tracked=is_sweep and any(run.tracked for run in runs))
