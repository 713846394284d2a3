"""A job is one experiment's run: its plan, its record and its output folder."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...reports.pages.build import Summary
from ...reports.results.items import Results
from ...reports.results.selection import Outputs
from ...reports.results.selection_metric import DEV_ERRORS, SelectionMetric, selection_metric
from ..execution.tasks import Outcome
from ..graph.description import describe_code, describe_data, describe_graph
from ..graph.history import History
from ..graph.plan import Plan, Planner, Step, ancestors
from ..messages import messages_said
from ..storage.records import RunRecord, pruning_lock, run_lock
from ..storage.workspace import Workspace, new_id
from ..tracking.outbox import RunPayload, enqueue
from ..tracking.provenance import provenance
from . import folders
from .composing.settings import Settings
from .dev_errors import is_derived
from .mlflow_runs import RunNaming, add_results, run_payload
from .planning import is_synthetic, plan_experiment, readable_corpora, setting_notes
from .record_files import write_stages
from .report_cache import RenderedReport, ReportCache
from .run_details import write_graph
from .saved.outputs import save_outputs
from .saved.rerun_context import for_rerun
from .saved.sharing import redactor, settings_redactor, shareable, variables_read, yaml_text
from .saved.sources import record_sources
from .saved.trust import check_settings
from .system_notes import result_notes


@dataclass
class Job:
    """One experiment's run, from its plan to its report.

    `summary`, `payload` and `metric` are set once the report is written. `no_dev_errors` says why
    the job has no dev errors, if it has none. `warnings` are the lines that planning has printed.
    """

    plan: Plan
    record: RunRecord
    folder: Path
    workspace: Workspace
    history: History
    naming: RunNaming = field(default_factory=RunNaming)
    summary: Summary | None = None
    payload: RunPayload | None = None
    metric: SelectionMetric | None = None
    no_dev_errors: str = ""
    debug: bool = False
    warnings: tuple[str, ...] = ()

    @cached_property
    def required(self) -> set[Step]:
        """The steps whose failure fails the job.

        That is all but those that only derived dev errors need, since a corpus may have no dev set.
        """
        items = (item for items in self.plan.graph.outputs.values() for item in items)
        outputs = (item.link.instance for item in items if not is_derived(item.link.instance))
        return {self.plan.steps[instance] for instance in ancestors(outputs)}

    def drop_dev_errors(self, cause: str) -> None:
        """Go on without dev errors, and give the cause in a note."""
        if self.record.outputs.pop(DEV_ERRORS, None):
            self.no_dev_errors = cause
            self.record.notes.append(f"There are no dev errors: {cause.rstrip('.')}.")

    def make_report(self) -> tuple[Summary, RunPayload]:
        """Write the report, or copy it from the cache, and build the payload for MLflow."""
        # The cache holds one report, and each job of a sweep has another.
        cache = None if self.record.sweep else ReportCache(self.record, self.workspace)
        shared = shareable(self.record)
        if cache and (report := cache.load()):
            save_outputs(self.record, self._results(), self.folder)
            folders.write_report_files(report.files, self.folder)
        else:
            report = self._render(shared)
            if cache:
                cache.save(report)
        self.metric = report.metric
        payload = run_payload(shared, self.folder, self.naming)  # its files are listed at the end
        if report.logged:
            content, *payload.children = report.logged
            payload.run = replace(payload.run, metrics=content.metrics, curves=content.curves)
            payload.run.tags |= content.tags
        for child in payload.children if self.naming.swept else ():
            child.name = self.naming.run_name(child.name, shared)
        return replace(report.summary, folder=self.folder), payload

    def _results(self) -> Results:
        return folders.load_results(self.record, self.workspace)

    def _payload(self, shared: RunRecord) -> RunPayload:
        payload = run_payload(shared, self.folder, self.naming)
        for name in folders.files_for_report(self.record, self.folder):
            payload.files[name] = (self.folder / name).stat().st_mtime_ns
        return payload

    def _render(self, shared: RunRecord) -> RenderedReport:
        results = self._results()
        summary = folders.write_report(self.record, results, self.folder)
        metric = selection_metric(Outputs(results), self.record.config.get("choose_by"))
        logged = []
        if self.record.config["tracking"]:
            payload = run_payload(shared, self.folder, self.naming)
            payload.run.tags = {}  # the others differ from run to run
            add_results(payload, self.plan, results, summary, metric)
            secrets = settings_redactor(self.record)
            for child in payload.children:  # they have the stages' parameters
                child.params = secrets.value(child.params)
            logged = [payload.run, *payload.children]
        return RenderedReport(folders.report_files(self.folder), summary, metric, logged)

    def read_notes(self) -> None:
        """Add the notes of the stored results to the record."""
        stored = result_notes(self.plan, self.required, self.workspace.store)
        self.record.notes = list(dict.fromkeys([*self.record.notes, *stored]))

    def fail(self, cause: str) -> None:
        """Mark the job as failed."""
        self.record.status, self.record.error = "failed", cause

    @contextmanager
    def recorded(self, outcomes: Mapping[Step, Outcome]) -> Iterator[None]:
        """Record the job while the block runs. However it ends, run.json and stages.csv say how."""
        with run_lock(self.workspace, self.record.id):
            folders.start_folder(self.record, self.folder, self.workspace)
            with pruning_lock(self.workspace):
                self.record.save(self.workspace)
            self._enqueue()
            try:
                yield
            except BaseException as error:
                if self.record.status == "running":
                    stopped = isinstance(error, KeyboardInterrupt)
                    self.record.status = "interrupted" if stopped else "failed"
                with suppress(OSError):
                    self._close(outcomes)
                raise
            self._close(outcomes)

    def _enqueue(self, shared: RunRecord | None = None) -> None:
        if self.record.config["tracking"]:
            payload = self._payload(shared or shareable(self.record))
            if self.payload:
                payload.run, payload.children = self.payload.run, self.payload.children
            enqueue(payload, self.workspace)

    def _close(self, outcomes: Mapping[Step, Outcome]) -> None:
        self.record.stages = list(self._stage_rows(outcomes))
        self.record.end(self.workspace)
        write_stages(self.record, self.folder, shared := shareable(self.record))
        write_graph(self.record, self.folder)
        self._enqueue(shared)
        seconds = {step: o.seconds for step, o in outcomes.items() if o.status == "computed"}
        self.history.remember(self.plan, seconds)

    def _stage_rows(self, outcomes: Mapping[Step, Outcome]) -> Iterator[dict[str, Any]]:
        """Of the instances that share a key, only the first counts as computed."""
        finished = self.record.status == "finished"
        missing = set() if finished else set(self.plan.missing(self.workspace.store))
        seen = set()
        for instance, step in self.plan.steps.items():
            outcome = outcomes.get(step) or Outcome("skipped" if step in missing else "cached")
            if step in seen and outcome.status == "computed":
                outcome = Outcome("cached")
            elif step not in self.required and outcome.status == "failed":
                outcome = Outcome("skipped")
            seen.add(step)
            yield {
                "stage": instance.name,
                "key": step.key,
                "status": outcome.status,
                "seconds": round(outcome.seconds, 3),
                "function": step.stage.dotted,
            }


def plan_job(
    settings: Settings, folder: Path | None, planner: Planner, workspace: Workspace
) -> Job:
    """Plan an experiment and make its record. Without a `folder` it gets one in the workspace."""
    composed, settings = settings, for_rerun(settings)
    check_settings(settings.config)
    with messages_said() as warnings:
        planned = plan_experiment(settings, planner)
    plan, run_id = planned.plan, new_id(settings.name)
    if next(iter(composed.corpora), None) in planned.unreadable:  # another has taken its place
        composed = replace(composed, corpora=readable_corpora(composed, planned.unreadable))
    folder = folder or workspace.reports / run_id
    flags = ["--config-dir", settings.config_dir] if settings.config_dir else []
    record = RunRecord(
        id=run_id,
        name=settings.name,
        config=settings.config,
        folder=workspace.relative(folder),
        overrides=settings.overrides,
        import_folders=settings.import_folders,
        outputs=plan.addresses(),
        keys=[step.key for step in plan.distinct],
        notes=[*setting_notes(settings), *planned.notes],
        synthetic=is_synthetic(settings),
        choices=settings.choices,
        settings=yaml_text(vars(replace(composed, written={}, warnings=()))),
        cwd=os.getcwd(),
        studies=settings.options["studies"],
        omitted=list(map(asdict, planned.omitted)),
        graph=describe_graph(plan),
        code=describe_code(plan),
        data=describe_data(plan, workspace.memos),
        command=["run", *flags, *settings.overrides],
        environment=variables_read(settings.written, settings.overrides),
    )
    record_sources(record, settings, plan, workspace)
    shown = list(map(redactor(record).override, settings.overrides))
    record.provenance = provenance(shown, plan, settings.config_dir, record.git.get("project"))
    history = History(workspace.memos, settings.name)
    reason, debug = planned.no_dev_errors, settings.options["debug"]
    job = Job(plan, record, folder, workspace, history, no_dev_errors=reason, debug=debug)
    return replace(job, warnings=tuple(warnings))


def output_folder(config: Mapping[str, Any]) -> Path | None:
    """The setting `output` as an absolute path, or None if it is unset."""
    if config["output"] is None:
        return None
    return Path(os.path.abspath(os.path.expanduser(str(config["output"]))))
