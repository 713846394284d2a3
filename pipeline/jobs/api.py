"""Runs experiments from Python. Overrides are those of the command line, one to a string."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Lock

import pandas as pd

from ..execution.compilation import provide_kernel_cache
from ..execution.threads import one_thread
from ..storage.records import find_record
from ..storage.workspace import Workspace
from . import past_runs
from .composing.commands import Command, read_command
from .composing.settings import Settings
from .planning import reload_stages
from .preview import for_each_job, preview
from .results import Run, Sweep
from .saved.edits import report_sweep
from .single import run_single
from .sweeps import launch_sweep

OptionalPath = str | os.PathLike[str] | None

_FLAGS = ("-m", "--multirun", "-cd", "--config-dir")
_busy = Lock()


class RunFailed(ValueError):
    """A run or a sweep failed. `result` is its `Run` or `Sweep`, with whatever did finish."""

    def __init__(self, message: str, result: Run | Sweep | None = None) -> None:
        super().__init__(message)
        self.result = result


def run(*overrides: str, config_dir: OptionalPath = None, workspace: OptionalPath = None) -> Run:
    """Run an experiment, as `hmmlab run` does. The workspace is HMMLAB_WORK unless it is given."""
    with _exclusive(workspace) as work:
        command = _command(overrides, config_dir)
        if command.sweeping:
            raise ValueError("these settings make a sweep: call sweep() in place of run()")
        job = run_single(command, work, reload=True)
    assert job is not None
    result = Run(job.record, job.folder, work)
    if job.summary is None:
        raise RunFailed(f"{job.record.name}: {job.record.error}", result)
    return result


def sweep(
    *overrides: str, config_dir: OptionalPath = None, workspace: OptionalPath = None
) -> Sweep:
    """Run a sweep, as `hmmlab run --multirun` does.

    If a job fails, the others finish before this raises.
    """
    with _exclusive(workspace) as work:
        ended = launch_sweep(_command([*overrides, "--multirun"], config_dir), work, reload=True)
    result = Sweep.of(ended) if ended.folder else None
    if ended.errors or result is None:
        raise RunFailed("\n".join(ended.errors) or "the sweep has no jobs", result)
    return result


def plan(
    *overrides: str, config_dir: OptionalPath = None, workspace: OptionalPath = None
) -> pd.DataFrame:
    """List what a run would compute, as `hmmlab plan` does, with a row for each stage.

    With "--multirun" there is a column `job`.
    """
    tables: list[pd.DataFrame] = []

    def add_table(settings: Settings) -> None:
        reload_stages(settings, work)
        tables.append(pd.DataFrame(map(vars, preview(settings, work))))

    with _exclusive(workspace) as work:
        command = _command(overrides, config_dir)
        for_each_job(command, work, add_table)
    if not command.sweeping:
        return tables[0]
    return pd.concat(dict(enumerate(tables)), names=["job"]).reset_index(0).reset_index(drop=True)


def load_run(name: OptionalPath = None, workspace: OptionalPath = None, trust: bool = False) -> Run:
    """Load a run by its output folder, id (hmmlab's or MLflow's) or experiment.

    The default is the latest run. With `trust`, a run from elsewhere may use its saved code.
    """
    work = _workspace(workspace)
    run_id = None if name is None else past_runs.resolve_run(os.fspath(name), work)
    if run_id and past_runs.sweep_jobs(run_id, work):
        raise ValueError(f"{name} is a sweep: call load_sweep(), or name one of its jobs")
    record = find_record(work, run_id, trust)
    return Run(record, past_runs.folder_of(record, run_id, work), work)


def load_sweep(
    name: str | os.PathLike[str], workspace: OptionalPath = None, trust: bool = False
) -> Sweep:
    """Load a sweep by its output folder or id, and write its report again."""
    work = _workspace(workspace)
    sweep_id = past_runs.resolve_run(os.fspath(name), work)
    if not (jobs := past_runs.sweep_jobs(sweep_id, work, trust)):
        raise ValueError(f"the workspace {work.root} has no sweep '{name}'")
    folder = past_runs.sweep_folder(jobs, sweep_id, work)
    return Sweep.of(report_sweep(jobs, folder, work))


def _workspace(root: OptionalPath) -> Workspace:
    return Workspace(Path(root).expanduser().absolute()) if root else Workspace.from_environment()


def _command(overrides: Sequence[str], config_dir: OptionalPath) -> Command:
    for previous, override in zip(["", *overrides], overrides, strict=False):
        is_known = isinstance(override, str) and (
            override.partition("=")[0] in _FLAGS
            or previous in _FLAGS[2:]
            or (override[:1] != "-" and ("=" in override or override[:1] == "~"))
        )
        if not is_known:  # Hydra would print its help, or its usage, and exit
            raise ValueError(f"{override!r} is not an override such as 'experiment=baseline'")
    folder = ["--config-dir", os.fspath(config_dir)] if config_dir else []
    return read_command([*overrides, *folder])


@contextmanager
def _exclusive(root: OptionalPath) -> Iterator[Workspace]:
    if not _busy.acquire(blocking=False):
        raise ValueError(
            "another run is going on in this process, and Hydra allows one: use sweep() for "
            "several, and keep your stages out of the script that starts the run"
        )
    try:
        workspace = _workspace(root)
        provide_kernel_cache(workspace.memos / "numba")
        with one_thread():
            yield workspace
    except SystemExit as error:  # from Hydra or one of its plugins
        raise RunFailed(f"Hydra gave up, with the status {error.code}") from error
    finally:
        _busy.release()
