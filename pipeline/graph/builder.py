"""What a recipe builds an experiment's graph with: see docs/recipes.md."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..storage.seconds import SECONDS
from .templates import Reference, label_text, literal

_NAME = re.compile(r"[\w-]+")


@dataclass(frozen=True)
class Node:
    """A reference to the result of a node. `node.model` refers to an attribute of that result."""

    _reference: Reference
    _over: tuple[str, ...] = ()

    def __getattr__(self, name: str) -> "Node":
        if name.startswith("_"):
            raise AttributeError(name)
        attributes = (*self._reference.attributes, name)
        return replace(self, _reference=replace(self._reference, attributes=attributes))

    def where(self, **labels: Any) -> "Node":
        """Select the instances with these labels, as `node[axis=label]` does in YAML."""
        selection = (*self._reference.selection, *((a, label_text(v)) for a, v in labels.items()))
        return replace(self, _reference=replace(self._reference, selection=selection))

    def gathered(self, *axes: str) -> "Node":
        """Give a stage a dict of the results by their labels on these axes, as `gather` does."""
        return replace(self, _over=axes)


@dataclass
class GraphSpec:
    """The nodes and outputs of an experiment, in the form that its YAML has.

    Each call of `GraphBuilder.add` is a node under a key such as `trained[system=small]`, and
    `calls` lists those keys by the node's name. `written` are the nodes of the configuration,
    which may override those calls. `results` holds what each recipe returned.
    """

    written: Mapping[str, Any]
    library: str
    nodes: dict[str, Any] = field(default_factory=dict)
    calls: dict[str, list[str]] = field(default_factory=dict)
    recipe_of: dict[str, str] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)
    outputs: dict[str, list[dict[str, Any]]] = field(default_factory=dict)


@dataclass(frozen=True)
class GraphBuilder:
    """Adds a recipe's nodes and outputs to the graph, under the labels that `labelled` gave it."""

    _spec: GraphSpec
    _recipe: str
    _labels: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Node:
        """Refer to all instances of a node. A node that takes them inherits their axes."""
        return Node(Reference(name, (), ()))

    def labelled(self, **labels: Any) -> "GraphBuilder":
        """Return a builder whose nodes also get these labels."""
        return replace(self, _labels={**self._labels, **labels})

    def add(self, name: str, stage: Callable[..., Any] | Node, /, **arguments: Any) -> Node:
        """Add a call of `stage` to the node `name`, and return a reference to that call alone.

        An argument that is a `Node`, or a dict of them, is an input, and any other a parameter.
        Given a node in place of a stage, it repeats that node's call with these arguments changed.
        """
        return self._add(name, stage, arguments, {})

    def add_temporary(
        self, name: str, stage: Callable[..., Any] | Node, /, **arguments: Any
    ) -> Node:
        """Add a call whose result leaves the store once it has been used, as `keep: false` does."""
        return self._add(name, stage, arguments, {"keep": False})

    def add_source(self, name: str, stage: Callable[..., Any], /, **arguments: Any) -> Node:
        """Add a call that reads external files, as `source: auto` does."""
        return self._add(name, stage, arguments, {"source": "auto"})

    def output(self, name: str, /, *nodes: Node, **labels: Any) -> None:
        """Add the nodes' results to the output `name`, with their own labels and these."""
        for node in nodes:
            if not isinstance(node, Node):
                raise ValueError(f"the output {name} takes nodes, not {node!r}")
            entry = {"from": node._reference, "labels": literal(labels)}
            self._spec.outputs.setdefault(name, []).append(entry)

    def output_seconds(self, name: str, node: Node, /, **labels: Any) -> None:
        """Add a node's CPU time to the output `name`, as `seconds_of` does."""
        self.output(name, Node(replace(node._reference, attributes=(SECONDS,))), **labels)

    def _add(
        self, name: str, stage: Callable[..., Any] | Node, arguments: dict[str, Any], flags: dict
    ) -> Node:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise ValueError(f"a call begins with the node's name, one word, and not {name!r}")
        spec, written = self._spec, self._spec.written.get(name, {})
        selection = tuple((axis, label_text(label)) for axis, label in self._labels.items())
        key = f"{name}[{','.join(sorted(map('='.join, selection)))}]"
        if key in spec.nodes:
            raise ValueError(f"{key.removesuffix('[]')} is added twice: change its name or labels")
        if written is not None and (not isinstance(written, dict) or "recipe" in written):
            raise ValueError(f"it adds a node {name}, so graph.{name} can only override that")
        if fixed := self._labels.keys() & ((written or {}).get("for_each") or {}).keys():
            raise ValueError(f"the recipe sets the labels of {name} on the axis {fixed.pop()}")
        node: dict[str, Any] | None
        node = self._call_of(stage) if isinstance(stage, Node) else {"stage": self._name_of(stage)}
        spec.nodes[key] = None
        if node is not None and written is not None:
            node = _merged(node, _as_keys(arguments), deep=False) | flags
            node["for_each"] = {axis: {label: label} for axis, label in self._labels.items()}
            spec.nodes[key] = _merged(node, written, deep=True)
        spec.calls.setdefault(name, []).append(key)
        spec.recipe_of[key] = self._recipe
        return Node(Reference(key, selection, ()))

    def _call_of(self, node: Node) -> dict[str, Any] | None:
        """The first call that `node` refers to; None if the node is left out."""
        name, spec = node._reference.node, self._spec
        if (
            call := spec.nodes.get(spec.calls.get(name, [name])[0], spec.written.get(name, ""))
        ) is None:
            return None
        if not isinstance(call, dict) or "recipe" in call:
            raise ValueError(f"{name.removesuffix('[]')} has no call of a stage to repeat")
        return {key: value for key, value in call.items() if key != "for_each"}

    def _name_of(self, stage: Any) -> str:
        name = getattr(stage, "__qualname__", "")
        if not callable(stage) or not name.isidentifier():
            raise ValueError(f"a stage is a function at the top level of a module, not {stage!r}")
        return f"{stage.__module__}.{name}".removeprefix(f"{self._spec.library}.")


def as_input(value: Any) -> tuple[str, Any] | None:
    """Tell under which key of a node a value belongs, and in what form; None for a parameter."""
    if isinstance(value, Node):
        reference, over = value._reference, list(value._over)
        return ("gather", {"from": reference, "over": over}) if over else ("inputs", reference)
    members = list(value.values()) if isinstance(value, Mapping) else value
    if isinstance(members, list | tuple) and any(isinstance(m, Node) for m in members):
        if not isinstance(value, Mapping) or not all(isinstance(m, Node) for m in members):
            raise ValueError("several nodes are passed as a dict of nodes, by their labels")
        return "inputs", {label: member._reference for label, member in value.items()}
    return None


def _as_keys(arguments: Mapping[str, Any]) -> dict[str, Any]:
    keys: dict[str, dict[str, Any]] = {}
    for argument, value in arguments.items():
        kind, form = as_input(value) or ("params", literal(value))
        keys.setdefault(kind, {})[argument] = form
    return keys


def _merged(node: dict[str, Any], changes: dict[str, Any], deep: bool) -> dict[str, Any]:
    """A changed argument may move among `inputs`, `gather` and `params`."""
    kinds, result = ("inputs", "gather", "params"), node | changes
    changed = {k: changes[k] for k in (*kinds, "for_each") if isinstance(changes.get(k), dict)}
    for kind in (*kinds, "for_each"):
        if isinstance(before := node.get(kind), dict) and (kind in changed or kind not in changes):
            moved = {name for k in kinds if k != kind for name in changed.get(k, ())}
            kept = {k: v for k, v in before.items() if kind == "for_each" or k not in moved}
            result[kind] = (_deep_merge if deep else dict.__or__)(kept, changed.get(kind, {}))
    return result


def _deep_merge(before: Any, changes: Any) -> Any:
    if not isinstance(before, dict) or not isinstance(changes, dict):
        return changes
    return before | {key: _deep_merge(before.get(key), value) for key, value in changes.items()}
