"""Runs several experiments on one pool of workers, and writes an index over their reports."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import yaml

from ...reports.pages.build import Summary
from ...reports.pages.index import FIGURE_FILES, MARKER_FILE, write_index
from ...reports.pages.publish import Paper, needs_demo, publish
from ..graph.plan import Planner
from ..messages import say
from ..storage.records import run_lock
from ..storage.workspace import Workspace, file_name, new_id
from ..tracking.uploader import MlflowUploader
from .composing.commands import read_command
from .composing.compose import compose
from .composing.groups import options_of
from .composing.overrides import key_of, quoted_path
from .composing.search_path import packaged_folder
from .folders import load_results
from .job import Job, output_folder, plan_job
from .output_manifest import INDEX_FILES, add_to_manifest, claim_folder
from .planning import expand_experiment, new_planner
from .running import run_jobs
from .sweep_results import SweepResult
from .sweeps import launch_sweep


@dataclass(frozen=True)
class Reproduction:
    """The jobs and failures of `hmmlab reproduce`, by experiment, and the index page.

    `demos` supply the figures that are published from the demo corpus. `sweeps` are the
    experiments that declare a sweep, and the index has the claims of their `report.sweep`.
    """

    jobs: dict[str, Job]
    demos: dict[str, Job]
    failures: dict[str, str]
    index: Path
    sweeps: dict[str, SweepResult] = field(default_factory=dict)

    @property
    def summaries(self) -> list[Summary]:
        """Those of the reports that were written: the runs', and then the sweeps'."""
        return _summaries(self.jobs, self.sweeps)


def _summaries(jobs: Mapping[str, Job], sweeps: Mapping[str, SweepResult]) -> list[Summary]:
    of_sweeps = (sweep.summary(name) for name, sweep in sweeps.items())
    return list(filter(None, [*(job.summary for job in jobs.values()), *of_sweeps]))


def packaged_experiments(publishing: bool) -> list[str]:
    """List the experiments of conf/reproduce.yaml: the papers, and others too for publishing."""
    lists = yaml.safe_load((packaged_folder() / "reproduce.yaml").read_text("utf-8"))
    return lists["papers"] + (lists["also_published"] if publishing else [])


def reproduce(
    names: Sequence[str],
    overrides: Sequence[str],
    config_dir: Path | None,
    workspace: Workspace,
    publishing: bool = False,
) -> Reproduction:
    """Run the experiments and write their index. One that fails does not stop the others."""
    experiments = {name: compose([f"experiment={name}", *overrides], config_dir) for name in names}
    config, index_id = experiments[names[0]].config, new_id("reproduce")
    folder = output_folder(config) or workspace.reports / index_id
    planner = new_planner(workspace)
    jobs: dict[str, Job] = {}
    demos: dict[str, Job] = {}
    failures = {}
    # A user's experiment is one job here, as in the releases, even if it declares a sweep.
    packaged = (name for name in names if name in options_of("experiment", []))
    swept = [name for name in packaged if read_command([f"experiment={name}"]).sweeping]
    with MlflowUploader(workspace) as uploader, run_lock(workspace, index_id):
        if config["tracking"]:
            uploader.start()
        for name, settings in experiments.items():
            if name in swept:
                continue
            try:
                jobs[name] = job = plan_job(settings, folder / file_name(name), planner, workspace)
                job.record.index = index_id
                if publishing and not job.record.synthetic and needs_demo(job.record.report_spec):
                    demos[name] = _demo_job(name, overrides, config_dir, planner, workspace)
            except ValueError as error:
                failures[name] = str(error)
                say(f"error: {name}: {error}")
        claim_folder(folder, index_id, workspace)
        add_to_manifest(folder, [*INDEX_FILES, *FIGURE_FILES, MARKER_FILE])
        if jobs:
            run_jobs([*jobs.values(), *demos.values()], uploader_id=uploader.id)
        for name, job in [*jobs.items(), *demos.items()]:
            if job.record.error:
                failures[name] = job.record.error
    sweeps: dict[str, SweepResult] = {}
    flags = ["--multirun", *["--config-dir", str(config_dir)] * bool(config_dir)]
    for name in swept:
        given = [f"experiment={name}", *(text for text in overrides if key_of(text) != "output")]
        given.append(f"output={quoted_path(folder / file_name(name))}")
        try:
            sweeps[name] = ended = launch_sweep(read_command([*given, *flags]), workspace)
            failures |= {name: "; ".join(ended.errors)} if ended.errors else {}
        except ValueError as error:
            failures[name] = str(error)
            say(f"error: {name}: {error}")
    index = write_index(_summaries(jobs, sweeps), folder, failures)
    return Reproduction(jobs, demos, failures, index, sweeps)


def _demo_job(
    name: str, given: Sequence[str], config_dir: Path | None, planner: Planner, workspace: Workspace
) -> Job:
    """Computes only the outputs behind the figures that are published from the demo corpus."""
    kept = [o for o in given if key_of(o).partition(".")[0] not in ("corpus", "output", "systems")]
    overrides = [f"experiment={name}", *kept, "data=demo", "tracking=false", "dev_errors=false"]
    settings = compose(overrides, config_dir)
    config = settings.config
    figures = filter(None, config["report"]["figures"].values())
    wanted = {figure.get("from", "errors") for figure in figures if "publish_from" in figure}
    unwanted = expand_experiment(settings)[0].outputs.keys() - wanted  # recipes add outputs too
    emptied: dict[str, list] = {output: [] for output in sorted(unwanted)}
    outputs = (config.get("outputs") or {}) | emptied
    config = config | {"name": f"{settings.name}-figures", "outputs": outputs, "report": {}}
    settings = replace(settings, config=config, overrides=[], written={})
    return plan_job(settings, None, planner, workspace)


def publish_reproduction(
    done: Reproduction, folder: Path, workspace: Workspace, keep_others: bool = False
) -> Path:
    """Publish the reports as Markdown, without local paths, and return the index page."""
    if done.failures:
        raise ValueError(f"nothing is published, because of {', '.join(done.failures)}")
    demos = {name: load_results(job.record, workspace) for name, job in done.demos.items()}
    papers = [
        Paper(load_results(job.record, workspace), job.record.report_spec, demos.get(name))
        for name, job in done.jobs.items()
    ]
    records = [job.record for job in done.jobs.values()]
    for name, sweep in done.sweeps.items():
        if sweep.section:
            results, spec = sweep.section
            papers.append(Paper(replace(results, name=name), spec))
            records += sweep.records.values()
    data_root = records[0].config["data_root"]
    private = {
        os.path.abspath(os.path.expanduser(data_root)): "$HMMLAB_DATA",
        str(workspace.root): "$HMMLAB_WORK",
    }
    return publish(papers, folder, private, keep_others)
