"""hmmlab run: one experiment, or a sweep over its settings."""

from omegaconf import DictConfig

from ..jobs.configuration import is_sweep, read_settings, run_hydra
from ..jobs.job import Job, output_folder, plan_job
from ..jobs.planning import new_planner
from ..jobs.running import describe, run_jobs
from ..storage.workspace import Workspace
from ..tracking.outbox import deliver


def main(arguments: list[str]) -> int:
    workspace = Workspace.from_environment()
    if is_sweep(arguments):
        from ..jobs.sweeps import run_sweep  # brings in Matplotlib, which a short run may not need

        return run_sweep(arguments, workspace)
    jobs: list[Job] = []

    def task(config: DictConfig) -> None:
        settings = read_settings(config)
        folder = output_folder(settings.config)
        jobs.append(job := plan_job(settings, folder, new_planner(workspace), workspace))
        run_jobs([job])
        if settings.config["tracking"]:
            deliver(workspace)
        print(describe(job))

    run_hydra(task, arguments)
    return int(any(job.summary is None for job in jobs))
