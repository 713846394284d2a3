"""hmmlab reproduce: all the papers on one pool of workers, and an index over their reports."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import yaml

from ...reports.pages.index import write_index
from ...reports.pages.publish import Paper, needs_demo, publish
from ..graph.plan import Planner
from ..jobs.configuration import Settings, compose, packaged_folder
from ..jobs.folders import load_results
from ..jobs.job import Job, output_folder, plan_job
from ..jobs.planning import new_planner
from ..jobs.running import describe, run_jobs
from ..messages import say
from ..storage.workspace import Workspace, file_name, new_id
from ..tracking.outbox import deliver
from .main import COMMANDS


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("hmmlab reproduce", description=COMMANDS["reproduce"])
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="such as data=open")
    parser.add_argument("--only", metavar="NAME,...", help="these experiments in their place")
    parser.add_argument("--config-dir", "-cd", type=Path, metavar="DIR", help="your own YAML")
    parser.add_argument(
        "--publish",
        type=Path,
        metavar="DIR",
        help="also run the combined experiment, and write Markdown pages for a code host here",
    )
    options = parser.parse_intermixed_args(arguments)
    if any(override.startswith("experiment=") for override in options.overrides):
        parser.error("choose experiments with --only, or use `hmmlab run`")
    return options


def main(arguments: list[str]) -> int:
    options, workspace = _parse(arguments), Workspace.from_environment()
    lists = yaml.safe_load((packaged_folder() / "reproduce.yaml").read_text("utf-8"))
    names = lists["papers"] + (lists["also_published"] if options.publish else [])
    names = list(dict.fromkeys(options.only.split(","))) if options.only else names
    experiments = {
        name: compose([f"experiment={name}", *options.overrides], options.config_dir)
        for name in names
    }
    config = experiments[names[0]].config
    folder = output_folder(config) or workspace.reports / new_id("reproduce")
    planner = new_planner(workspace)
    jobs: dict[str, Job] = {}
    demos: dict[str, Job] = {}
    failures = {}
    for name, settings in experiments.items():
        try:
            jobs[name] = job = plan_job(settings, folder / file_name(name), planner, workspace)
            if options.publish and not job.record.synthetic and needs_demo(_spec(job)):
                demos[name] = _demo_job(name, options, planner, workspace)
        except ValueError as error:
            failures[name] = str(error)
            say(f"error: {name}: {error}")
    if jobs:
        run_jobs([*jobs.values(), *demos.values()])
    if config["tracking"]:
        deliver(workspace)
    for name, job in [*jobs.items(), *demos.items()]:
        if job.record.error:
            failures[name] = job.record.error
    summaries = [job.summary for job in jobs.values() if job.summary]
    index = write_index(summaries, folder, failures)
    print("\n".join([*map(describe, jobs.values()), f"Index: {index}"]))
    if options.publish and failures:
        say(f"error: nothing is published, because of {', '.join(failures)}")
    elif options.publish:
        print(f"Published: {_publish(jobs, demos, options.publish, workspace)}")
    return int(bool(failures))


def _spec(job: Job) -> dict:
    return job.record.config.get("report") or {}


def _demo_job(
    name: str, options: argparse.Namespace, planner: Planner, workspace: Workspace
) -> Job:
    """Computes only the outputs behind the figures that are published from the demo corpus."""
    kept = [o for o in options.overrides if not o.lstrip("+").startswith(("corpus", "output="))]
    overrides = [f"experiment={name}", *kept, "data=demo", "tracking=false"]
    settings: Settings = compose(overrides, options.config_dir)
    config = settings.config
    figures = filter(None, config["report"]["figures"].values())
    wanted = {figure.get("from", "errors") for figure in figures if "publish_from" in figure}
    outputs = {output: items for output, items in config["outputs"].items() if output in wanted}
    config = config | {"name": f"{settings.name}-figures", "outputs": outputs, "report": {}}
    return plan_job(replace(settings, config=config), None, planner, workspace)


def _publish(
    jobs: dict[str, Job], demos: dict[str, Job], folder: Path, workspace: Workspace
) -> Path:
    papers = [
        Paper(
            load_results(job.record, workspace),
            _spec(job),
            load_results(demos[name].record, workspace) if name in demos else None,
        )
        for name, job in jobs.items()
    ]
    data_root = next(iter(jobs.values())).record.config["data_root"]
    private = {
        os.path.abspath(os.path.expanduser(data_root)): "$HMMLAB_DATA",
        str(workspace.root): "$HMMLAB_WORK",
    }
    return publish(papers, folder, private)
