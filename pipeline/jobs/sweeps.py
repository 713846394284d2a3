"""Runs sweeps. Hydra's sweeper chooses the jobs, and its launcher runs them."""

import math
import os
import platform
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ..execution.system import die_with_parent
from ..messages import cause_of, say, say_each
from ..storage.files import write_memo
from ..storage.records import run_lock
from ..storage.workspace import Workspace, new_id
from ..tracking.live import register_run
from ..tracking.outbox import enqueue
from ..tracking.uploader import MlflowUploader
from .composing.commands import Command
from .composing.overrides import key_of, quoted
from .composing.settings import given_overrides, read_settings
from .job import Job, output_folder, plan_job
from .mlflow_runs import RunNaming, sweep_payload
from .output_manifest import claim_folder, owner_of
from .planning import new_planner, reload_stages
from .running import run_jobs
from .summaries import describe
from .sweep_results import SweepResult, finish_sweep, job_statuses


@dataclass(frozen=True)
class SweepContext:
    """What each job of a sweep needs to know, wherever it runs.

    `launcher` is a host and a process id. Hydra numbers the jobs of each call from 0, so
    `first_job` is added.
    """

    id: str
    workspace: Workspace
    naming: RunNaming
    launcher: tuple[str, int]
    first_job: int = 0
    reload: bool = False

    @property
    def scratch(self) -> Path:
        """The folder for the launcher's files, and for each job's status file."""
        return self.workspace.sweeps / self.id

    def folder(self, config: dict) -> Path:
        """The sweep's output folder."""
        return output_folder(config) or self.workspace.reports / self.id

    def run_job(self, config: DictConfig) -> float | None:
        """Run one job, and return its dev error for the sweeper; None marks a failed trial."""
        hydra = HydraConfig.get()
        number, given = self.first_job + hydra.job.num, given_overrides(hydra)
        status_file = self.scratch / f"job-{number}.json"
        status = {"number": number, "settings": given, "swept": self.naming.swept}
        status["overrides"] = " ".join(given)
        write_memo(status_file, status | {"error": "it did not end"})
        say(f"job {number}: {status['overrides']}")
        try:
            job = self._planned(config, number)
            self._open(job)
            run_jobs([job], f"job {number}: ", self.id)
        except (ValueError, OSError) as error:
            say(f"job {number}: error: {cause_of(error)}")
            write_memo(status_file, status | {"error": cause_of(error)})
            return None
        ended = {"error": job.record.error, "run": job.record.id, "no_dev": job.no_dev_errors}
        write_memo(status_file, status | ended)
        say(f"job {number}: {describe(job)}")
        rate = job.metric.dev_error_rate if job.metric else math.nan
        return None if math.isnan(rate) else rate

    def _planned(self, config: DictConfig, number: int) -> Job:
        launcher, settings = HydraConfig.get().launcher._target_, read_settings(config)
        if "joblib" in launcher and self.launcher != (platform.node(), os.getpid()):
            die_with_parent()
            # Its jobs already fill the cores.
            settings.config["workers"] = settings.config["workers"] or 1
        if self.reload:
            reload_stages(settings, self.workspace)
        folder = self.folder(settings.config) / str(number)
        job = plan_job(settings, folder, new_planner(self.workspace), self.workspace)
        job.record.sweep, job.naming = self.id, self.naming
        return job

    def _open(self, job: Job) -> None:
        """Claim the sweep's folder. Only a checked job does, lest a typo clear it."""
        with FileLock(self.scratch / "open.lock"):
            if owner_of(job.folder.parent) != self.id:
                claim_folder(job.folder.parent, self.id, self.workspace)
            if job.record.config["tracking"] and not (enqueued := self.scratch / "posted").exists():
                enqueue(sweep_payload(self.id, [job.record], self.naming), self.workspace)
                register_run(self.workspace, self.id, self.id)
                enqueued.touch()


def launch_sweep(command: Command, workspace: Workspace, reload: bool = False) -> SweepResult:
    """Run the command's jobs and report on them. A job that fails does not stop the others."""
    # One group cannot span several of MLflow's experiments.
    spans = {"experiment", "name"}.intersection(map(key_of, command.swept))
    naming = RunNaming("sweeps" if spans else None, command.swept)
    launcher = platform.node(), os.getpid()
    sweep = SweepContext(new_id("sweep"), workspace, naming, launcher, reload=reload)
    started, failures = time.time(), []
    with MlflowUploader(workspace, sweep.id) as uploader, ExitStack() as stack:
        if command.tracking:
            uploader.start()
        stack.enter_context(run_lock(workspace, sweep.id))
        for overrides in command.calls:
            numbers = (status["number"] for status in job_statuses(workspace, sweep.id))
            call = replace(sweep, first_job=max(numbers, default=-1) + 1)
            try:
                command.call(call.run_job, [f"hydra.sweep.dir={quoted(sweep.scratch)}", *overrides])
            except (RuntimeError, ValueError) as error:  # a lost process, or no trial to learn from
                if isinstance(error, ValueError) and not job_statuses(workspace, sweep.id):
                    raise
                failures.append(f"the sweeper or its launcher failed: {cause_of(error)[:500]}")
        ended = finish_sweep(sweep.id, workspace)
        ended.errors += failures
        say_each("error", ended.errors)
        if ended.folder and any(record.config["tracking"] for record in ended.records.values()):
            payload = sweep_payload(sweep.id, list(ended.records.values()), naming)
            enqueue(ended.completed(replace(payload, started=started)), workspace)
    return ended
