"""Logs each epoch's metrics to MLflow while a stage trains, from whichever worker runs it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from ...stages.monitor import watching_epochs
from ..execution.tasks import StageContext
from ..graph.plan import Step, ancestors
from ..graph.templates import label_text
from ..tracking.live import add_points, register_run
from .job import Job


@dataclass(frozen=True)
class _CurveLogger:
    """`places` holds a file of points and a curve's name for each run that has the stage."""

    places: tuple[tuple[Path, str], ...]

    def __call__(self) -> AbstractContextManager:
        return watching_epochs(self._add)

    def _add(self, epoch: int, measures: Mapping[str, float]) -> None:
        for file, name in self.places:
            add_points(file, epoch, {f"{name}/{key}": value for key, value in measures.items()})


def watch_curves(jobs: Sequence[Job], uploader_id: str) -> dict[Step, StageContext]:
    """Register the tracked jobs with the uploader, and give steps a context that logs epochs.

    The stages behind a job's output `history` get one, or all its stages if it has no history.
    """
    files_of: dict[Step, dict[Path, str]] = defaultdict(dict)
    for job in (job for job in jobs if job.record.config["tracking"]):
        file = register_run(job.workspace, uploader_id, job.record.id)
        histories = ancestors(i.link.instance for i in job.plan.graph.outputs.get("history", []))
        watched = [each for each in job.plan.steps if each in histories or not histories]
        labels = defaultdict(set)
        for axis, label in (pair for instance in watched for pair in instance.labels.items()):
            labels[axis].add(label)
        for instance in watched:
            parts = [f"{a} {label_text(v)}" for a, v in instance.labels.items() if labels[a] != {v}]
            name = " ".join([f"live/{instance.node}", *parts])
            files_of[job.plan.steps[instance]].setdefault(file, name)
    return {step: _CurveLogger(tuple(targets.items())) for step, targets in files_of.items()}
