"""Runs sweeps. Hydra's sweeper chooses the jobs, and its launcher runs them."""

import math
import os
import platform
import time
import traceback
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from ...reports.pages.sweep import SWEEP_FILE
from ..execution.preemption import Preempted, raising_preempted
from ..execution.system import die_with_parent
from ..messages import cause_of, say, say_each
from ..storage.records import run_lock
from ..storage.workspace import Workspace, new_id
from ..tracking.links import start_link_page
from ..tracking.live import register_run
from ..tracking.outbox import enqueue
from ..tracking.uploader import MlflowUploader
from .composing.commands import Command
from .composing.optuna_settings import is_optuna
from .composing.overrides import key_of, quoted_path
from .composing.settings import given_overrides, read_settings
from .first_trial import check_first_trial
from .job import Job, output_folder, plan_job
from .job_status import FAILED, FINISHED, INTERRUPTED, KILLED, NOT_STARTED, RUNNING, JobStatus
from .launching import Batch, SupervisedLauncher, is_submitit, supervised_launchers
from .mlflow_runs import RunNaming, add_claims, sweep_payload
from .output_manifest import claim_folder, owner_of
from .planning import new_planner, reload_stages
from .running import run_jobs
from .saved.sharing import shareable
from .summaries import describe_briefly
from .sweep_check import check_sweep_report
from .sweep_results import SweepResult, finish_sweep
from .sweep_session import session_of

_EXPECTED_ERRORS = (ValueError, OSError, MemoryError)


@dataclass(frozen=True)
class SweepContext:
    """What each job of a sweep needs to know, wherever it runs.

    `launcher` is a host and a process id. Hydra numbers the jobs of each call from 0, so
    `first_job` is added. `arguments` are those of the sweep's command.
    """

    id: str
    workspace: Workspace
    naming: RunNaming
    launcher: tuple[str, int]
    first_job: int = 0
    reload: bool = False
    arguments: tuple[str, ...] = ()

    @property
    def scratch(self) -> Path:
        """The folder for the launcher's files, and for each job's status file."""
        return self.workspace.sweeps / self.id

    def folder(self, config: dict) -> Path:
        """The sweep's output folder."""
        return output_folder(config) or self.workspace.reports / self.id

    def status(self, index: int) -> JobStatus:
        """The status file of the job with this index in Hydra's present call."""
        return JobStatus(self.scratch, self.first_job + index)

    def plan_batch(self, launcher: SupervisedLauncher, batch: Batch, first: int) -> list[JobStatus]:
        """Write a status file for each job of a batch that the sweeper is about to launch."""
        if first == 0 and is_optuna(launcher.config):
            planner = new_planner(self.workspace)
            check_first_trial(batch[0], self.naming.swept, launcher.compose, planner)
        statuses = [self.status(first + index) for index in range(len(batch))]
        for status, overrides in zip(statuses, batch, strict=True):
            section = OmegaConf.create({"overrides": {"task": list(overrides)}})
            status.plan(given_overrides(section), self.naming.swept)
        return statuses

    def run_job(self, config: DictConfig) -> float | None:
        """Run one job, and return its dev error for the sweeper; None marks a failed trial."""
        hydra = HydraConfig.get()
        if (status := self.status(hydra.job.num)).has_ended:
            return status.read().get("value")
        try:
            with raising_preempted() if is_submitit(hydra) else nullcontext():
                status.plan(given_overrides(hydra), self.naming.swept, RUNNING)
                return self._run(config, status)
        except Preempted as stop:
            if isinstance(stop.raised, SystemExit):  # submitit has requeued the job
                status.set(INTERRUPTED, "it was preempted")
                raise stop.raised from None
            status.set(KILLED, str(stop.raised))
        except KeyboardInterrupt:
            status.set(INTERRUPTED, "it was interrupted")
            if self._is_in_launcher:  # elsewhere, the signal may have been for this job alone
                raise
        except (Exception, SystemExit) as error:
            if os.environ.get("HMMLAB_DEBUG") or not isinstance(error, _EXPECTED_ERRORS):
                say(traceback.format_exc().rstrip())
            say(f"job {status.number}: error: {cause_of(error)}")
            status.set(FAILED, cause_of(error))
        return None

    @property
    def _is_in_launcher(self) -> bool:
        return self.launcher == (platform.node(), os.getpid())

    def _run(self, config: DictConfig, status: JobStatus) -> float | None:
        prefix = f"job {status.number}: "
        say(prefix + status.read().get("overrides", ""))
        job = self._planned(config, status.number)
        self._open(job)
        status.set(RUNNING, run=job.record.id)
        with session_of(self.id).workers(job, self._is_in_launcher) as workers:
            run_jobs([job], prefix, self.id, isolated=self._is_in_launcher, workers=workers)
        rate = job.metric.dev_error_rate if job.metric else math.nan
        value, error = None if math.isnan(rate) else rate, job.record.error
        status.set(FAILED if error else FINISHED, error, no_dev=job.no_dev_errors, value=value)
        say(prefix + describe_briefly(job))
        return value

    def _planned(self, config: DictConfig, number: int) -> Job:
        launcher, settings = HydraConfig.get().launcher._target_, read_settings(config)
        if "joblib" in launcher and not self._is_in_launcher:
            die_with_parent()
            # Its jobs already fill the cores.
            settings.config["workers"] = settings.config["workers"] or 1
        if self.reload:
            reload_stages(settings, self.workspace)
        folder = self.folder(settings.config) / str(number)
        job = plan_job(
            settings, folder, session_of(self.id).planner(self.workspace), self.workspace
        )
        job.record.sweep, job.naming = self.id, self.naming
        job.record.sweep_command = list(self.arguments)
        return job

    def _open(self, job: Job) -> None:
        """Claim the sweep's folder. Only a checked job does, lest a typo clear it."""
        with FileLock(self.scratch / "open.lock"):
            if owner_of(job.folder.parent) != self.id:
                claim_folder(job.folder.parent, self.id, self.workspace)
                start_link_page(job.folder.parent, self.id, job.record.config["tracking"])
            if job.record.config["tracking"] and not (enqueued := self.scratch / "posted").exists():
                enqueue(
                    sweep_payload(self.id, [shareable(job.record)], self.naming), self.workspace
                )
                register_run(self.workspace, self.id, self.id)
                enqueued.touch()


def launch_sweep(command: Command, workspace: Workspace, reload: bool = False) -> SweepResult:
    """Run the command's jobs and report on them. A job that fails does not stop the others.

    After Ctrl-C the report is still written, over all the jobs that were planned.
    """
    # One group cannot span several of MLflow's experiments.
    spans = {"experiment", "name"}.intersection(map(key_of, command.swept))
    naming = RunNaming("sweeps" if spans else None, command.swept)
    launcher = platform.node(), os.getpid()
    sweep = SweepContext(new_id("sweep"), workspace, naming, launcher, 0, reload, command.arguments)
    check_sweep_report(command)
    started = time.time()
    with MlflowUploader(workspace, sweep.id) as uploader, run_lock(workspace, sweep.id):
        if command.tracking:
            uploader.start()
        try:
            if command.is_batched_grid:
                _call_hydra(command, sweep, dry_run=True)
            with closing(session_of(sweep.id)):
                failures = _call_hydra(command, sweep)
        except KeyboardInterrupt:
            say("listing the sweep's jobs; a second Ctrl-C skips that")
            if folder := _conclude(sweep, started, [], is_interrupted=True).folder:
                say(f"Jobs: {folder / SWEEP_FILE}")
            raise
        return _conclude(sweep, started, failures)


def _call_hydra(command: Command, sweep: SweepContext, dry_run: bool = False) -> list[str]:
    """Make the command's calls of Hydra, and return the failures of its sweeper or launcher."""
    scratch = f"hydra.sweep.dir={quoted_path(sweep.scratch)}"
    failures: list[str] = []
    planned: list[JobStatus] = []
    for overrides in command.calls:
        call = replace(sweep, first_job=len(planned))

        def plan(*arguments: Any, call: SweepContext = call) -> list[JobStatus]:
            planned.extend(statuses := call.plan_batch(*arguments))
            return statuses

        try:
            with supervised_launchers(plan, dry_run):
                command.call(call.run_job, [scratch, *overrides])
        except (RuntimeError, ValueError, OSError) as error:  # such as no trial to learn from
            if all(job.state == NOT_STARTED for job in planned):
                if isinstance(error, RuntimeError):
                    raise ValueError(f"the launcher failed: {cause_of(error)[:500]}") from error
                raise
            failures.append(f"the sweeper or its launcher failed: {cause_of(error)[:500]}")
    return failures


def _conclude(
    sweep: SweepContext, started: float, failures: list[str], is_interrupted: bool = False
) -> SweepResult:
    """Write the sweep's report, and hand its run to the uploader."""
    ended = finish_sweep(sweep.id, sweep.workspace)
    ended.errors += failures
    say_each("error", [] if is_interrupted else ended.errors)
    if ended.folder and any(record.config["tracking"] for record in ended.records.values()):
        payload = sweep_payload(
            sweep.id, list(map(shareable, ended.records.values())), sweep.naming
        )
        payload = ended.completed(replace(payload, started=started))
        add_claims(payload.run, ended.spanning_claims)
        enqueue(replace(payload, status="KILLED") if is_interrupted else payload, sweep.workspace)
    return ended
