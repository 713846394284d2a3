"""Sweeps: Hydra's sweeper chooses the jobs and its launcher runs them."""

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
from ..messages import cause_of, say
from ..storage.files import write_memo
from ..storage.records import run_lock
from ..storage.workspace import Workspace, new_id
from ..tracking.live import register_run
from ..tracking.outbox import enqueue
from ..tracking.uploader import MlflowUploader
from .composing.commands import Command
from .composing.overrides import given_overrides, key_of, quoted
from .composing.settings import read_settings
from .job import Job, output_folder, plan_job
from .mlflow_runs import RunNaming, sweep_payload
from .output_manifest import claim_folder, owner_of
from .planning import new_planner, reload_stages
from .running import run_jobs
from .summaries import describe
from .sweep_results import SweepResult, finish_sweep, job_statuses


@dataclass(frozen=True)
class SweepContext:
    """What each job is told, wherever it runs. `launcher` is a host and a process id.

    Hydra numbers the jobs of each call from 0, so `first_job` is added.
    """

    id: str
    workspace: Workspace
    naming: RunNaming
    launcher: tuple[str, int]
    first_job: int = 0
    reload: bool = False

    @property
    def scratch(self) -> Path:
        """Holds the launcher's files, and a note from each job."""
        return self.workspace.sweeps / self.id

    def folder(self, config: dict) -> Path:
        return output_folder(config) or self.workspace.reports / self.id

    def run_job(self, config: DictConfig) -> float | None:
        """Returns the dev error, for a sweeper that searches; None makes it a failed trial."""
        hydra = HydraConfig.get()
        number, given = self.first_job + hydra.job.num, given_overrides(hydra)
        note = self.scratch / f"job-{number}.json"
        known = {"number": number, "settings": given, "swept": self.naming.swept}
        known["overrides"] = " ".join(given)
        write_memo(note, known | {"error": "it did not end"})
        say(f"job {number}: {known['overrides']}")
        try:
            job = self._planned(config, number)
            self._open(job)
            run_jobs([job], f"job {number}: ", self.id)
        except (ValueError, OSError) as error:
            say(f"job {number}: error: {cause_of(error)}")
            write_memo(note, known | {"error": cause_of(error)})
            return None
        ended = {"error": job.record.error, "run": job.record.id, "no_dev": job.no_dev_errors}
        write_memo(note, known | ended)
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
        """Done by the first job that passes its checks, so that a mistake clears nothing away."""
        with FileLock(self.scratch / "open.lock"):
            if owner_of(job.folder.parent) != self.id:
                claim_folder(job.folder.parent, self.id, self.workspace)
            if job.record.config["tracking"] and not (posted := self.scratch / "posted").exists():
                enqueue(sweep_payload(self.id, [job.record], self.naming), self.workspace)
                register_run(self.workspace, self.id, self.id)
                posted.touch()


def launch_sweep(command: Command, workspace: Workspace, reload: bool = False) -> SweepResult:
    """A job that fails does not stop the others."""
    # One group cannot span several of MLflow's experiments.
    spans = {"experiment", "name"}.intersection(map(key_of, command.swept))
    naming = RunNaming("sweeps" if spans else None, command.swept)
    sweep = SweepContext(
        new_id("sweep"), workspace, naming, (platform.node(), os.getpid()), 0, reload
    )
    started, failures = time.time(), []
    with MlflowUploader(workspace, sweep.id) as courier, ExitStack() as stack:
        if command.tracking:
            courier.start()
        stack.enter_context(run_lock(workspace, sweep.id))
        for overrides in command.calls:
            numbers = (note["number"] for note in job_statuses(workspace, sweep.id))
            part = replace(sweep, first_job=max(numbers, default=-1) + 1)
            try:
                command.call(part.run_job, [f"hydra.sweep.dir={quoted(sweep.scratch)}", *overrides])
            except (RuntimeError, ValueError) as error:  # a lost process, or no trial to learn from
                if isinstance(error, ValueError) and not job_statuses(workspace, sweep.id):
                    raise
                failures.append(f"the sweeper or its launcher failed: {cause_of(error)[:500]}")
        ended = finish_sweep(sweep.id, workspace)
        ended.errors += failures
        for cause in ended.errors:
            say(f"error: {cause}")
        if ended.folder and any(record.config["tracking"] for record in ended.records.values()):
            parcel = sweep_payload(sweep.id, list(ended.records.values()), naming)
            enqueue(ended.completed(replace(parcel, started=started)), workspace)
    return ended
