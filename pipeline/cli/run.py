"""hmmlab run: one experiment, or a sweep over its settings."""

from collections import Counter

from omegaconf import DictConfig

from ..storage.workspace import Workspace
from .configuration import read_settings, run_hydra
from .jobs import Job, output_folder, plan_jobs, run_jobs

_MOST_RESULTS_SHOWN = 24


def main(arguments: list[str]) -> int:
    workspace = Workspace.from_environment()
    jobs: list[Job] = []

    def task(config: DictConfig) -> None:
        settings = read_settings(config)
        jobs.extend(plan_jobs([(settings, output_folder(settings.config))], workspace))
        run_jobs(jobs, workspace)
        print_summary(jobs[0])

    run_hydra(task, arguments)
    return int(any(job.summary is None for job in jobs))


def print_summary(job: Job) -> None:
    counts = Counter(stage["status"] for stage in job.record.stages)
    lines = [f"{job.record.name}: " + ", ".join(f"{n} {status}" for status, n in counts.items())]
    if job.summary:
        if len(job.summary.results) <= _MOST_RESULTS_SHOWN:
            lines += [
                f"  {row.corpus} {row.condition} {row.system}: {row.error_rate:.2f}% error "
                f"on {row.tokens} tokens"
                for row in job.summary.results.itertuples()
            ]
        lines += [f"  claim {row.claim}: {row.verdict}" for row in job.summary.claims.itertuples()]
        lines.append(f"Report: {job.folder / 'report.html'}")
    print("\n".join(lines), flush=True)
