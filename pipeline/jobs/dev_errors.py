"""Derives from each system's test errors the stages that measure its errors on the dev set.

A dev error is only honest if the model has not learned from dev. So these stages repeat the
system's own, except that dev never goes back into training; and what is trained on dev by
design is trained on one half of it and tested on the other. The rest is shared.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ...reports.results.choice import DEV_ERRORS
from ..graph.expansion import Graph, OutputItem
from ..graph.functions import Stage, find_stage
from ..graph.instances import Instance, Link, Supply
from ..graph.plan import ancestors
from ..modules import PROJECT
from .evidence import REPEATS, SEEDS, first_items

_LIBRARY = f"{PROJECT}.stages"
_PREFIX = "dev/"
_TRAIN_ON_DEV = "corpora.splits.train_on_dev"
_HALF_OF_DEV = "corpora.splits.half_of_dev"
_CROSS_VALIDATION = "corpora.splits.hold_out_speakers"
_CHOICE = "decoding.selection.choose_system"
# The stages that make a dev set, and the share that it gets where an experiment wants none.
_DEV_FRACTIONS = {"corpora.media.speech.load_speech": 0.1, _CROSS_VALIDATION: 0.2}


def with_dev_errors(graph: Graph, first_fold: bool = False) -> Graph:
    """Raises ValueError, with the reason, if a system's dev errors cannot be had this way."""
    derivation = _Derivation()
    items = [
        OutputItem(item.labels, replace(item.link, instance=instance))
        for item in first_items(graph.outputs["errors"], REPEATS if first_fold else SEEDS)
        for instance in derivation.on_dev(item.link.instance)
    ]
    return Graph([*graph.instances, *derivation.made], {**graph.outputs, DEV_ERRORS: items})


def is_derived(instance: Instance) -> bool:
    return instance.node.startswith(_PREFIX)


class _Derivation:
    def __init__(self) -> None:
        self.made: list[Instance] = []
        self._stages: dict[str, Stage] = {}
        self._blind: dict[tuple[Instance, int | None], Instance] = {}
        self._halves: dict[tuple[Link, int], Link] = {}

    def on_dev(self, test: Instance) -> Iterator[Instance]:
        """One instance, or one for each half of dev."""
        if self._name(test) == _CHOICE and isinstance(tables := test.inputs["test"], dict):
            dev = {}
            for label, link in tables.items():
                first, *more = self.on_dev(link.instance)
                if more:
                    raise ValueError(f"{test.name} chooses among systems that learn from dev")
                dev[label] = replace(link, instance=first)
            yield self._copy(test, test.params, {**test.inputs, "test": dev})
            return
        if test.params.get("split", self._stage(test).defaults.get("split")) != "test":
            raise ValueError(f"{test.name} has no parameter split=test to turn to dev")
        learns = any(map(self._learns_from_dev, ancestors([test])))
        for half in (0, 1) if learns else (None,):
            inputs = self._blind_inputs(test, half)
            if half is not None:
                inputs["features"] = self._half(test, inputs, 1 - half)
            yield self._copy(test, test.params | {"split": "dev"}, inputs, half)

    def _blind_to_dev(self, instance: Instance, half: int | None) -> Instance:
        """The instance itself if it needs no change. It may learn from `half` of dev."""
        if (instance, half) in self._blind:
            return self._blind[instance, half]
        name, params = self._name(instance), instance.params
        if half is not None and not any(map(self._learns_from_dev, ancestors([instance]))):
            return self._blind_to_dev(instance, None)
        # Cross-validation ignores all splits before it.
        inputs = dict(instance.inputs)
        if name != _CROSS_VALIDATION:
            inputs = self._blind_inputs(instance, half)
        if name in _DEV_FRACTIONS and not (self._stage(instance).defaults | params)["dev_fraction"]:
            params = params | {"dev_fraction": _DEV_FRACTIONS[name]}
        if half is not None and self._learns_from_dev(instance):
            inputs["features"] = self._half(instance, inputs, half)
        same = params is instance.params and inputs == instance.inputs
        self._blind[instance, half] = (
            instance if same else self._copy(instance, params, inputs, half)
        )
        return self._blind[instance, half]

    def _blind_inputs(self, instance: Instance, half: int | None) -> dict[str, Supply]:
        def blind(link: Link) -> Link:
            source = link.instance.inputs.get("dataset")
            if self._name(link.instance) == _TRAIN_ON_DEV and isinstance(source, Link):
                return blind(Link(source.instance, source.attributes + link.attributes))
            return replace(link, instance=self._blind_to_dev(link.instance, half))

        return {
            argument: blind(supply)
            if isinstance(supply, Link)
            else {label: blind(link) for label, link in supply.items()}
            for argument, supply in instance.inputs.items()
        }

    def _half(self, user: Instance, inputs: dict[str, Supply], half: int) -> Link:
        if not isinstance(features := inputs.get("features"), Link):
            raise ValueError(f"{user.name} has no input 'features' in which to halve the dev set")
        if (features, half) not in self._halves:
            whole = replace(features.instance, stage=_HALF_OF_DEV, source=False)
            made = self._copy(whole, {"half": half}, {"dataset": features}, half)
            self._halves[features, half] = Link(made)
        return self._halves[features, half]

    def _copy(
        self,
        instance: Instance,
        params: dict[str, Any],
        inputs: dict[str, Supply],
        half: int | None = None,
    ) -> Instance:
        axes = instance.axes | ({} if half is None else {"half": (half, half)})
        node = _PREFIX + instance.node.removeprefix(_PREFIX)
        self.made.append(replace(instance, node=node, axes=axes, params=params, inputs=inputs))
        return self.made[-1]

    def _learns_from_dev(self, instance: Instance) -> bool:
        """A table of errors can only serve to choose a setting, which is what dev is for."""
        stage = self._stage(instance)
        is_table = stage.annotations.get("return") is pd.DataFrame
        return not is_table and _names_dev(stage.defaults | instance.params)

    def _stage(self, instance: Instance) -> Stage:
        if instance.stage not in self._stages:
            self._stages[instance.stage] = find_stage(instance.stage, _LIBRARY)
        return self._stages[instance.stage]

    def _name(self, instance: Instance) -> str:
        stage = self._stage(instance)
        return stage.dotted.removeprefix(f"{_LIBRARY}.")


def _names_dev(params: Mapping[Any, Any]) -> bool:
    nested = (value for value in params.values() if isinstance(value, Mapping))
    is_dev = isinstance(split := params.get("split"), str) and split == "dev"
    return is_dev or any(map(_names_dev, nested))
