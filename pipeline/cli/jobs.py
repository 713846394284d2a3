"""Runs experiments, one or several, on one pool of workers."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...reports.build import Summary
from ..execution.executors import Executor, InProcess, Processes
from ..execution.progress import Progress
from ..execution.scheduler import Scheduler
from ..execution.tasks import Outcome, stored_notes
from ..execution.threads import available_cores
from ..graph.history import History
from ..graph.plan import Plan, Step
from ..messages import say
from ..storage.records import RunRecord, alive, pruning_lock
from ..storage.store import LostEntry
from ..storage.workspace import Workspace, new_id
from ..tracking.provenance import provenance
from .configuration import Settings
from .folders import FAILURES_FILE, load_results, start_folder, write_report, write_stages
from .planning import experiment_graph, is_synthetic, new_planner


@dataclass
class Job:
    """`summary` is there once the report is."""

    plan: Plan
    record: RunRecord
    folder: Path
    history: History
    summary: Summary | None = None


def plan_jobs(
    experiments: Sequence[tuple[Settings, Path | None]], workspace: Workspace
) -> list[Job]:
    """Each experiment comes with its output folder, if the user chose one."""
    graphs = [experiment_graph(settings) for settings, _ in experiments]
    planner = new_planner(workspace)
    jobs = []
    for (settings, folder), graph in zip(experiments, graphs, strict=True):
        worker_count(settings.config)
        plan = planner.plan(graph)
        run_id = new_id(settings.name)
        folder = folder or workspace.reports / run_id
        record = RunRecord(
            id=run_id,
            name=settings.name,
            config=settings.config,
            folder=workspace.relative(folder),
            overrides=settings.overrides,
            import_folders=settings.import_folders,
            outputs=plan.addresses(),
            keys=[step.key for step in plan.distinct],
            provenance=provenance(settings.overrides, plan),
            synthetic=is_synthetic(settings),
        )
        jobs.append(Job(plan, record, folder, History(workspace.memos, settings.name)))
    return jobs


def output_folder(config: dict[str, Any]) -> Path | None:
    return None if config["output"] is None else Path(str(config["output"])).expanduser().absolute()


def worker_count(config: dict[str, Any]) -> int:
    workers = config["workers"]
    if workers is not None and (type(workers) is not int or workers < 1):
        raise ValueError(f"workers must be a whole number from 1 up, not {workers!r}")
    return workers or available_cores()


def run_jobs(jobs: Sequence[Job], workspace: Workspace, prefix: str = "") -> None:
    """Leaves each job's record finished or failed. The first job's settings choose the executor."""
    progress = Progress(jobs[0].folder / FAILURES_FILE, prefix)
    scheduler = Scheduler(
        steps=list(dict.fromkeys(step for job in jobs for step in job.plan.distinct)),
        targets=[step for job in jobs for step in job.plan.targets],
        workspace=workspace,
        progress=progress,
        import_folders=tuple(jobs[0].record.import_folders),
        estimate=lambda step: max(job.history.seconds(step) or 0.0 for job in jobs),
    )
    with ExitStack() as stack:
        for job in jobs:
            stack.enter_context(_recorded(job, workspace, scheduler.outcomes))
        while waiting := [job for job in jobs if job.record.status == "running"]:
            with closing(_executor(jobs[0].record.config)) as executor:
                scheduler.run(executor)
            for job in waiting:
                _finish(job, workspace, scheduler.outcomes, progress)


def _executor(config: dict[str, Any]) -> Executor:
    workers = worker_count(config)
    return InProcess() if workers == 1 else Processes(workers)


@contextmanager
def _recorded(job: Job, workspace: Workspace, outcomes: dict[Step, Outcome]) -> Iterator[None]:
    """However the job ends, its record and stages.csv say how."""
    record = job.record
    with alive(workspace, record.id):
        start_folder(record, job.folder)
        with pruning_lock(workspace):
            record.save(workspace)
        try:
            yield
        except BaseException as error:
            if record.status == "running":
                record.status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
            with suppress(OSError):
                _close_record(job, workspace, outcomes)
            raise
        _close_record(job, workspace, outcomes)


def _close_record(job: Job, workspace: Workspace, outcomes: dict[Step, Outcome]) -> None:
    missing = set(job.plan.missing(workspace.store)) if job.record.status != "finished" else set()
    seen = set()
    for instance, step in job.plan.steps.items():
        outcome = outcomes.get(step) or Outcome("skipped" if step in missing else "cached")
        if step in seen and outcome.status == "computed":
            outcome = Outcome("cached")
        seen.add(step)
        job.record.stages.append(
            {
                "stage": instance.name,
                "key": step.key,
                "status": outcome.status,
                "seconds": round(outcome.seconds, 3),
                "function": f"{step.stage.module}.{step.stage.name}",
            }
        )
    job.record.end(workspace)
    write_stages(job.record, job.folder)
    seconds = {step: one.seconds for step, one in outcomes.items() if one.status == "computed"}
    job.history.remember(job.plan, seconds)


def _finish(
    job: Job, workspace: Workspace, outcomes: dict[Step, Outcome], progress: Progress
) -> None:
    """Makes the report. The job stays running if a result turns out to be damaged."""
    record = job.record
    failed = [s for s in job.plan.distinct if s in outcomes and outcomes[s].status == "failed"]
    if failed:
        record.status = "failed"
        more = f" (and {len(failed) - 1} more)" if len(failed) > 1 else ""
        say(f"error: {record.name}: {failed[0].name}{more}: {outcomes[failed[0]].cause}")
        say(f"Finished stages are kept. Tracebacks: {progress.log}")
        return
    record.notes = stored_notes(workspace.store, (step.key for step in job.plan.targets))
    try:
        results = load_results(record, workspace)
    except LostEntry as error:
        progress.say(f"{error}; computing it again")
        return
    for note in record.notes:
        progress.say(f"note: {note}")
    try:
        job.summary = write_report(record, results, job.folder)
        record.status = "finished"
    except ValueError as error:
        record.status = "failed"
        say(f"error: {record.name}: {error}")
