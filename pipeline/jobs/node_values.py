"""Gives the result of any node of a recorded run: from the store, or by computing it again."""

import re
from collections.abc import Iterable, Iterator
from contextlib import chdir, closing, nullcontext, suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ..execution.compilation import provide_kernel_cache
from ..execution.executors import local_executor
from ..execution.progress import Progress
from ..execution.threads import one_thread
from ..graph.expansion import ExperimentGraph, OutputItem
from ..graph.instances import Instance, Link, select
from ..graph.plan import Plan, ancestors
from ..graph.templates import Reference, label_text, parse_reference
from ..messages import hint, say
from ..modules import add_import_folders
from ..storage.records import RunRecord
from ..storage.store import MissingResult
from ..storage.workspace import Workspace
from .composing.settings import Settings
from .planning import corpus_instance, expand_experiment, new_planner, reload_stages
from .running import new_scheduler, worker_count
from .saved.sharing import yaml_content
from .saved.sources import code_folders

_LABEL = re.compile(r"([^=,]+)=(.*?)(?:,(?=[^=,]+=)|$)")


class _Ambiguous(ValueError):
    """A reference fits several instances."""


def node_value(record: RunRecord, text: str, workspace: Workspace) -> Any:
    """Return the result that a reference such as `trained[fold=0].history` names."""
    folder, slash, _ = text.strip().partition("[")[0].rpartition("/")  # as in dev/decoded
    reference = parse_reference(text.strip().removeprefix(folder + slash))
    reference = replace(reference, node=folder + slash + reference.node)
    keys = {row["stage"]: row["key"] for row in record.stages if row["key"].isalnum()}
    add_import_folders(code_folders(record, workspace))
    try:
        name = _find(reference, map(_instance_named, keys)).name
    except ValueError as error:
        if isinstance(error, _Ambiguous) or not record.settings:
            raise
        name = ""  # perhaps a node that no output needed
    if name:
        with suppress(MissingResult):
            return workspace.store.load(keys[name], reference.attributes)
    if not record.settings:
        raise ValueError(
            f"{name} is not in the store of {workspace.root}, and an earlier hmmlab made this run, "
            "so it cannot be computed as the run did: run the experiment again"
        )
    if not (record.is_own or record.trusted):
        raise ValueError(
            f"{name or text} is not in the store, and computing it would run the code that the run "
            "names: load the run with trust=True if you trust whoever made it"
        )
    provide_kernel_cache(workspace.memos / "numba")
    # The settings may hold relative paths.
    with one_thread(), chdir(record.cwd) if Path(record.cwd).is_dir() else nullcontext():
        plan = _plan_again(record, keys, name, reference, workspace)
        _compute(plan, record, workspace)
    return workspace.store.load(plan.targets[0].key, reference.attributes)


def _instance_named(name: str) -> Instance:
    """The inverse of `instance_name`. Only the node and the labels are set."""
    node, _, labels = name.partition("[")
    axes = {axis: (_label(text), None) for axis, text in _LABEL.findall(labels[:-1])}
    instance = Instance(node, axes)
    instance.name = name
    return instance


def _label(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            if str(number := kind(text)) == text and text != "nan":
                return number
    return text


def _find(reference: Reference, instances: Iterable[Instance]) -> Instance:
    instances = list(instances)
    if not (of_node := [instance for instance in instances if instance.node == reference.node]):
        nodes = (instance.node for instance in instances)
        raise ValueError(f"this run has no node '{reference.node}'{hint(reference.node, nodes)}")
    first, *others = chosen = select(of_node, reference)
    if others:
        choices = "; ".join(_differing_labels(chosen))
        raise _Ambiguous(
            f"{reference.node} has {len(chosen)} results here, which differ in {choices}. "
            f"Name one, such as {first.name}"
        )
    return first


def _differing_labels(instances: list[Instance]) -> Iterator[str]:
    for axis in dict.fromkeys(axis for instance in instances for axis in instance.axes):
        labels = [label_text(each.labels[axis]) for each in instances if axis in each.axes]
        if len(set(labels)) > 1 or len(labels) < len(instances):
            yield f"{axis} ({', '.join(dict.fromkeys(labels))})"


def _plan_again(
    record: RunRecord, keys: dict[str, str], name: str, reference: Reference, workspace: Workspace
) -> Plan:
    """Plan one instance, and refuse it unless it rests on the results that the run had."""
    settings = replace(_recorded_settings(record, keys), folders=code_folders(record, workspace))
    reload_stages(settings, workspace)
    instances = expand_experiment(settings)[0].instances
    target = next((i for i in instances if i.name == name), None) or _find(reference, instances)
    needed = list(filter(ancestors([target]).__contains__, instances))
    graph = ExperimentGraph(needed, {target.name: [OutputItem({}, Link(target))]})
    plan = new_planner(workspace).plan(graph)
    if name and target.name != name:
        raise ValueError(f"{name} is not in the store, and the experiment's recipes have changed")
    _refuse_changes(plan, target, record, keys)
    return plan


def _refuse_changes(plan: Plan, target: Instance, record: RunRecord, keys: dict[str, str]) -> None:
    causes: dict[Instance, Instance] = {}  # for each instance that differs, the earliest change
    for instance, step in plan.steps.items():
        if step.failure:
            cause = step.failure[0] + step.failing_lines
            raise ValueError(f"{target.name} needs {instance.name}, which now fails: {cause}")
        inherited = [causes[link.instance] for link in instance.links() if link.instance in causes]
        if instance.name in keys:
            differs = step.key != keys[instance.name]
        else:  # never needed; or the run was killed, and has recorded its keys without names
            differs = bool(inherited) if keys else step.key not in record.keys
        if differs:
            causes[instance] = next(iter(inherited), instance)
    if changed := causes.get(target):
        files = f"what {changed.name} reads" if changed.source else "a file among its parameters"
        raise ValueError(
            f"{target.name} is not in the store, and would not come out as in this run: "
            f"the code of {plan.steps[changed].stage.dotted}, a library or {files} has changed "
            "since. Run the experiment again to get today's value"
        )


def _recorded_settings(record: RunRecord, keys: dict[str, str]) -> Settings:
    stored = yaml_content(record.settings)
    settings = Settings(**{f.name: stored[f.name] for f in fields(Settings) if f.name in stored})
    optional = settings.config.get("optional_corpora") or () if keys else ()
    unread = (role for role in optional if corpus_instance(role, None).name not in keys)
    return replace(settings, corpora=settings.corpora | dict.fromkeys(unread))


def _compute(plan: Plan, record: RunRecord, workspace: Workspace) -> None:
    if not (missing := plan.missing(workspace.store)):
        return
    say(f"note: {missing[-1].name} is not in the store, so it is computed now")
    record = replace(record, import_folders=code_folders(record, workspace))
    scheduler = new_scheduler(plan.distinct, plan.targets, workspace, Progress(), [record])
    with closing(local_executor(worker_count(record.config))) as executor:
        scheduler.run(executor)
    for step, outcome in scheduler.outcomes.items():
        if outcome.status == "failed":
            raise ValueError(f"{step.name}: {outcome.cause}{outcome.lines}")
