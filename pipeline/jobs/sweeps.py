"""hmmlab run --multirun: Hydra launches the jobs, and their results are compared at the end."""

import os
import platform
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ...reports.pages.runs import compare_sweep
from ..execution.executors import die_with_parent
from ..messages import cause_of, say
from ..storage.files import read_memo, write_memo
from ..storage.records import RunRecord, find_record
from ..storage.workspace import Workspace, new_id
from ..tracking.outbox import Logged, Parcel, deliver, post
from .configuration import read_settings, run_hydra
from .folders import load_results, print_comparison
from .job import output_folder, plan_job
from .overrides import quoted, swept_keys, unquoted
from .parcels import Naming, artifacts
from .planning import new_planner
from .running import describe, run_jobs


@dataclass(frozen=True)
class Sweep:
    """What each job is told, wherever it runs. `launcher` is a host and a process id."""

    id: str
    workspace: Workspace
    naming: Naming
    launcher: tuple[str, int]

    @property
    def scratch(self) -> Path:
        """Holds the launcher's files, and a note from each job."""
        return self.workspace.root / "sweeps" / self.id

    def folder(self, config: dict) -> Path:
        return output_folder(config) or self.workspace.reports / self.id

    def run_job(self, config: DictConfig) -> None:
        hydra = HydraConfig.get()
        number, at_home = hydra.job.num, self.launcher == (platform.node(), os.getpid())
        note = self.scratch / f"job-{number}.json"
        known = {"number": number, "overrides": " ".join(hydra.overrides.task)}
        write_memo(note, known | {"error": "it did not end"})
        say(f"job {number}: {known['overrides']}")
        try:
            settings = read_settings(config)
            if "joblib" in hydra.launcher._target_ and not at_home:
                die_with_parent(signal.SIGKILL)
                # Its jobs already fill the cores.
                settings.config["workers"] = settings.config["workers"] or 1
            folder = self.folder(settings.config) / str(number)
            job = plan_job(settings, folder, new_planner(self.workspace), self.workspace)
            job.record.sweep, job.naming = self.id, self.naming
            run_jobs([job], f"job {number}: ")
        except (ValueError, OSError) as error:
            say(f"job {number}: error: {cause_of(error)}")
            write_memo(note, known | {"error": cause_of(error)})
            return
        write_memo(note, known | {"error": job.record.error, "run": job.record.id})
        say(f"job {number}: {describe(job)}")
        if at_home and settings.config["tracking"]:
            deliver(self.workspace)


def run_sweep(arguments: list[str], workspace: Workspace) -> int:
    swept = swept_keys(arguments)
    # One group cannot span several of MLflow's experiments.
    naming = Naming("sweeps" if "experiment" in swept else None, swept)
    sweep = Sweep(new_id("sweep"), workspace, naming, (platform.node(), os.getpid()))
    started, status = time.time(), 0
    try:
        run_hydra(
            sweep.run_job,
            [f"hydra.sweep.dir={quoted(sweep.scratch)}", *arguments],
        )
    except RuntimeError as error:  # how launchers say that a job's process was lost
        say(f"error: the launcher failed: {cause_of(error)[:500]}")
        status = 1
    notes = filter(None, map(read_memo, sweep.scratch.glob("job-*.json")))
    records = []
    for note in sorted(notes, key=lambda note: note["number"]):
        if note["error"]:
            say(f"error: job {note['number']} ({note['overrides']}): {note['error']}")
            status = 1
        if "run" in note:
            records.append(find_record(workspace, note["run"]))
    if records:
        _conclude(sweep, records, started, failed=bool(status))
    return status


def _conclude(sweep: Sweep, records: list[RunRecord], started: float, failed: bool) -> None:
    config, workspace = records[0].config, sweep.workspace
    folder = sweep.folder(config)
    finished = [one for one in records if one.status == "finished" and one.outputs.get("errors")]
    if finished:
        compare_jobs(finished, workspace, folder)
    if config["tracking"]:
        swept = {
            key: ",".join(dict.fromkeys(_settings(record).get(key, "") for record in records))
            for key in (key.lstrip("+") for key in sweep.naming.swept)
        }
        parcel = Parcel(
            id=sweep.id,
            experiment=sweep.naming.experiment or records[0].name,
            status="FAILED" if failed else "FINISHED",
            started=started,
            ended=time.time(),
            run=Logged(name=f"sweep over {', '.join(swept) or 'one job'}", params=swept),
            folder=workspace.relative(folder),
            files=artifacts(folder),
        )
        post(parcel, workspace)
        deliver(workspace)
    if finished:
        print_comparison(folder)


def compare_jobs(records: list[RunRecord], workspace: Workspace, folder: Path) -> None:
    compare_sweep([(_settings(one), load_results(one, workspace)) for one in records], folder)


def _settings(record: RunRecord) -> dict[str, str]:
    pairs = (override.partition("=") for override in record.overrides)
    return {key.lstrip("+"): unquoted(value) for key, _, value in pairs}
