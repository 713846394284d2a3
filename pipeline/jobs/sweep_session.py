"""What a process keeps from one job of a sweep for the next: the corpora, and the workers."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from ..execution.executors import Executor, local_executor
from ..graph.plan import Planner
from ..modules import PROJECT
from ..storage.workspace import Workspace
from .job import Job
from .planning import new_planner
from .running import worker_count


class SweepSession:
    """Lets a job use the corpora that the last one read, and the workers that it started."""

    def __init__(self) -> None:
        self._planner: Planner | None = None
        self._workers: Executor | None = None
        self._inherited: tuple = ()

    def planner(self, workspace: Workspace) -> Planner:
        """Make the planner of the next job."""
        self._planner = new_planner(workspace, self._planner)
        return self._planner

    @contextmanager
    def workers(self, job: Job, isolated: bool) -> Iterator[Executor | None]:
        """Yield worker processes that have their kernels loaded, or None if the job needs its own.

        It does if it has a stage of the user's, which may keep state or read Hydra's.
        """
        config, modules = job.record.config, {step.stage.module for step in job.plan.distinct}
        is_built_in = all(module.startswith(f"{PROJECT}.") for module in modules)
        can_share = isolated and is_built_in and config["executor"]["name"] == "local"
        inherited = worker_count(config), os.getcwd(), dict(os.environ)
        if not can_share or inherited != self._inherited:
            self._stop_workers()
        if can_share and not self._workers:
            self._workers, self._inherited = local_executor(inherited[0], isolated), inherited
        try:
            yield self._workers
        finally:
            if job.record.status != "finished":  # a corpus may have changed, or a task still run
                self.close()

    def close(self) -> None:
        """Stop the workers, and forget the corpora."""
        self._stop_workers()
        self._planner = None

    def _stop_workers(self) -> None:
        if self._workers:
            self._workers.close()
            self._workers = None


@lru_cache(maxsize=1)
def session_of(sweep: str) -> SweepSession:
    """Return this process's session for a sweep. A launcher's jobs cannot carry one with them."""
    return SweepSession()
