"""What MLflow shows of a run: a parent for the experiment, and a child for each system."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...reports.pages.build import Summary
from ...reports.results.items import Results
from ...reports.results.selection_metric import SelectionMetric
from ...stages.significance.counts import COUNTS, row_errors
from ..graph.plan import Plan, ancestors
from ..graph.templates import label_text
from ..storage.records import RunRecord
from ..tracking.environment import given_run
from ..tracking.outbox import RunContent, RunPayload
from ..tracking.views import OVERRIDES_TAG
from .composing.overrides import key_of, values_of

_STATUS = {"finished": "FINISHED", "failed": "FAILED"}
_NOT_SETTINGS = ("graph", "outputs", "report", "corpora", "output", "conflicts")
_NOT_IN_NAMES = ("experiment", "output", "workers", "tracking")
_MOST_SETTINGS = 200
_FILES = ("report.html", "*.csv", "config.yaml", "failures.log", "tables/*", "figures/*.png")


@dataclass(frozen=True)
class RunNaming:
    """In a sweep: MLflow's experiment if it is not the run's own, and the keys that vary."""

    experiment: str | None = None
    swept: tuple[str, ...] = ()

    def run_name(self, name: str, record: RunRecord) -> str:
        keys = {override: override.partition("=")[0] for override in record.overrides}
        if self.swept:
            return " ".join([name, *(o for o, key in keys.items() if key in self.swept)])
        return " ".join([name, *(o for o, key in keys.items() if key not in _NOT_IN_NAMES)])


def run_payload(record: RunRecord, folder: Path, naming: RunNaming) -> RunPayload:
    """Without results. Until the record says otherwise, the run counts as killed."""
    tags = {**record.provenance, "experiment": record.name, "folder": record.folder}
    keys = map(key_of, naming.swept or record.overrides)
    tags[OVERRIDES_TAG] = " ".join(key for key in keys if naming.swept or key not in _NOT_IN_NAMES)
    return RunPayload(
        id=record.id,
        experiment=naming.experiment or record.name,
        status=_STATUS.get(record.status, "KILLED"),
        started=record.started,
        ended=record.ended or time.time(),
        run=RunContent(
            name=naming.run_name(record.name, record), params=_settings(record), tags=tags
        ),
        group=record.sweep,
        folder=record.folder,
        files=artifacts(folder),
        given_run=given_run(),
    )


def sweep_payload(sweep: str, records: Sequence[RunRecord], naming: RunNaming) -> RunPayload:
    """Without results. Until it is completed, the sweep counts as killed."""
    swept = {
        key: ",".join(dict.fromkeys(values_of(one.overrides).get(key, "") for one in records))
        for key in map(key_of, naming.swept)
    }
    return RunPayload(
        id=sweep,
        experiment=naming.experiment or records[0].name,
        status="KILLED",
        started=records[0].started,
        ended=time.time(),
        run=RunContent(name=f"sweep over {', '.join(swept) or 'one job'}", params=swept),
        given_run=given_run(),
        is_sweep=True,
    )


def artifacts(folder: Path) -> dict[str, int]:
    files = (file for pattern in _FILES for file in sorted(folder.glob(pattern)))
    return {file.relative_to(folder).as_posix(): file.stat().st_mtime_ns for file in files}


def add_results(
    payload: RunPayload,
    plan: Plan,
    results: Results,
    summary: Summary,
    metric: SelectionMetric | None = None,
) -> None:
    parent, totals = payload.run, summary.results
    for claim in summary.claims.itertuples():
        parent.tags[f"claim.{claim.claim}"] = str(claim.verdict)
    if verdicts := Counter(summary.claims["verdict"]).most_common():
        parent.tags["verdicts"] = ", ".join(f"{count} {verdict}" for verdict, count in verdicts)
    if metric:
        parent.metrics |= {"error_rate": metric.error_rate}
        if not math.isnan(metric.dev_error_rate):
            parent.metrics |= {"dev_error_rate": metric.dev_error_rate}
    children: dict[str, RunContent] = {}

    def child(system: Any) -> RunContent:
        name = label_text(system)
        if name not in children:
            params = parent.params | _stage_settings(plan, name) | {"system": name}
            children[name] = RunContent(name=name, params=params, tags=results.provenance)
        return children[name]

    for system, rows in totals.groupby("system", sort=False) if len(totals) else ():
        metrics = child(system).metrics
        counts = {name: float(rows[name].sum()) for name in COUNTS}
        metrics |= {"error_rate": _pooled_rate(rows), **counts}
        parent.metrics[f"error_rate/{system}"] = metrics["error_rate"]
        for row in rows.to_dict("records") if len(rows) > 1 else ():
            metrics[f"error_rate/{row['corpus']}/{row['condition']}"] = float(row["error_rate"])
    for system, rows in summary.dev_results.groupby("system", sort=False):
        child(system).metrics["dev_error_rate"] = _pooled_rate(rows)
    for system, name, curve in _curves(results):
        child(system).curves[name] = curve
    # The runs that a user ticks to compare are mostly these, not their children.
    for system, logged in children.items():
        prefix = f"{system}/" if len(children) > 1 else ""
        parent.curves |= {prefix + name: curve for name, curve in logged.curves.items()}
    payload.children = list(children.values())


def _pooled_rate(totals: pd.DataFrame) -> float:
    return float(100 * row_errors(totals).sum() / max(totals["tokens"].sum(), 1))


def _settings(record: RunRecord) -> dict[str, str]:
    """The overrides, the groups' options, and the settings outside the graph and the report."""
    groups = {k: v for k, v in record.choices.items() if "/" not in k and k not in _NOT_SETTINGS}
    given = groups | values_of(record.overrides)
    settings = dict(_flattened({k: v for k, v in record.config.items() if k not in _NOT_SETTINGS}))
    return dict(list(settings.items())[:_MOST_SETTINGS]) | {
        key: settings.get(key, value) for key, value in given.items() if key != "output"
    }


def _flattened(mapping: dict, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in mapping.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", label_text(value)


def _stage_settings(plan: Plan, system: str) -> dict[str, str]:
    """The parameters of every stage behind the system's errors."""
    items = plan.graph.outputs.get("errors", [])
    own = (item.link.instance for item in items if label_text(item.labels.get("system")) == system)
    values: dict[str, set[str]] = defaultdict(set)
    for instance in ancestors(own):
        for name, value in plan.steps[instance].params.items():
            values[f"stage.{instance.node}.{name}"].add(str(value))
    return {name: " | ".join(sorted(texts)) for name, texts in sorted(values.items())}


def _curves(results: Results) -> Iterator[tuple[Any, str, list[tuple[int, float]]]]:
    """A system, a metric's name and its curve: the mean over folds, seeds and other labels."""
    if not results.outputs.get("history") or not results.is_table("history"):
        return
    table = results.table("history")
    if not {"system", "epoch"} <= set(table):
        return
    labels = {"epoch", *(name for item in results.outputs["history"] for name in item.labels)}
    measures = [name for name in table.select_dtypes("number") if name not in labels]
    names = ["task"] if "task" in table and table["task"].nunique() > 1 else []
    names += ["trainer"] if "trainer" in table else []
    table["epoch"] = pd.to_numeric(table["epoch"], errors="coerce")
    for (system, *parts), rows in table.groupby(["system", *names], sort=False):
        for measure, curve in rows.groupby("epoch")[measures].mean().items():
            points = zip(map(int, curve.dropna().index), map(float, curve.dropna()), strict=True)
            yield system, "/".join(map(str, [*parts, measure])), list(points)
