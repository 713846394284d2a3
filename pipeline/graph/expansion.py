"""Expands an experiment's nodes and outputs (docs/experiments.md) into instances."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

from ..messages import ShortRepr, hint
from ..storage.seconds import SECONDS
from .builder import GraphSpec, as_input
from .instances import (
    InputLinks,
    InputMatcher,
    Instance,
    Link,
    instance_name,
    merge_axes,
    select,
)
from .recipes import NodeError, call_recipes, resolve
from .templates import Axes, Reference, UnknownAxis, fill, fill_top, parse_reference

MAX_INSTANCES = 200_000
_USE_KEYS = ("stage", "inputs", "gather", "params", "keep")
_NODE_KEYS = (*_USE_KEYS, "for_each", "use", "source", "recipe")


@dataclass(frozen=True)
class OutputItem:
    """One item of an output: a link to a result, with its labels."""

    labels: dict[str, Any]
    link: Link


@dataclass(frozen=True)
class ExperimentGraph(ShortRepr):
    """An experiment's instances, each after its inputs and none dropped, and its outputs.

    `dropped` has, for each output, the known labels of the items that a dropped instance costs it.
    """

    instances: list[Instance]
    outputs: dict[str, list[OutputItem]]
    dropped: dict[str, list[dict[str, Any]]] = field(default_factory=dict)


def expand(
    nodes: Any,
    outputs: Any,
    built_in: Mapping[str, list[Instance]],
    libraries: tuple[str, str] = ("", ""),
) -> ExperimentGraph:
    """Expand each node into an instance for each combination of its axes, and link the outputs.

    `libraries` are the packages of the stages and of the recipes. A written output replaces one of
    the same name that recipes added.
    """
    spec = call_recipes(_mapping(nodes, "graph"), *libraries)
    expansion = _Expansion(spec, built_in)
    for name in spec.nodes:
        expansion.instances_of(name)
    items, dropped, written = {}, {}, _mapping(outputs, "outputs")
    for name, entries in (written | spec.outputs | written).items():
        try:
            every = list(expansion.output_items(entries))
        except ValueError as error:
            raise ValueError(f"outputs.{name}: {error}") from None
        items[name] = [item for item in every if not item.link.instance.dropped]
        dropped[name] = [item.labels for item in every if item.link.instance.dropped]
    return ExperimentGraph([each for each in expansion.ordered if not each.dropped], items, dropped)


class _Expansion:
    def __init__(self, spec: GraphSpec, built_in: Mapping[str, list[Instance]]) -> None:
        if taken := {*spec.written, *spec.calls} & built_in.keys():
            raise ValueError(f"graph.{taken.pop()}: this name belongs to a built-in node")
        self.spec, self.nodes = spec, spec.nodes
        self.ordered = [instance for instances in built_in.values() for instance in instances]
        self._built_in, self._instances = built_in, dict(built_in)
        self._expanding: list[str] = []
        self._candidates: dict[tuple, InputMatcher] = {}

    def instances_of(self, name: str) -> list[Instance]:
        # A node may build on its own earlier instances, but not by way of another node.
        if name in self._expanding and not (name == self._expanding[-1] and self._instances[name]):
            cycle = [*self._expanding[self._expanding.index(name) :], name]
            raise NodeError(f"graph: there is a cycle: {' -> '.join(cycle)}")
        if name in self.spec.calls:
            return [each for key in self.spec.calls[name] for each in self.instances_of(key)]
        if name not in self._instances:
            if name not in self.nodes:
                names = {*self.spec.written, *self.spec.calls, *self._built_in}
                raise ValueError(f"there is no node '{name}'{hint(name, sorted(names))}")
            self._expanding.append(name)
            self._instances[name] = []
            self._expand_node(name)
            self._expanding.pop()
            if not self._instances[name]:
                self._instances[name].append(Instance(name.partition("[")[0], {}, dropped=True))
        return self._instances[name]

    def _expand_node(self, key: str) -> None:
        if self.nodes[key] is None:
            return
        axes: Axes = {}
        name = key.partition("[")[0]
        try:
            node = _mapping(self.nodes[key], "a node", _NODE_KEYS)
            if self.spec.calls and not node.keys() & {"stage", "use"}:
                near = hint(name, self.spec.calls)
                raise ValueError(f"it names no stage, and no recipe adds such a node{near}")
            for axes in _combinations(node.get("for_each")):
                instances = list(self._instantiate(name, node, axes))
                for instance in instances:
                    instance.recipe = self.spec.recipe_of.get(key, "")
                self._instances[key] += instances
                self.ordered += instances
        except NodeError:
            raise
        except ValueError as error:
            raise NodeError(f"graph.{instance_name(name, axes)}: {error}") from None

    def _instantiate(self, name: str, node: dict[str, Any], node_axes: Axes) -> Iterator[Instance]:
        layers = [_mapping(fill_top(node.get("use"), node_axes), "use", _USE_KEYS), node]
        stage = node.get("stage") or layers[0].get("stage")
        wanted: dict[str, tuple[str, Any]] = {}
        for layer, kind in product(layers, ("inputs", "gather")):
            for argument, spec in _mapping(fill_top(layer.get(kind), node_axes), kind).items():
                wanted[fill(argument, node_axes)] = kind, spec
        count = 0
        unmatched: list[str] = []
        for axes, inputs in self._join(node_axes, {}, wanted, unmatched):
            count += 1
            if len(self.ordered) + count > MAX_INSTANCES:
                raise ValueError(f"the graph has more than {MAX_INSTANCES:,} instances")
            if any(not s or (isinstance(s, Link) and s.instance.dropped) for s in inputs.values()):
                yield Instance(name, axes, dropped=True)
                continue
            params: dict[str, Any] = {}
            for layer in layers:
                params |= _mapping(fill(layer.get("params"), axes), "params")
            function = fill(stage, axes)
            if not isinstance(function, str):
                raise ValueError("'stage' must be the dotted name of a function")
            instance = Instance(name, axes, function, params, inputs, bool(node.get("source")))
            if not isinstance(keep := node.get("keep", layers[0].get("keep", True)), bool):
                raise ValueError(f"'keep' must be true or false, not {keep!r}")
            instance.keep = keep
            if node.get("source") == "auto":
                instance.source = all(link.instance.source for link in instance.links())
            yield instance
        if not count:
            raise ValueError(unmatched[0])

    def _join(
        self, axes: Axes, inputs: dict[str, InputLinks], wanted: dict, unmatched: list[str]
    ) -> Iterator[tuple[Axes, dict]]:
        """Every way to supply the `wanted` arguments that agrees with `axes`."""
        if not wanted:
            yield axes, inputs
            return
        argument, kind, spec = _first_fillable(wanted, axes)
        rest = {name: value for name, value in wanted.items() if name != argument}
        if spec is None:
            yield from self._join(axes, inputs, rest, unmatched)
            return
        if kind == "inputs" and isinstance(spec, str):
            kind, spec = self._resolved(spec)
        if kind == "inputs" and _is_dict_of_nodes(spec):
            members = {(argument, label): (kind, member) for label, member in spec.items()}
            for joined, found in self._join(axes, {}, members, unmatched):
                kept = {key[1]: link for key, link in found.items() if not link.instance.dropped}
                yield from self._join(joined, {**inputs, argument: kept}, rest, unmatched)
            return
        candidates = self._candidates_for(kind, argument, spec)
        matches = candidates.matching(axes)
        if not matches and not unmatched:
            unmatched.append(f"{kind}.{argument} has no {candidates.mismatch(axes)}")
        for inherited, links in matches:
            more = {**inputs, argument: links}
            yield from self._join(merge_axes(axes, inherited), more, rest, unmatched)

    def _candidates_for(self, kind: str, argument: str, spec: Any) -> InputMatcher:
        over = None
        if kind == "gather":
            spec = _mapping(spec, f"gather.{argument}", ("from", "over"))
            over, spec = spec.get("over"), spec.get("from")
            if not over:
                raise ValueError(f"gather.{argument} needs 'over', a list of axes")
            over = tuple(map(str, over if isinstance(over, list) else [over]))
        reference = self._resolved(spec)[1] if isinstance(spec, str) else spec
        if not isinstance(reference, Reference):
            raise ValueError(f"{kind}.{argument} must name a node, not {spec!r}")
        instances = self.instances_of(reference.node)
        key = reference, over, len(instances)
        if key not in self._candidates:
            self._candidates[key] = InputMatcher(instances, reference, over)
        return self._candidates[key]

    def _resolved(self, text: str) -> tuple[str, Any]:
        """The kind and form of the input that a written reference stands for."""
        if not (found := as_input(resolve(parse_reference(text), self.spec.results))):
            raise ValueError(f"{text} is neither a node nor a dict of nodes")
        return found

    def output_items(self, entries: Any) -> Iterator[OutputItem]:
        for entry in entries if isinstance(entries, list) else [entries]:
            if entry is None:
                continue
            entry = _mapping(entry, "each entry", ("from", "seconds_of", "labels"))
            given = [entry[key] for key in ("from", "seconds_of") if key in entry]
            given = [self._resolved(one)[1] if isinstance(one, str) else one for one in given]
            if list(map(type, given)) != [Reference]:
                raise ValueError("each entry needs 'from', a reference to a node, or 'seconds_of'")
            reference = given[0]
            attributes = reference.attributes if "from" in entry else (SECONDS,)
            for instance in select(self.instances_of(reference.node), reference):
                try:
                    labels = _mapping(fill(entry.get("labels"), instance.axes), "labels")
                except ValueError:
                    if not instance.dropped:  # which may lack axes
                        raise
                    labels = {}
                yield OutputItem(instance.labels | labels, Link(instance, attributes))


def _is_dict_of_nodes(spec: Any) -> bool:
    return isinstance(spec, dict) and {*map(type, spec.values())} == {Reference}


def _first_fillable(wanted: dict[str, tuple[str, Any]], axes: Axes) -> tuple[str, str, Any]:
    """A reference may use an axis that only a later input brings."""
    errors = []
    for argument, (kind, spec) in wanted.items():
        try:
            return argument, kind, fill(spec, axes)
        except UnknownAxis as error:
            errors.append(error)
    raise errors[0]


def _combinations(for_each: Any) -> Iterator[Axes]:
    choices = {}
    for axis, values in _mapping(for_each, "for_each").items():
        if isinstance(values, dict):
            choices[axis] = list(values.items())
        elif isinstance(values, list):
            labels = [_label(axis, value) for value in values]
            if len(set(labels)) < len(labels):
                raise ValueError(f"for_each.{axis} has a value twice")
            choices[axis] = [(label, label) for label in labels]
        elif values is not None:
            choices[axis] = [(values, values)]
    if prod(map(len, choices.values())) > MAX_INSTANCES:
        raise ValueError(f"for_each makes more than {MAX_INSTANCES:,} instances")
    return (dict(zip(choices, chosen, strict=True)) for chosen in product(*choices.values()))


def _label(axis: str, value: Any) -> Any:
    if isinstance(value, dict):
        raise ValueError(
            f"for_each.{axis}: values with fields need labels, as in {{small: {value}}}"
        )
    return tuple(_label(axis, item) for item in value) if isinstance(value, list) else value


def _mapping(value: Any, what: str, keys: Collection[str] | None = None) -> dict[Any, Any]:
    if value is None:
        return {}
    if not isinstance(value, dict):
        raise ValueError(f"{what} must be a mapping, not {value!r}")
    for key in value:
        if keys is not None and key not in keys:
            raise ValueError(f"{what} has the unknown key '{key}'{hint(key, keys)}")
    return value
