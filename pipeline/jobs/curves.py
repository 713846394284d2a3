"""Sends each epoch's measures towards MLflow while a stage trains, from whichever worker."""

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
class _Curves:
    """`places` holds a file of points and a curve's name for each run that has the stage."""

    places: tuple[tuple[Path, str], ...]

    def __call__(self) -> AbstractContextManager:
        return watching_epochs(self._add)

    def _add(self, epoch: int, measures: Mapping[str, float]) -> None:
        for file, name in self.places:
            add_points(file, epoch, {f"{name}/{key}": value for key, value in measures.items()})


def watch_curves(jobs: Sequence[Job], uploader_id: str) -> dict[Step, StageContext]:
    """Announces the tracked jobs. The stages behind their histories are watched, or else all."""
    places: dict[Step, dict[Path, str]] = defaultdict(dict)
    for job in (job for job in jobs if job.record.config["tracking"]):
        file = register_run(job.workspace, uploader_id, job.record.id)
        histories = ancestors(i.link.instance for i in job.plan.graph.outputs.get("history", []))
        watched = [one for one in job.plan.steps if one in histories or not histories]
        labels = defaultdict(set)
        for axis, label in (pair for one in watched for pair in one.labels.items()):
            labels[axis].add(label)
        for one in watched:
            parts = [f"{a} {label_text(v)}" for a, v in one.labels.items() if len(labels[a]) > 1]
            places[job.plan.steps[one]].setdefault(file, " ".join([f"live/{one.node}", *parts]))
    return {step: _Curves(tuple(own.items())) for step, own in places.items()}
