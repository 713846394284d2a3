"""Derives, from the stages that test each system, those that measure its errors on the dev set.

A dev error is only honest if the model has not learned from dev. So these stages repeat the
system's own, except that dev never goes back into training; and what is trained on dev by
design is trained on one half of it and tested on the other. The rest is shared. What a stage does
to the dev set it declares itself (stages/declarations.py), so a user's stage counts as ours do.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, replace
from functools import cache
from typing import Any

import pandas as pd

from ...reports.results.selection_metric import DEV_ERRORS
from ...stages.corpora.splits import half_of_dev
from ...stages.declarations import DevSet, dev_set_of
from ..graph.expansion import ExperimentGraph, OutputItem
from ..graph.functions import find_stage
from ..graph.instances import InputLinks, Instance, Link, map_links
from ..graph.plan import ancestors
from ..modules import PROJECT
from .evidence import first_items


class _DevInstance(Instance):
    """An instance that is added for the dev errors. Its node is shown as dev/NODE."""


def add_dev_errors(graph: ExperimentGraph, first_only: Collection[str]) -> ExperimentGraph:
    """Add the output `dev_errors` and its stages, for the first label of the axes `first_only`.

    Raises ValueError, with the reason, if a system's dev errors cannot be derived.
    """
    derivation = _Derivation()
    items = [
        OutputItem(item.labels, replace(item.link, instance=instance))
        for item in first_items(graph.outputs["errors"], first_only)
        for instance in derivation.on_dev(item.link.instance)
    ]
    outputs = graph.outputs | {DEV_ERRORS: items}
    return replace(graph, instances=[*graph.instances, *derivation.added], outputs=outputs)


def is_derived(instance: Instance) -> bool:
    """Whether `add_dev_errors` added this instance."""
    return isinstance(instance, _DevInstance)


class _Derivation:
    def __init__(self) -> None:
        self.added: list[Instance] = []
        self._stage = cache(lambda name: find_stage(name, f"{PROJECT}.stages"))
        self._blind: dict[tuple[Instance, int | None], Instance] = {}
        self._halves: dict[tuple[Link, int], Link] = {}

    def on_dev(self, test: Instance) -> Iterator[Instance]:
        """The test's counterpart on dev: one instance, or one for each half of dev."""
        if gathered := self._gathered_tests(test):
            inputs = dict(test.inputs)
            for argument, links in gathered.items():
                inputs[argument] = {k: self._on_whole_dev(v, test) for k, v in links.items()}
            yield self._copy(test, test.params, inputs)
            return
        if not self._is_test(test):
            raise ValueError(f"{test.name} has no parameter split=test to turn to dev")
        learns = any(map(self._learns_from_dev, ancestors([test])))
        for half in (0, 1) if learns else (None,):
            inputs = self._blind_inputs(test, half)
            if half is not None:
                inputs["features"] = self._half(test, inputs, 1 - half)
            yield self._copy(test, test.params | {"split": "dev"}, inputs, half)

    def _is_test(self, instance: Instance) -> bool:
        return self._params(instance).get("split") == "test" or bool(self._gathered_tests(instance))

    def _gathered_tests(self, instance: Instance) -> dict[str, dict[Any, Link]]:
        """The inputs through which a stage without `split`, such as a selection, gathers tests."""
        return {
            argument: links
            for argument, links in instance.inputs.items()
            if isinstance(links, dict)
            and "split" not in self._params(instance)
            and all(self._is_test(link.instance) for link in links.values())
        }

    def _on_whole_dev(self, test: Link, selection: Instance) -> Link:
        first, *others = self.on_dev(test.instance)
        if others:
            raise ValueError(f"{selection.name} chooses among systems that learn from dev")
        return replace(test, instance=first)

    def _blind_to_dev(self, instance: Instance, half: int | None) -> Instance:
        """A copy that learns from no dev speech but `half`, or the instance if it is so already."""
        if (instance, half) in self._blind:
            return self._blind[instance, half]
        dev_set, params = self._dev_set(instance), instance.params
        if half is not None and not any(map(self._learns_from_dev, ancestors([instance]))):
            return self._blind_to_dev(instance, None)
        inputs = dict(instance.inputs)
        if not dev_set.ignores_splits:
            inputs = self._blind_inputs(instance, half)
        if dev_set.default_fraction and not self._params(instance).get("dev_fraction"):
            params = params | {"dev_fraction": dev_set.default_fraction}
        if half is not None and self._learns_from_dev(instance):
            inputs["features"] = self._half(instance, inputs, half)
        same = params is instance.params and inputs == instance.inputs
        blind = instance if same else self._copy(instance, params, inputs, half)
        return self._blind.setdefault((instance, half), blind)

    def _blind_inputs(self, instance: Instance, half: int | None) -> dict[str, InputLinks]:
        def blind(link: Link) -> Link:
            source = link.instance.inputs.get("dataset")
            if self._dev_set(link.instance).dissolved and isinstance(source, Link):
                return blind(Link(source.instance, source.attributes + link.attributes))
            return replace(link, instance=self._blind_to_dev(link.instance, half))

        return map_links(instance.inputs, lambda _, link: blind(link))

    def _half(self, consumer: Instance, inputs: dict[str, InputLinks], half: int) -> Link:
        if not isinstance(features := inputs.get("features"), Link):
            raise ValueError(f"{consumer.name} has no input 'features' in which to halve dev")
        if (features, half) not in self._halves:
            stage = f"{half_of_dev.__module__}.{half_of_dev.__name__}"
            whole = replace(features.instance, stage=stage, source=False)
            halved = self._copy(whole, {"half": half}, {"dataset": features}, half)
            self._halves[features, half] = Link(halved)
        return self._halves[features, half]

    def _copy(
        self,
        instance: Instance,
        params: dict[str, Any],
        inputs: dict[str, InputLinks],
        half: int | None = None,
    ) -> Instance:
        copy = _DevInstance(*(getattr(instance, field.name) for field in fields(instance)))
        copy.node = instance.node if is_derived(instance) else f"dev/{instance.node}"
        copy.axes = instance.axes | ({} if half is None else {"half": (half, half)})
        copy.params, copy.inputs = params, inputs
        self.added.append(copy)
        return copy

    def _learns_from_dev(self, instance: Instance) -> bool:
        """A table of errors can only serve to choose a setting, which is what dev is for."""
        is_table = self._stage(instance.stage).annotations.get("return") is pd.DataFrame
        return not is_table and _names_dev(self._params(instance))

    def _dev_set(self, instance: Instance) -> DevSet:
        return dev_set_of(self._stage(instance.stage).function)

    def _params(self, instance: Instance) -> dict[str, Any]:
        return self._stage(instance.stage).defaults | instance.params


def _names_dev(params: Mapping[Any, Any]) -> bool:
    nested = (value for value in params.values() if isinstance(value, Mapping))
    is_dev = isinstance(split := params.get("split"), str) and split == "dev"
    return is_dev or any(map(_names_dev, nested))
