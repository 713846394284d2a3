"""Builds a job's MLflow runs: a parent for the experiment, and a child for each system."""

import math
import mimetypes
import os
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from hydra.core.hydra_config import HydraConfig

from ...reports.names import as_key, system_name
from ...reports.pages.build import Summary
from ...reports.results.error_measures import result_measures
from ...reports.results.files import system_labels
from ...reports.results.items import Results
from ...reports.results.selection_metric import SelectionMetric
from ...stages.corpora.grouping import group_by
from ..graph.plan import Plan, ancestors
from ..graph.templates import label_text
from ..storage.records import RECORD_FILE, RunRecord
from ..tracking.destination import Destination, current_destination
from ..tracking.environment import given_run
from ..tracking.outbox import LoggedDataset, RunContent, RunPayload
from ..tracking.passwords import without_credentials
from ..tracking.views import OVERRIDES_TAG
from .composing.overrides import key_of, values_of
from .output_manifest import CONFIG_FILE, FAILURES_FILE, STAGES_FILE, generated_files
from .saved.sharing import yaml_content

_STATUS = {"finished": "FINISHED", "failed": "FAILED"}
_NOT_SETTINGS = ("graph", "outputs", "report", "corpora", "output", "conflicts")
_NOT_IN_NAMES = ("experiment", "output", "workers", "tracking", "log_models")
_MAX_PARAMS = 200
_UNLISTED_FILES = (CONFIG_FILE, STAGES_FILE, FAILURES_FILE, RECORD_FILE, ".generated.json")
_AUDIO_SUFFIXES = (".flac", ".ogg", ".opus", ".sph", ".m4a")  # which not every system's table has
_CLAIM_METRICS = (
    *("effect", "effect_low", "effect_high", "p_value", "p_holm"),
    *("relative_effect", "relative_low", "relative_high"),
)


@dataclass(frozen=True)
class RunNaming:
    """How MLflow's runs are named.

    In a sweep, `experiment` is MLflow's experiment if it is not the run's own, and `swept` holds
    the keys that vary.
    """

    experiment: str | None = None
    swept: tuple[str, ...] = ()

    def run_name(self, name: str, record: RunRecord) -> str:
        """Append to `name` the overrides that tell this run from others."""
        keys = {override: override.partition("=")[0] for override in record.overrides}
        if self.swept:
            return " ".join([name, *(o for o, key in keys.items() if key in self.swept)])
        return " ".join([name, *(o for o, key in keys.items() if key not in _NOT_IN_NAMES)])


def run_payload(record: RunRecord, folder: Path, naming: RunNaming) -> RunPayload:
    """Build a run's payload, without results. A run that has not ended counts as killed."""
    tags = {**record.provenance, "experiment": record.name, "folder": record.folder}
    keys = map(key_of, naming.swept or record.overrides)
    tags[OVERRIDES_TAG] = " ".join(key for key in keys if naming.swept or key not in _NOT_IN_NAMES)
    name = naming.run_name(record.name, record)
    return RunPayload(
        id=record.id,
        experiment=naming.experiment or record.name,
        status=_STATUS.get(record.status, "KILLED"),
        started=record.started,
        ended=record.ended or time.time(),
        run=RunContent(name=name, params=_settings(record), tags=tags),
        group=record.sweep,
        folder=record.folder,
        files=artifacts(folder, _logs_models(record)),
        given_run=given_run(),
        destination=_destination(),
        shared_tags=_commit_tags(record),
        datasets=list(_datasets(record)),
    )


def sweep_payload(sweep: str, records: Sequence[RunRecord], naming: RunNaming) -> RunPayload:
    """Build a sweep's payload, without results. Until it is completed, it counts as killed."""
    swept = {
        key: ",".join(dict.fromkeys(values_of(record.overrides).get(key, "") for record in records))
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
        folder=str(Path(records[0].folder).parent),
        destination=_destination(),
        shared_tags=_commit_tags(records[0]),
        datasets=list(dict.fromkeys(each for record in records for each in _datasets(record))),
    )


def _destination() -> Destination:
    """A relative tracking URI must not follow hydra.job.chdir."""
    return current_destination(HydraConfig.get().runtime.cwd if HydraConfig.initialized() else "")


def _logs_models(record: RunRecord) -> bool:
    """Only the options tell hmmlab's setting from one of the same name in a user's experiment."""
    if not record.config.get("log_models") or not record.settings:
        return False
    return yaml_content(record.settings)["options"].get("log_models", False)


def _commit_tags(record: RunRecord) -> dict[str, str]:
    """The commit of the user's project, or else that of hmmlab."""
    if not (checkout := record.git.get("project") or record.git.get("hmmlab")):
        return {}
    tags = {"commit": checkout["commit"], "dirty": str(checkout["dirty"]).lower()}
    tags["repoURL"] = without_credentials(checkout.get("remote") or "")
    return {f"mlflow.source.git.{name}": value for name, value in tags.items() if value}


def _datasets(record: RunRecord) -> Iterator[LoggedDataset]:
    """The corpora that the run could read, each named for its own folder or file if it has one."""
    root = os.path.abspath(os.path.expanduser(str(record.config.get("data_root"))))
    for name, corpus in record.data.items():
        if (node := record.graph.get(name)) and corpus["digest"]:
            path, reader = corpus["path"], node["function"].rpartition(".")[2]
            yield LoggedDataset(
                name=reader if path in ("", root) else Path(path).name,
                digest=corpus["digest"],
                source=path,
                context=str(node["labels"].get("task", name)),
            )


def artifacts(folder: Path, with_models: bool = False) -> dict[str, int]:
    """List the folder's files that are uploaded to MLflow, with their modification times.

    They are all that hmmlab wrote there, but for audio and the outputs `files` and `models`.
    """
    left_out = ("files", "audio") if with_models else ("files", "audio", "models")
    names = [name for name in generated_files(folder) if name.partition("/")[0] not in left_out]
    files = {name: folder / name for name in [*names, *_UNLISTED_FILES] if not _is_audio(name)}
    return {name: file.stat().st_mtime_ns for name, file in files.items() if file.is_file()}


def _is_audio(name: str) -> bool:
    kind = mimetypes.guess_type(name)[0] or ""
    return kind.startswith(("audio/", "video/")) or name.lower().endswith(_AUDIO_SUFFIXES)


def add_claims(run: RunContent, claims: pd.DataFrame) -> None:
    """Add a claims.csv's outcomes and verdicts as tags, and its effects and p as metrics."""
    if claims.empty:
        return
    for row in claims.to_dict("records"):
        numbers = {name: float(row[name]) for name in _CLAIM_METRICS if pd.notna(row.get(name))}
        run.metrics |= {f"claim/{row['claim']}/{name}": value for name, value in numbers.items()}
    for column, prefix in {"verdict": "claim", "outcome": "outcome"}.items():
        if column in claims:  # a table of an earlier release has no outcomes
            words = claims.set_index("claim")[column]
            run.tags |= {f"{prefix}.{name}": str(word) for name, word in words.items()}
            counts = Counter(words).most_common()
            run.tags[f"{column}s"] = ", ".join(f"{count} {word}" for word, count in counts)


def add_results(
    payload: RunPayload,
    plan: Plan,
    results: Results,
    summary: Summary,
    metric: SelectionMetric | None = None,
) -> None:
    """Add the claims, error rates and training curves, and a child run for each system.

    Each variant of a system, such as a training size, gets a child of its own.
    """
    parent, children = payload.run, payload.children
    add_claims(parent, summary.claims)
    if metric:
        rates = {metric.measure: metric.error_rate, f"dev_{metric.measure}": metric.dev_error_rate}
        parent.metrics |= {name: rate for name, rate in rates.items() if not math.isnan(rate)}

    def add_child(labels: dict[str, str]) -> RunContent:
        params = parent.params | _stage_settings(plan, labels) | labels
        child = RunContent(name=system_name(labels), params=params, tags=results.provenance)
        children.append(child)
        return child

    def children_with(labels: dict[str, str]) -> list[RunContent]:
        """A training curve serves all the variants that differ only after training."""
        return [c for c in children if labels.items() <= c.params.items()] or [add_child(labels)]

    for labels, rows in _by_system(summary.results):
        child = add_child(labels)
        for measure in result_measures(rows):
            name, rate = measure.name, measure.pooled(rows)
            child.metrics |= {name: rate} | {n: float(rows[n].sum()) for n in measure.columns}
            parent.metrics[f"{name}/{child.name}"] = rate
            for row in rows.to_dict("records") if len(rows) > 1 else ():
                child.metrics[f"{name}/{row['corpus']}/{row['condition']}"] = row[name]
    for labels, rows in _by_system(summary.dev_results):
        for child in children_with(labels):
            child.metrics |= {
                f"dev_{each.name}": each.pooled(rows) for each in result_measures(rows)
            }
    for row in summary.test_set_results.to_dict("records"):
        name = f"test_sets/{row['test_set']}/error_rate"
        parent.metrics[f"{name}/{row['system']}"] = float(row["error_rate"])
        for child in (child for child in children if child.name == row["system"]):
            child.metrics[name] = float(row["error_rate"])
    axes = ["system", *(axis for labels in system_labels(summary.results) for axis in labels)]
    for labels, name, curve in _curves(results, dict.fromkeys(axes)):
        for child in children_with(labels):
            child.curves[name] = curve
    # The runs that a user ticks to compare are mostly these, not their children.
    for child in children:
        prefix = f"{child.name}/" if len(children) > 1 else ""
        parent.curves |= {prefix + name: curve for name, curve in child.curves.items()}
        if child.params.get("system") == results.name:  # it would be named like its parent
            child.name = f"system {child.name}"


def _by_system(totals: pd.DataFrame) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    """The labels of each system, or of each of its variants, with its rows."""
    labels = system_labels(totals)
    for system in {system_name(each): each for each in labels}.values():
        chosen = [each == system for each in labels]
        yield system, totals if all(chosen) else totals[chosen]


def _settings(record: RunRecord) -> dict[str, str]:
    """The overrides, the groups' options, and the settings outside the graph and the report."""
    groups = {k: v for k, v in record.choices.items() if "/" not in k and k not in _NOT_SETTINGS}
    given = groups | values_of(record.overrides)
    settings = dict(_flattened({k: v for k, v in record.config.items() if k not in _NOT_SETTINGS}))
    chosen = {key: settings.get(key, value) for key, value in given.items() if key != "output"}
    return dict(list(settings.items())[:_MAX_PARAMS]) | chosen


def _flattened(mapping: dict, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in mapping.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", label_text(value)


def _stage_settings(plan: Plan, labels: dict[str, str]) -> dict[str, str]:
    """The parameters of every stage behind the system's errors."""
    tests = (
        item.link.instance
        for item in plan.graph.outputs.get("errors", [])
        if all(as_key(item.labels.get(axis)) == key for axis, key in labels.items())
    )
    values: dict[str, set[str]] = defaultdict(set)
    for instance in ancestors(tests):
        for name, value in plan.steps[instance].params.items():
            values[f"stage.{instance.node}.{name}"].add(str(value))
    return {name: " | ".join(sorted(texts)) for name, texts in sorted(values.items())}


def _curves(results: Results, axes: Iterable[str]) -> Iterator[tuple[dict[str, str], str, list]]:
    """The labels of `axes`, a metric's name, and its curve: the mean over all other labels."""
    if not results.outputs.get("history") or not results.is_table("history"):
        return
    table = results.table("history")
    if not {"system", "epoch"} <= set(table):
        return
    labels = {"epoch", *(name for item in results.outputs["history"] for name in item.labels)}
    measures = [name for name in table.select_dtypes("number") if name not in labels]
    names = ["task"] if "task" in table and table["task"].nunique() > 1 else []
    names += ["trainer"] if "trainer" in table else []
    axes = [axis for axis in axes if axis in table]
    columns = {axis: list(map(as_key, table[axis].tolist())) for axis in axes}
    rows = list(zip(*columns.values(), *(table[name].tolist() for name in names), strict=True))
    epochs = pd.to_numeric(table["epoch"], errors="coerce").to_numpy(float, na_value=np.nan)
    values = {measure: table[measure].to_numpy(float, na_value=np.nan) for measure in measures}
    of_systems = (number for number, system in enumerate(columns["system"]) if system)
    for keys, numbers in group_by(of_systems, rows.__getitem__).items():
        system = {axis: key for axis, key in zip(axes, keys, strict=False) if key}
        for measure in () if any(map(pd.isna, keys)) else measures:
            curve = _means(epochs[numbers], values[measure][numbers])
            yield system, "/".join(map(str, [*keys[len(axes) :], measure])), curve


def _means(epochs: np.ndarray, values: np.ndarray) -> list[tuple[int, float]]:
    """Each epoch that has any value, with their mean."""
    known = ~(np.isnan(epochs) | np.isnan(values))
    steps, step_of = np.unique(epochs[known], return_inverse=True)
    means = np.bincount(step_of, values[known]) / np.bincount(step_of)
    return list(zip(map(int, steps), means.tolist(), strict=True))
