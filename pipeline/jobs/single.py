"""Runs a command line that is one job."""

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from ..storage.workspace import Workspace
from ..tracking.uploader import MlflowUploader
from .composing.commands import Command
from .composing.settings import read_settings
from .job import Job, output_folder, plan_job
from .planning import new_planner, reload_stages
from .running import run_jobs


def run_single(command: Command, workspace: Workspace, reload: bool = False) -> Job | None:
    """Plan and run the command's one job. There is none if a flag only asks Hydra to show text."""
    jobs: list[Job] = []

    def task(config: DictConfig) -> None:
        if HydraConfig.get().mode == RunMode.MULTIRUN:
            raise ValueError("this configuration declares a sweep: add --multirun")
        settings = read_settings(config)
        if settings.config["tracking"]:
            uploader.start()
        if reload:
            reload_stages(settings, workspace)
        folder = output_folder(settings.config)
        jobs.append(plan_job(settings, folder, new_planner(workspace), workspace))
        run_jobs(jobs, uploader_id=uploader.id)

    with MlflowUploader(workspace) as uploader:
        command.call(task, command.calls[0])
    return jobs[0] if jobs else None
