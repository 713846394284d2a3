"""Runs jobs, one or several, on one pool of workers."""

import os
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ...stages.monitor import watching_progress
from ...stages.parallel import running_with
from ..execution.executors import Executor, local_executor
from ..execution.progress import Progress
from ..execution.progress_file import ProgressFile
from ..execution.ready_steps import label_paths
from ..execution.scheduler import Scheduler
from ..execution.shards import ShardRunner
from ..execution.tasks import Outcome
from ..execution.threads import available_cores
from ..graph.plan import Step
from ..interrupts import unwrapping_interrupts
from ..messages import cause_of, say
from ..storage.pruning import drop_if_large
from ..storage.records import RunRecord
from ..storage.store import MissingResult
from ..storage.workspace import Workspace
from ..tracking.links import start_link_page
from .curves import watch_curves
from .disk_estimate import warn_if_disk_too_small
from .job import Job
from .output_manifest import FAILURES_FILE
from .planning import repeat_axes
from .saved.sharing import redactor


def run_jobs(
    jobs: Sequence[Job],
    prefix: str = "",
    uploader_id: str = "",
    isolated: bool = False,
    workers: Executor | None = None,
) -> None:
    """Run the jobs and write their reports, leaving each record finished or failed.

    The first job's settings choose the executor. `uploader_id` names the `MlflowUploader` that logs
    the jobs while they run. With `isolated`, no stage runs in this process, even with one worker.
    Given `workers`, the stages run on those, which the caller closes.
    """
    config, workspace = jobs[0].record.config, jobs[0].workspace
    steps = list(dict.fromkeys(step for job in jobs for step in job.plan.distinct))
    progress = Progress(prefix, set(steps).difference(*(job.required for job in jobs)))
    targets = [step for job in jobs for step in job.plan.targets]
    scheduler = new_scheduler(steps, targets, workspace, progress, [job.record for job in jobs])
    scheduler.estimate = lambda step: max(job.history.seconds(step) or 0.0 for job in jobs)
    scheduler.label_paths = {
        step: path
        for job in jobs
        for step, path in label_paths(job.plan, [*chain(*repeat_axes(job.record.config))]).items()
    }
    if debug := jobs[0].debug:
        scheduler.debugged = set().union(*(job.required for job in jobs))
        if (config["workers"] or 1) > 1 or config["executor"]["name"] != "local":
            say(f"{prefix}warning: debug=true overrules workers and executor, and uses one process")
    warn_if_disk_too_small(steps, scheduler.targets, workspace)
    with ExitStack() as stack:
        for job in jobs:
            stack.enter_context(job.recorded(scheduler.outcomes))
            start_link_page(job.folder, job.record.id, job.record.config["tracking"])
        if uploader_id:
            scheduler.stage_contexts = watch_curves(jobs, uploader_id)
        while waiting := [job for job in jobs if job.record.status == "running"]:
            if workers and not debug:
                scheduler.run(workers)
            else:
                with closing(local_executor(1) if debug else _executor(config, isolated)) as own:
                    scheduler.run(own)
            for job in waiting:
                _record_failures(job, scheduler.outcomes)
            _make_reports([job for job in waiting if job.record.status == "running"], progress)
    for message in closing_messages(jobs):
        say(prefix + message)


def closing_messages(jobs: Sequence[Job]) -> list[str]:
    """List the notes, warnings and errors of jobs that have ended."""
    notes = list(dict.fromkeys(note for job in jobs for note in job.record.notes))
    if len(jobs) > 1 and len(notes) > 1:
        notes = [f"the reports hold {len(notes)} notes on their data and training"]
    messages = [f"note: {note}" for note in notes]
    for job in jobs:
        if job.metric and job.metric.remark:
            messages.append(f"warning: {job.metric.remark}")
        if job.record.error:
            messages.append(f"error: {job.record.name}: {job.record.error}")
    return messages


def new_scheduler(
    steps: list[Step],
    targets: list[Step],
    workspace: Workspace,
    progress: Progress,
    records: Sequence[RunRecord],
) -> Scheduler:
    """Make the scheduler for these runs' steps."""
    return Scheduler(
        steps=steps,
        targets=targets,
        workspace=workspace,
        progress=progress,
        import_folders=tuple(records[0].import_folders),
        estimate=lambda step: None,
        runner_context=_runner_context,
        release=lambda step: drop_if_large(workspace, step.key, [record.id for record in records]),
    )


@contextmanager
def _runner_context(runner: ShardRunner, progress_file: ProgressFile) -> Iterator[None]:
    with running_with(runner), watching_progress(progress_file):
        yield


def worker_count(config: Mapping[str, Any]) -> int:
    """Return the number of workers that a configuration asks for."""
    return config["workers"] or available_cores()


def _executor(config: Mapping[str, Any], isolated: bool) -> Executor:
    options = dict(config["executor"])
    if options.pop("name") == "dask":
        from ..execution.cluster import Cluster

        return Cluster(workers=worker_count(config), **options)
    return local_executor(worker_count(config), isolated)


def _record_failures(job: Job, outcomes: Mapping[Step, Outcome]) -> None:
    failed = [s for s in job.plan.distinct if s in outcomes and outcomes[s].status == "failed"]
    if optional := [step for step in failed if step not in job.required]:
        job.drop_dev_errors(outcomes[optional[0]].cause)
    if not (failed := [step for step in failed if step in job.required]):
        return
    log = job.folder / FAILURES_FILE
    more = f" (and {len(failed) - 1} more)" if len(failed) > 1 else ""
    job.fail(
        f"{failed[0].name}{more}: {outcomes[failed[0]].cause}{outcomes[failed[0]].lines}\n"
        f"The stages that finished are kept. Details: {log}"
    )
    details = (f"{s.name}\n{outcomes[s].traceback or outcomes[s].cause}\n" for s in failed)
    _write_log(job, "".join(details))


def _write_log(job: Job, text: str) -> None:
    text = redactor(job.record).text(text)  # the log goes to MLflow
    if os.environ.get("HMMLAB_DEBUG"):
        say(text.rstrip())
    with suppress(OSError):
        (job.folder / FAILURES_FILE).write_text(text, "utf-8", "replace")


@dataclass(frozen=True)
class _ReportTask:
    key: str
    job: Job

    def __call__(self) -> Outcome:
        try:
            with unwrapping_interrupts():
                return Outcome("computed", value=(*self.job.make_report(), self.job.metric))
        except MissingResult as error:
            return Outcome("lost", cause=str(error))
        except (ValueError, OSError) as error:
            cause = str(error) if isinstance(error, ValueError) else cause_of(error)
            return Outcome("failed", cause=cause, traceback=traceback.format_exc())


def _make_reports(jobs: Sequence[Job], progress: Progress) -> None:
    """A job stays running if one of its results turns out to be damaged."""
    if not jobs:
        return
    workers = 1 if jobs[0].debug else worker_count(jobs[0].record.config)
    waiting = list(jobs)
    running: dict[str, Job] = {}
    with closing(local_executor(min(workers, len(jobs)))) as executor:
        while waiting or running:
            while waiting and len(running) < executor.capacity:
                job = waiting.pop()
                job.read_notes()
                running[job.record.id] = job
                executor.submit(_ReportTask(job.record.id, job))
            for key, outcome in executor.collect(1.0):
                job = running.pop(key)
                if outcome.status == "computed":
                    job.summary, job.payload, job.metric = outcome.value
                    job.record.status = "finished"
                elif outcome.status == "lost":
                    progress.say(f"{outcome.cause}; computing it again")
                else:
                    job.fail(outcome.cause)
                    _write_log(job, outcome.traceback)
