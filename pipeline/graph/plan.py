"""Checks every instance, reads the sources, and gives each step its cache key."""

import os
import pickle
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

from ..interrupts import unwrapping_interrupts
from ..messages import ShortRepr, cause_of, say_each
from ..modules import PROJECT
from ..storage.deserialize import attribute_of
from ..storage.files import digest_of
from ..storage.seconds import SECONDS
from ..storage.serialize import Serializer
from ..storage.store import Store
from ..storage.values import FORMAT
from .code import code_digests
from .content import FileDigests, FileState
from .expansion import ExperimentGraph
from .failures import failing_lines
from .functions import Stage, find_stage
from .instances import Instance, Link
from .untracked import untracked_dependencies

Address = tuple[str, tuple[str, ...]]
"""A key, and the attributes to take from its result."""


@dataclass(eq=False)
class Step(ShortRepr):
    """One computation, which all instances with the same key share.

    A source has its `value` already, or else a `failure`: its cause and traceback.
    """

    name: str
    stage: Stage
    params: dict[str, Any]
    key: str = ""
    location: str = ""
    inputs: dict[str, Address | dict[Any, Address]] = field(default_factory=dict)
    needs: list["Step"] = field(default_factory=list)
    code: dict[str, str] = field(default_factory=dict)
    code_digest: str = ""
    source: bool = False
    value: Any = None
    seconds: float = 0.0
    failure: tuple[str, str] | None = None
    files: list[Path] = field(default_factory=list)
    keep: bool = True
    error: Exception | None = None
    """The exception behind a source's `failure`."""
    digests: FileDigests | None = None
    """Those of the files that a source has read. A source that takes its result shares them."""
    file_states: dict[Path, FileState] = field(default_factory=dict)
    """The files that the key was made from: those in the parameters, or in a source's value."""
    content_digest: str = ""
    """That of a source's value alone. Its key also covers the code of the value's classes."""
    class_modules: tuple[str, ...] = ()
    """The modules that define those classes."""

    @property
    def failing_lines(self) -> str:
        """The lines of the user's code at which a source failed, each after a newline."""
        return failing_lines(self.error, self.stage.module) if self.error else ""


@dataclass(frozen=True)
class Plan(ShortRepr):
    """An experiment's graph, and the step of each instance that the outputs need.

    In `steps`, each instance comes after its inputs. `source_calls` are all the sources that the
    planner has called, in order, also those that only gave another one's value.
    """

    graph: ExperimentGraph
    steps: dict[Instance, Step]
    source_calls: tuple[Step, ...] = ()

    @property
    def distinct(self) -> list[Step]:
        """The steps without repeats, each after its inputs."""
        return list(dict.fromkeys(self.steps.values()))

    @property
    def targets(self) -> list[Step]:
        """The steps that the outputs name."""
        items = (item for items in self.graph.outputs.values() for item in items)
        return list(dict.fromkeys(self.steps[item.link.instance] for item in items))

    def missing(self, store: Store) -> list[Step]:
        """List the steps that have to be computed, in order."""
        return missing_steps(self.distinct, self.targets, store)

    def addresses(self) -> dict[str, list[dict[str, Any]]]:
        """Give the labels, key and attributes of each item of each output."""
        return {
            name: [
                {
                    "labels": item.labels,
                    "key": self.steps[item.link.instance].key,
                    "attributes": item.link.attributes,
                }
                for item in items
            ]
            for name, items in self.graph.outputs.items()
        }


def missing_steps(steps: Sequence[Step], targets: Iterable[Step], store: Store) -> list[Step]:
    """List the steps to compute, in order. The inputs of a stored result are not looked at."""
    wanted, missing = set(targets), []
    for step in reversed(steps):
        if step in wanted and not store.holds(step.key, step.location):
            missing.append(step)
            wanted.update(step.needs)
    return missing[::-1]


def load_inputs(inputs: dict, load: Callable[[str, tuple[str, ...]], Any]) -> dict[Any, Any]:
    """Replace each address among a step's inputs, gathered ones too, by `load(*address)`."""
    return {
        name: load_inputs(address, load) if isinstance(address, dict) else load(*address)
        for name, address in inputs.items()
    }


def ancestors(instances: Iterable[Instance]) -> set[Instance]:
    """Return these instances and all that they depend on."""
    visited, pending = set(), list(instances)
    while pending:
        if (instance := pending.pop()) not in visited:
            visited.add(instance)
            pending += (link.instance for link in instance.links())
    return visited


class Planner:
    """Makes plans from graphs. The plans of one planner share their identical steps.

    It does not read again what hmmlab's own sources have read for an `earlier` planner.
    """

    def __init__(self, library: str, memos: Path, earlier: "Planner | None" = None) -> None:
        self._library = library
        self._memos = memos
        self._code: dict[str, tuple[dict[str, str], str]] = {}
        self._by_call: dict[str, Step] = {}
        self._by_key: dict[str, Step] = {}
        self._inspected: set[str] = set()
        self._sources: dict[tuple[str, str], Step] = {}
        self._earlier_sources = earlier._sources if earlier else {}

    def check(self, graph: ExperimentGraph) -> None:
        """Check each stage's arguments, without reading any source."""
        list(_check(graph, self._library))

    def plan(self, graph: ExperimentGraph) -> Plan:
        """Plan a graph. Nothing runs, not even a source, until all of it has passed its checks."""
        checked = dict(_check(graph, self._library))
        needed = ancestors(item.link.instance for items in graph.outputs.values() for item in items)
        instances = list(filter(needed.__contains__, graph.instances))
        # Before any source, which may take long: the digests must be of the code just imported.
        for module in dict.fromkeys(checked[instance].stage.module for instance in instances):
            if module not in self._code:
                digests = code_digests(module, self._memos)
                self._code[module] = digests, digest_of(digests)
                self._warn_of_untracked(digests)
        files = FileDigests(self._memos / "parameters.json")
        steps: dict[Instance, Step] = {}
        for instance in instances:
            step = checked[instance]
            step.code, step.code_digest = self._code[step.stage.module]
            step.files = step.stage.files_named(step.params)
            _connect(step, instance, steps)
            call = _call_digest(step, files)
            if call not in self._by_call:
                step.key = call
                if step.source:
                    step = self._read(step)
                self._by_call[call] = self._by_key.setdefault(step.key, step)
            steps[instance] = self._by_call[call]
            steps[instance].keep |= instance.keep
        files.remember()
        return Plan(graph, steps, tuple(self._sources.values()))

    def _read(self, step: Step) -> Step:
        """Return a source with its value. So far, its key is the digest of its call."""
        known = self._earlier_sources.get(call := (step.key, step.location))
        if known and not known.failure and known.stage.module.startswith(f"{PROJECT}."):
            step = replace(known, name=step.name, needs=step.needs, keep=step.keep)
        else:
            read_source(step, self._memos)
        self._sources[call] = step
        return step

    def _warn_of_untracked(self, modules: Iterable[str]) -> None:
        for module in modules:
            if module not in self._inspected:
                self._inspected.add(module)
                say_each("warning", untracked_dependencies(module))


def _check(graph: ExperimentGraph, library: str) -> Iterator[tuple[Instance, Step]]:
    stages: dict[str, Stage] = {}
    bound: dict[object, dict[str, Any]] = {}
    for instance in graph.instances:
        try:
            if instance.stage not in stages:
                stages[instance.stage] = find_stage(instance.stage, library)
            stage = stages[instance.stage]
            instance.inputs = stage.with_current_names(instance.inputs)
            if (call := _signature(instance)) not in bound:
                bound[call] = stage.bind(stage.with_current_names(instance.params), instance.inputs)
            params = dict(bound[call])
            for link in instance.links():
                stages[link.instance.stage].check_attributes(link.attributes)
                if instance.source and not link.instance.source:
                    raise ValueError("the inputs of a source must be sources too")
        except ValueError as error:
            raise ValueError(f"graph.{instance.name}: {error}") from None
        step = Step(instance.name, stage, params, source=instance.source, keep=instance.keep)
        yield instance, step
    for name, items in graph.outputs.items():
        try:
            for link in (item.link for item in items if item.link.attributes != (SECONDS,)):
                stages[link.instance.stage].check_attributes(link.attributes)
        except ValueError as error:
            raise ValueError(f"outputs.{name}: {error}") from None


def _signature(instance: Instance) -> object:
    """What decides whether arguments fit. Pickle tells 1 from 1.0 and true, as == does not."""
    try:
        return pickle.dumps((instance.stage, instance.params, *instance.inputs))
    except Exception:  # a recipe may pass any object
        return instance


def _connect(step: Step, instance: Instance, steps: dict[Instance, Step]) -> None:
    def address(link: Link) -> Address:
        return steps[link.instance].key, link.attributes

    for argument, links in sorted(instance.inputs.items()):
        if isinstance(links, dict):
            step.inputs[argument] = {label: address(link) for label, link in links.items()}
        else:
            step.inputs[argument] = address(links)
    step.needs = list(dict.fromkeys(steps[link.instance] for link in instance.links()))


def _call_digest(step: Step, files: FileDigests) -> str:
    """The key of an ordinary step. For a source it only tells which are the same call."""
    inputs = {k: list(v.items()) if isinstance(v, dict) else v for k, v in step.inputs.items()}
    locations = {need.location for need in step.needs}
    if step.source:
        params = _source_params(step)
    else:
        try:
            content = files.of_value((step.params, step.files) if step.files else step.params)
        except (ValueError, OSError) as error:
            raise ValueError(f"graph.{step.name}: {error}") from None
        params, step.file_states = content.digest, content.files
        locations.add(content.location)
    known = sorted(filter(None, locations))
    step.location = known[0] if len(known) == 1 else digest_of(known) if known else ""
    return digest_of([FORMAT, step.stage.module, step.stage.name, step.code_digest, params, inputs])


def _source_params(step: Step) -> str:
    """A digest in which paths count by name, so that no file is read. A repr may be abridged."""
    serializer = Serializer()
    try:
        tree = serializer.encode(step.params)
    except ValueError:  # such a call is never shared
        return os.urandom(16).hex()
    return digest_of([tree, [digest_of(bytes(block)) for _, block in serializer.blocks]])


def read_source(step: Step, memos: Path) -> None:
    """Call a source, and give it its value and the key of that, or else its failure."""
    step.failure = next(filter(None, (need.failure for need in step.needs)), None)
    if step.failure:
        return
    values = {need.key: need.value for need in step.needs}
    started = time.perf_counter()
    paths = [str(value) for value in step.params.values() if isinstance(value, Path)]
    files = next((need.digests for need in step.needs if not paths), None)
    files = files or FileDigests(memos / f"files-{digest_of([step.stage.name, paths])}.json")
    step.digests = files
    try:
        inputs = load_inputs(step.inputs, lambda key, path: reduce(attribute_of, path, values[key]))
        with unwrapping_interrupts():
            step.value = step.stage.function(**step.params, **inputs)
        for need in step.needs:
            if step.value is need.value:  # only a check, so its files need no second reading
                step.key, step.location = need.key, need.location
                return
        content = files.of_value(step.value)
        classes = [code_digests(module, memos) for module in content.modules]
    except Exception as error:
        step.failure, step.error = (cause_of(error), traceback.format_exc()), error
        return
    files.remember()
    step.key, step.location = digest_of([FORMAT, content.digest, classes]), content.location
    step.file_states, step.class_modules = content.files, content.modules
    step.content_digest, step.seconds = content.digest, time.perf_counter() - started
