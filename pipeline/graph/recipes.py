"""Calls the recipes that an experiment's nodes name, each after those whose results it takes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..messages import cause_of, hint
from .builder import GraphBuilder, GraphSpec, Node
from .failures import failing_lines
from .functions import find_stage
from .templates import Reference, fill, parse_reference

_RECIPE_KEYS = ("recipe", "inputs", "params")


class NodeError(ValueError):
    """An error whose message already names its node."""


def recipe_nodes(nodes: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Select the nodes that name a recipe."""
    return {k: node for k, node in nodes.items() if isinstance(node, dict) and "recipe" in node}


def call_recipes(nodes: Mapping[str, Any], stages: str, recipes: str) -> GraphSpec:
    """Return the written nodes together with those that their recipes add.

    `stages` and `recipes` are the packages to which their dotted names are relative.
    """
    spec, pending = GraphSpec(nodes, stages), recipe_nodes(nodes)

    def call(name: str, callers: list[str]) -> None:
        if name in callers:
            raise NodeError(f"graph: there is a cycle: {' -> '.join([*callers, name])}")
        try:
            inputs = _references(pending[name])
            for reference in inputs.values():
                if reference.node in pending:
                    call(reference.node, [*callers, name])
            left_out = {key for key, node in {**nodes, **spec.nodes}.items() if node is None}
            if any(reference.node in left_out for reference in inputs.values()):
                spec.nodes[name] = None
            else:
                spec.results[name] = _call(name, spec, inputs, recipes)
        except NodeError:
            raise
        except ValueError as error:
            raise NodeError(f"graph.{name}: {error}") from None
        del pending[name]

    while pending:
        call(next(iter(pending)), [])
    taken = {*spec.calls, *spec.results}
    spec.nodes = {name: node for name, node in nodes.items() if name not in taken} | spec.nodes
    return spec


def resolve(reference: Reference, results: Mapping[str, Any]) -> Any:
    """Return a reference as a `Node`, or if it names a recipe, that part of the recipe's result."""
    if reference.node not in results:
        return Node(reference)
    value, name = results[reference.node], reference.node
    for attribute in reference.attributes:
        if isinstance(value, Node):
            value = Node.__getattr__(value, attribute)
        elif attribute in (parts := _parts(value)):
            value = parts[attribute]
        else:
            raise ValueError(f"the result of {name} has no '{attribute}'{hint(attribute, parts)}")
    if reference.selection and not isinstance(value, Node):
        raise ValueError(f"labels select from a node, but the recipe of {name} returns no node")
    return value.where(**dict(reference.selection)) if reference.selection else value


def _parts(value: Any) -> Mapping[str, Any]:
    if isinstance(value, Mapping):
        return value
    return value._asdict() if hasattr(value, "_asdict") else getattr(value, "__dict__", {})


def _references(node: dict[str, Any]) -> dict[str, Reference]:
    for key, value in node.items():
        if key not in _RECIPE_KEYS:
            raise ValueError(f"a node with a recipe has only inputs and params, and no '{key}'")
        if not isinstance(value, str if key == "recipe" else dict | None):
            kind = "the dotted name of a function" if key == "recipe" else "a mapping"
            raise ValueError(f"'{key}' must be {kind}, not {value!r}")
    inputs = {k: text for k, text in (node.get("inputs") or {}).items() if text is not None}
    return {argument: parse_reference(str(text)) for argument, text in inputs.items()}


def _call(name: str, spec: GraphSpec, inputs: dict[str, Reference], library: str) -> Any:
    node = spec.written[name]
    recipe = find_stage(node["recipe"], library, kind="recipe")
    if not recipe.arguments:
        raise ValueError(f"{recipe.name} must take the GraphBuilder as its first argument")
    recipe = replace(recipe, arguments=dict(list(recipe.arguments.items())[1:]))
    params = recipe.bind(fill(node.get("params") or {}, {}), inputs)
    values = {argument: resolve(reference, spec.results) for argument, reference in inputs.items()}
    try:
        return recipe.function(GraphBuilder(spec, name), **params, **values)
    except Exception as error:
        raise ValueError(cause_of(error) + failing_lines(error, recipe.module)) from error
