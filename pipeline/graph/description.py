"""Describes a plan in plain values, for a run's record: its graph, its code and its data."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..storage.files import digest_of
from .content import FileDigests
from .plan import Plan, Step

_MAX_TEXT = 500


def describe_graph(plan: Plan) -> dict[str, dict[str, Any]]:
    """Describe each instance by its name, after its inputs. `RunRecord.graph` lists the fields."""
    params = {step: {k: _text(v) for k, v in step.params.items()} for step in plan.distinct}
    return {
        instance.name: {
            "node": instance.node,
            "labels": instance.labels,
            "key": step.key,
            "function": step.stage.dotted,
            "code": step.code_digest,
            "source": step.source,
            "params": params[step],
            "inputs": list(dict.fromkeys(link.instance.name for link in instance.links())),
        }
        for instance, step in plan.steps.items()
    }


def describe_code(plan: Plan) -> dict[str, str]:
    """Map each module behind the plan to its digest, and each `library NAME` to its version."""
    codes = {step.code_digest: step.code for step in plan.distinct}
    return dict(sorted(pair for code in codes.values() for pair in code.items()))


def describe_data(plan: Plan, memos: Path) -> dict[str, dict[str, str]]:
    """Give the `digest` and `path` of each corpus, and of each file among a stage's parameters.

    A corpus is named by its instance, and a file as `NODE.PARAMETER`.
    """
    files, data = FileDigests(memos / "parameters.json"), {}
    for instance, step in plan.steps.items():
        paths = dict(_paths(step))
        if not step.needs or (step.source and paths):
            digest = "" if step.failure else step.content_digest or step.key
            path = paths.get("path") or next(iter(paths.values()), "")
            if step.source or instance.node == "corpus":
                data[instance.name] = {"digest": digest, "path": str(path)}
        for name, path in () if step.source else paths.items():
            entry = {"digest": files.of_path(path)[:32], "path": str(path)}
            is_taken = data.get(f"{instance.node}.{name}", entry) != entry
            data[f"{instance.name if is_taken else instance.node}.{name}"] = entry
    return data


def _paths(step: Step) -> Iterator[tuple[str, Path]]:
    for name, value in step.params.items():
        values = list(value.values()) if isinstance(value, Mapping) else value
        is_many = isinstance(values, list | tuple)
        for number, each in enumerate(values if is_many else [value]):
            if isinstance(each, Path) or (isinstance(each, str) and Path(each) in step.files):
                yield f"{name}.{number}" if is_many else name, Path(each)


def _text(value: Any) -> str:
    """A long value counts by its digest alone, since a secret that was cut could not be masked."""
    text = str(sorted(value, key=repr) if isinstance(value, set | frozenset) else value)
    return text if len(text) <= _MAX_TEXT else f"(a long value, {digest_of(text)[:12]})"
