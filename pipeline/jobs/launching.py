"""Stands between Hydra's sweeper and its launcher, so that a job that dies costs no other job.

joblib abandons all jobs when one of its processes dies, and the submitit launcher stops waiting.
"""

import multiprocessing
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.core.utils import JobStatus as HydraStatus
from omegaconf import DictConfig

from ..messages import cause_of, say
from .job_status import KILLED, NOT_STARTED, RUNNING, JobStatus

Batch = Sequence[Sequence[str]]
"""The overrides of each job that a sweeper launches at one time."""
PlanBatch = Callable[["SupervisedLauncher", Batch, int], list[JobStatus]]
"""Writes the status files of a batch, given the index of its first job. It may refuse the batch."""

_LOST_PROCESS = (BrokenExecutor, multiprocessing.TimeoutError)
_MAX_DEATHS = 2
_FINAL_SLURM_STATES = ("CANCELLED", "TIMEOUT", "DEADLINE")
_ADVICE = "if memory ran out, give it more or run fewer jobs at a time"


class _JobsLost(Exception):
    """Some jobs have no result, and their status files say so."""


def is_submitit(hydra_config: Any) -> bool:
    """Whether the `hydra` section of a configuration chooses one of submitit's launchers."""
    return "submitit" in hydra_config.launcher._target_


@contextmanager
def supervised_launchers(plan: PlanBatch, dry_run: bool = False) -> Iterator[None]:
    """Within the block, a sweeper gets a `SupervisedLauncher` around the configured launcher."""
    plugins = Plugins.instance()
    instantiate = plugins.instantiate_launcher

    def supervised(hydra_context: Any, task_function: Any, config: DictConfig) -> Any:
        launcher = instantiate(hydra_context, task_function, config)
        return SupervisedLauncher(launcher, hydra_context.config_loader, config, plan, dry_run)

    with _replaced(plugins, "instantiate_launcher", supervised):
        yield


@dataclass
class SupervisedLauncher:
    """Launches a sweeper's jobs, and again those that a dead process has taken with it.

    With `dry_run`, it only plans them.
    """

    launcher: Any
    config_loader: Any
    config: DictConfig
    plan: PlanBatch
    dry_run: bool = False

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        """Compose one job's configuration, as its launcher will."""
        return self.config_loader.load_sweep_config(self.config, list(overrides))

    def launch(self, job_overrides: Batch, initial_job_idx: int) -> Sequence[JobReturn]:
        """Run a batch of jobs, as Hydra's `Launcher` does. One that died returns None."""
        jobs = self.plan(self, job_overrides, initial_job_idx)

        def launch(first: int, last: int) -> Sequence[JobReturn]:
            return self.launcher.launch(job_overrides[first : last + 1], initial_job_idx + first)

        if not self.dry_run and is_submitit(self.config.hydra):
            with suppress(_JobsLost), _resubmitting(jobs):
                return launch(0, len(jobs) - 1)
        elif not self.dry_run and (returns := _launch_until_ended(launch, jobs)):
            return returns
        return [_job_return(job, each) for job, each in zip(jobs, job_overrides, strict=True)]


def _job_return(job: JobStatus, overrides: Sequence[str]) -> JobReturn:
    result = JobReturn(overrides=list(overrides), status=HydraStatus.COMPLETED)
    result.return_value = job.read().get("value")
    return result


def _launch_until_ended(
    launch: Callable[[int, int], Sequence[JobReturn]], jobs: list[JobStatus]
) -> Sequence[JobReturn]:
    """Return the launcher's own results, or none if a process died.

    All running jobs die with one of them, and nothing tells which it was. So a job that has died
    twice is tried once more, alone.
    """
    deaths, idle_deaths = Counter[JobStatus](), 0
    waiting = list(range(len(jobs)))
    while waiting:
        try:
            returns = launch(waiting[0], waiting[-1])  # a job that has ended returns at once
            if not deaths and not idle_deaths:
                return returns
            break
        except _LOST_PROCESS as error:
            running = [job for job in jobs if job.state == RUNNING]
            deaths.update(running)
            idle_deaths += not running
            if idle_deaths > _MAX_DEATHS:
                raise RuntimeError(f"its processes die before any job: {cause_of(error)}") from None
            say("warning: a job's process died, so the jobs that have not ended are launched again")
            for job in running:
                job.set(KILLED if deaths[job] >= _MAX_DEATHS else NOT_STARTED)
        waiting = [index for index, job in enumerate(jobs) if not job.has_ended]
    for index, job in enumerate(jobs):
        if deaths[job] >= _MAX_DEATHS:
            job.set(NOT_STARTED)
            try:
                launch(index, index)
            except _LOST_PROCESS:
                job.set(KILLED, f"its process died, also when it ran alone; {_ADVICE}")
    return ()


@contextmanager
def _resubmitting(jobs: list[JobStatus]) -> Iterator[None]:
    """Have submitit wait for all jobs, and submit once more those that were killed outright.

    Hydra's plugin keeps submitit's jobs to itself, so this takes the place of the call it makes.
    """
    from submitit import AutoExecutor

    submit = AutoExecutor.map_array

    def lost(submitted: list[Any]) -> list[int]:
        for each in submitted:
            each.wait()
        missing = (n for n, each in enumerate(submitted) if not each.paths.result_pickle.exists())
        return [index for index in missing if not jobs[index].has_ended]

    def map_array(executor: Any, function: Any, *columns: Sequence[Any]) -> list[Any]:
        submitted = submit(executor, function, *columns)
        again = [
            n for n in lost(submitted) if not submitted[n].state.startswith(_FINAL_SLURM_STATES)
        ]
        if again:
            numbers = ", ".join(str(jobs[index].number) for index in again)
            say(f"warning: job {numbers} died without a result, and is submitted again")
            retries = submit(executor, function, *([c[index] for index in again] for c in columns))
            for index, retry in zip(again, retries, strict=True):
                submitted[index] = retry
        for index in lost(submitted):
            cause = f"it died twice; {_ADVICE}" if index in again else submitted[index].state
            jobs[index].set(KILLED, f"{cause}. Its log is {submitted[index].paths.stderr}")
        if all(job.has_ended for job in jobs) and not all(
            each.paths.result_pickle.exists() for each in submitted
        ):
            raise _JobsLost
        return submitted

    with _replaced(AutoExecutor, "map_array", map_array):
        yield


@contextmanager
def _replaced(owner: Any, name: str, method: Callable) -> Iterator[None]:
    """Hide a method that `owner` has from its class, or from a base class."""
    setattr(owner, name, method)
    try:
        yield
    finally:
        delattr(owner, name)
