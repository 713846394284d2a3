"""`systems=[...]` and `studies=false`: removes items from the outputs of an expanded graph.

A stage that no output needs does not run.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from ...reports.names import as_key, as_list
from ...reports.results.items import Omitted, labels_match
from ...reports.results.partial import is_study, selections
from ...reports.results.selection_metric import DEV_ERRORS
from ...reports.spec import SECTIONS, entries
from ..graph.expansion import ExperimentGraph, OutputItem
from ..graph.functions import find_stage
from ..graph.instances import InputLinks, Instance, Link
from ..graph.plan import ancestors
from ..messages import hint, say
from ..modules import PROJECT
from ..storage.seconds import SECONDS

Labels = dict[str, Any]

_READ_BY_EVERY_RUN = ("errors", DEV_ERRORS, "history", "models", "files")
_SELECTION = f"{PROJECT}.stages.decoding.selection.select_on_dev"  # importing it would load Numba


class Omission:
    """A graph whose outputs are being cut down, and the items that they have lost.

    It starts with those that need a null node, or one of the `absent_roles` of the corpora.
    """

    def __init__(self, graph: ExperimentGraph, absent_roles: Collection[str]) -> None:
        self.graph = graph
        self.omitted: list[Omitted] = []
        self.stage = cache(lambda name: find_stage(name, f"{PROJECT}.stages"))
        for output, items in graph.dropped.items():
            for labels in items:
                cause = "corpus" if labels.get("task") in absent_roles else "null"
                self._record(output, labels, cause)
        self._systems = {
            *_systems_in(instance.labels for instance in graph.instances),
            *_systems_in(item.labels for item in self._items()),
        }
        self._follow_null_nodes()

    def labels_of(self, item: OutputItem) -> list[Labels]:
        """An item's labels. A table of several gathered systems counts once for each."""
        gathered = self._gathered(item)
        systems = dict.fromkeys(name for names in gathered.values() for name in names.values())
        return [item.labels | {"system": name} for name in systems] or [item.labels]

    def keep_systems(self, names: Collection[str]) -> None:
        """Keep the items of these systems, and the others if they need no further stage."""
        known = _systems_in(labels for item in self._items() for labels in self.labels_of(item))
        for name in names:
            if name not in known:
                if name in _systems_in(item.labels for item in self.omitted):
                    raise ValueError(f"systems: {name} needs a node or a study that is left out")
                tests = self.graph.outputs.get("errors", ())
                tested = _systems_in(labels for item in tests for labels in self.labels_of(item))
                near = hint(name, tested or known)
                raise ValueError(f"systems: there is no system '{name}'{near}")
        self._keep("systems", lambda _, x: "system" not in x or as_key(x["system"]) in names)

        def is_extra(item: OutputItem) -> bool:
            return "system" not in self.labels_of(item)[0] or item.link.attributes == (SECONDS,)

        needed = ancestors(item.link.instance for item in self._items() if not is_extra(item))
        for output, items in self.graph.outputs.items():
            lost = [item for item in items if is_extra(item) and item.link.instance not in needed]
            # Without a system's name, nothing could say which part of them is shown.
            if any("system" not in item.labels for item in lost):
                lost += [item for item in items if "system" not in self.labels_of(item)[0]]
            self._remove(output, lost, "systems")

    def drop_studies(self, spec: Mapping[str, Any]) -> None:
        """Remove the items that only side studies read, and those with a label of `studies`."""
        read: dict[str, list[Mapping[str, Any]]] = {}
        has_studies = bool(spec.get("studies"))
        for section in SECTIONS:
            for entry in entries(spec, section).values():
                has_studies |= is_study(entry, spec)
                for output, where in selections(section, entry):
                    read.setdefault(output, []).extend([] if is_study(entry, spec) else [where])
        declared = {
            axis: [*map(as_key, as_list(v))] for axis, v in (spec.get("studies") or {}).items()
        }

        def is_kept(output: str, labels: Labels) -> bool:
            if any(as_key(labels.get(axis)) in keys for axis, keys in declared.items()):
                return False
            if output in _READ_BY_EVERY_RUN or output not in read:
                return True
            return any(labels_match(labels, where) for where in read[output])

        if not has_studies:
            say("warning: studies=false has no effect: the report declares no side study")
        self._keep("studies", is_kept)

    def _follow_null_nodes(self) -> None:
        """Drop the selections that name a dropped candidate, which is merely not gathered."""
        nulled = [item.labels for item in self.omitted if item.cause == "null"]
        keys = {key for labels in nulled for key in labels.values()}
        broken: set[Instance] = set()
        needed = ancestors(item.link.instance for item in self._items())
        for instance in filter(needed.__contains__, self.graph.instances):
            lacking = self._lacking_candidates(instance)
            if unknown := [label for label in lacking if as_key(label) not in keys]:
                raise ValueError(f"graph.{instance.name}: '{unknown[0]}' is not a candidate")
            if lacking or (broken and any(link.instance in broken for link in instance.links())):
                broken.add(instance)
        for output, items in self.graph.outputs.items():
            self._remove(output, [item for item in items if item.link.instance in broken], "null")
            for system in _systems_in(nulled) if any(map(self._gathered, items)) else ():
                self._record(output, {"system": system}, "null")

    def _lacking_candidates(self, instance: Instance) -> list[Any]:
        candidates, among = instance.inputs.get("candidates"), instance.params.get("among")
        if not isinstance(candidates, dict) or not isinstance(among, list):
            return []
        is_selection = self.stage(instance.stage).dotted == _SELECTION
        return [label for label in among if label not in candidates] if is_selection else []

    def _gathered(self, item: OutputItem) -> dict[str, dict[Any, str]]:
        """The system of each member of the inputs through which an item's table gathers them."""
        instance, gathered = item.link.instance, {}
        if "system" in item.labels or item.link.attributes:
            return {}
        for argument, links in instance.inputs.items():
            if isinstance(links, dict):
                names = {key: _system_of(key, link) for key, link in links.items()}
                if self._systems.issuperset(names.values()):
                    gathered[argument] = names
        # A stage that selects one of them would give another answer with fewer.
        returns = gathered and self.stage(instance.stage).annotations.get("return", pd.DataFrame)
        return gathered if returns is pd.DataFrame else {}

    def _keep(self, cause: str, is_kept: Callable[[str, Labels], bool]) -> None:
        replaced = set()
        for output, items in self.graph.outputs.items():
            kept_items = []
            for item in items:
                every = self.labels_of(item)
                kept = [labels for labels in every if is_kept(output, labels)]
                for labels in every:
                    if labels not in kept:
                        self._record(output, labels, cause)
                if kept and kept != every:
                    replaced.add(item.link.instance)
                    item = self._with_systems(item, [labels["system"] for labels in kept])
                kept_items += [item] * bool(kept)
            self._set(output, kept_items)
        # The whole has the same name as its part, so it stays only if something refers to it.
        replaced -= {link.instance for each in self.graph.instances for link in each.links()}
        replaced -= {item.link.instance for item in self._items()}
        instances = [instance for instance in self.graph.instances if instance not in replaced]
        self.graph = replace(self.graph, instances=instances)

    def _with_systems(self, item: OutputItem, systems: Collection[str]) -> OutputItem:
        whole = item.link.instance
        inputs: dict[str, InputLinks] = dict(whole.inputs)
        for argument, names in self._gathered(item).items():
            links: Any = inputs[argument]
            inputs[argument] = {key: links[key] for key, name in names.items() if name in systems}
        part = replace(whole, inputs=inputs)
        self.graph = replace(self.graph, instances=[*self.graph.instances, part])
        return replace(item, link=Link(part))

    def _remove(self, output: str, lost: list[OutputItem], cause: str) -> None:
        for labels in (labels for item in lost for labels in self.labels_of(item)):
            self._record(output, labels, cause)
        self._set(output, [item for item in self.graph.outputs[output] if item not in lost])

    def _set(self, output: str, items: list[OutputItem]) -> None:
        self.graph = replace(self.graph, outputs=self.graph.outputs | {output: items})

    def _record(self, output: str, labels: Labels, cause: str) -> None:
        keys = {axis: as_key(label) for axis, label in labels.items() if label is not None}
        self.omitted.append(Omitted(output, keys, cause))

    def _items(self) -> Iterator[OutputItem]:
        return (item for items in self.graph.outputs.values() for item in items)


def _systems_in(every: Iterable[Labels]) -> list[str]:
    return list(dict.fromkeys(as_key(labels["system"]) for labels in every if "system" in labels))


def _system_of(key: Any, link: Link) -> str:
    """Gathered over several axes, a member has a tuple of labels as its key."""
    system = link.instance.labels.get("system")
    return as_key(system if isinstance(key, tuple) and system in key else key)
