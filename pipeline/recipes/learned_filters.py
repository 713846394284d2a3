"""Learned dynamic-feature filters (Chengalvarayan), for experiment/chengalvarayan.yaml."""

from collections.abc import Mapping, Sequence
from string import ascii_lowercase
from typing import Any, NamedTuple

from ...stages.corpora.splits import hold_out_repetitions, hold_out_speakers
from ...stages.decoding.decode import decode
from ...stages.decoding.recognizer import make_recognizer
from ...stages.features.deltas import add_deltas
from ...stages.initialization.cutting import isolate_words, trim_pauses
from ...stages.methods.filters.tables import filter_table, score_agreement
from ...stages.methods.filters.training import add_filters, train_filters
from ...stages.methods.filters.windows import stack_windows
from ...stages.refinement.gpd import train_gpd
from ...stages.refinement.rates import bagged_rates, equal_rates
from ...stages.training.em import train
from ..graph.builder import GraphBuilder, Node

_SHAPES = ("scalar", "vector")
"""The filters of table 1."""
_CONSTRAINTS = ("norm", "anchored", "norm_nearest")


class Views(NamedTuple):
    """The cepstra with deltas, and as the windows of frames from which filters make their own."""

    deltas: Node
    windows: Node


class MlModels(NamedTuple):
    """The conventional model, and those with filters by `shape` and `constraint`."""

    conventional: Node
    filtered: Node
    constraint: str

    def of_shape(self, shape: str) -> Node:
        """Return table 1's model with such filters."""
        return self.filtered.where(shape=shape, constraint=self.constraint)


class MceSystem(NamedTuple):
    """A system's column in table 1, its ML model, and the parameters that MCE trains."""

    family: str
    start: Node
    features: Node
    kinds: tuple[str, ...]


class Mce(NamedTuple):
    """The MCE systems by name, with the settings that they share."""

    systems: dict[str, MceSystem]
    settings: Mapping[str, Any]
    orders: Sequence[int]
    seed: int

    def train(
        self, graph: GraphBuilder, name: str, model: Node, features: Node, order: int, **more: Any
    ) -> Node:
        """Train by MCE, taking the utterances in this order."""
        inputs = {"model": model, "features": features, "denominator": graph["grammar"]}
        settings = {**self.settings, "seed": [self.seed, order], **more}
        return graph.add(name, train_gpd, **inputs, **settings)


def cut_words(graph: GraphBuilder, speech: Node) -> Node:
    """Cut connected speech into isolated words, letters if it has them, without silence."""
    words = graph.add_temporary("words", isolate_words, speech=speech, prefer=[*ascii_lowercase])
    # The Arabic recordings last a second, and the others are trimmed already.
    for task, level in {"letters": None, "digits": None, "arabic": 0.35}.items():
        graph.labelled(task=task).add_temporary("trimmed", trim_pauses, speech=words, level=level)
    return graph["trimmed"]


def add_dynamic_features(graph: GraphBuilder, cepstra: Node, window: Mapping[str, int]) -> Views:
    """Add deltas and windows, on the axis `split`: the `given` split, or `folds` of speakers."""
    for task, repetitions in {"letters": None, "digits": 10}.items():
        each = graph.labelled(task=task)
        each.add("given", hold_out_repetitions, dataset=cepstra, repetitions=repetitions)
    for fold in range(3):
        graph.labelled(fold=fold).add_temporary(
            "folds", hold_out_speakers, dataset=cepstra, fold=fold, folds=3, dev_fraction=0.1
        )
    for split in ("given", "folds"):
        deltas, windows = (graph.labelled(split=split, view=view) for view in Views._fields)
        deltas.add_temporary("features", add_deltas, features=graph[split], orders=1)
        windows.add_temporary("features", stack_windows, features=graph[split], **window)
    return Views(*(graph["features"].where(view=view) for view in Views._fields))


def train_by_ml(
    graph: GraphBuilder, model: Node, features: Views, constraint: str, epochs: int
) -> MlModels:
    """Give the conventional model, and each kind of filter, the same EM passes."""
    passes = {"epochs": epochs, "transitions": False}
    conventional = graph.add(
        "conventional_ml", train, model=model, features=features.deltas, **passes
    )
    priors, inputs = {"scalar": 0, "vector": 0, "matrix": 100}, {"features": features.windows}
    starts = {
        shape: graph.labelled(shape=shape).add(
            "delta_filters", add_filters, model=model, **inputs, shape=shape
        )
        for shape in priors
    }
    for each in dict.fromkeys((*_CONSTRAINTS, constraint)):
        for shape, prior in priors.items():
            settings = {"constraint": each, "prior": prior, **passes}
            graph.labelled(shape=shape, constraint=each).add(
                "filtered_ml", train_filters, model=starts[shape], **inputs, **settings
            )
    return MlModels(conventional, graph["filtered_ml"], constraint)


def train_by_mce(
    graph: GraphBuilder,
    ml: MlModels,
    features: Views,
    settings: Mapping[str, Any],
    rates: Sequence[Any],
    orders: Sequence[int],
    seed: int,
) -> Mce:
    """Tune each system's learning rate on dev, and train with it in each order of utterances."""
    gaussians, everything = ("means", "variances"), ("means", "variances", "filters")
    scalar, vector = map(ml.of_shape, _SHAPES)
    systems = {
        "conventional_mce": MceSystem("conventional", ml.conventional, features.deltas, gaussians),
        "scalar_mce": MceSystem("scalar", scalar, features.windows, everything),
        "vector_mce": MceSystem("vector", vector, features.windows, gaussians),
        "vector_mce_filters": MceSystem("starred", vector, features.windows, everything),
    }
    mce = Mce(systems, settings, orders, seed)
    for name, (_, start, view, kinds) in systems.items():
        system, tried, errors = graph.labelled(system=name), {}, {}
        for rate in rates:
            each = system.labelled(rate=rate)
            tried[rate] = each.add("rates", equal_rates, kinds=kinds, rate=rate)
            trial = mce.train(each, "trial", start, view, order=0, rates=tried[rate])
            errors[rate] = _decode(each, "trial_errors", trial, view, split="dev")
        chosen = system.add("chosen_rates", bagged_rates, rates=tried, errors=errors)
        for order in orders:
            each = system.labelled(order=order)
            mce.train(each, "refined", start, view, order, rates=chosen, keep_checkpoints=True)
    return mce


def _decode(graph: GraphBuilder, name: str, model: Node, features: Node, **more: Any) -> Node:
    return graph.add(name, decode, model=model, features=features, grammar=graph["grammar"], **more)


def _designs(letters_split: str) -> list[dict[str, str]]:
    """The split in which table 1 has each task."""
    splits = {"letters": letters_split, "digits": "given", "arabic": "folds"}
    return [{"task": task, "split": split} for task, split in splits.items()]


def decode_table_1(
    graph: GraphBuilder, ml: MlModels, mce: Mce, features: Views, letters_split: str
) -> None:
    """Decode with the ML and the MCE systems, for each task in its own split."""
    conventional = _decode(graph, "conventional_errors", ml.conventional, features.deltas)
    filtered = _decode(graph, "filtered_errors", ml.filtered, features.windows)
    refined = {
        name: _decode(
            graph.labelled(system=name), "refined_errors", graph["refined"], each.features
        )
        for name, each in mce.systems.items()
    }
    for design in _designs(letters_split):
        by_family = {"conventional": conventional}
        by_family |= {s: filtered.where(constraint=ml.constraint, shape=s) for s in _SHAPES}
        for family, errors in by_family.items():
            labels = {"system": f"{family}_ml", "family": family, "training": "ml"}
            graph.output("errors", errors.where(**design), **labels)
        for name, errors in refined.items():
            family = mce.systems[name].family
            graph.output("errors", errors.where(**design), family=family, training="mce")

    first, model = {**_designs(letters_split)[0], "fold": 0}, graph["refined"].where(order=1)
    recognizer = graph.add("recognizer", make_recognizer, model=model, grammar=graph["grammar"])
    graph.output("history", model.where(**first).history)
    graph.output("models", recognizer.where(**first))


def study_variants(
    graph: GraphBuilder, ml: MlModels, mce: Mce, features: Views, letters_split: str
) -> None:
    """Add the other constraints and shape of filters, and table 1 over folds of speakers."""
    rates = graph["chosen_rates"].where(system="vector_mce_filters")
    for name, start in {
        "vector_norm_mce": ml.filtered.where(shape="vector", constraint="norm"),
        "vector_anchored_mce": ml.filtered.where(shape="vector", constraint="anchored"),
        "matrix_mce": ml.filtered.where(shape="matrix", constraint="anchored"),
    }.items():
        mce.train(graph.labelled(system=name), "variant", start, features.windows, 1, rates=rates)
    variants = _decode(graph, "variant_errors", graph["variant"], features.windows)

    conventional, filtered = graph["conventional_errors"], graph["filtered_errors"]
    refined, (letters, digits, _) = graph["refined_errors"], _designs(letters_split)
    for design in ({**letters, "fold": 0}, digits):
        graph.output("variants", conventional.where(**design), system="conventional_ml")
        for constraint in _CONSTRAINTS:
            for shape in (*_SHAPES, "matrix"):
                errors = filtered.where(**design, shape=shape, constraint=constraint)
                graph.output("variants", errors, system=f"{shape}_{constraint}_ml")
        for system in ("conventional_mce", "vector_mce_filters"):
            graph.output("variants", refined.where(**design, order=1, system=system))
        graph.output("variants", variants.where(**design))

    for task in ("letters", "arabic"):
        design = {"split": "folds", "task": task}
        graph.output("all_speakers", conventional.where(**design), system="conventional_ml")
        for constraint, suffix in (
            (ml.constraint, "ml"),
            ("norm", "norm_ml"),
            ("anchored", "anchored_ml"),
        ):
            for shape in _SHAPES:
                errors = filtered.where(**design, constraint=constraint, shape=shape)
                graph.output("all_speakers", errors, system=f"{shape}_{suffix}")
        graph.output("all_speakers", refined.where(**design))


def study_training(
    graph: GraphBuilder,
    ml: MlModels,
    mce: Mce,
    features: Views,
    letters_split: str,
    gentle_rate: float,
) -> None:
    """Add MCE's learning curves and trials, one pass of it at a low rate, and the filters' taps."""
    rates = {
        name: graph.labelled(system=name).add(
            "gentle_rates", equal_rates, kinds=system.kinds, rate=gentle_rate
        )
        for name, system in mce.systems.items()
    }
    for order in mce.orders:
        for name, (_, start, view, _) in mce.systems.items():
            each = graph.labelled(system=name, order=order)
            gentle = mce.train(each, "gentle", start, view, order, rates=rates[name], epochs=1)
            _decode(each, "gentle_errors", gentle, view)
    for task in ("letters", "arabic"):
        graph.output("gentle", graph["gentle_errors"].where(split="folds", task=task))
    designs = _designs(letters_split)
    graph.output("trials", *(graph["trial_errors"].where(**design) for design in designs))

    first, refined = {**designs[0], "fold": 0}, graph["refined"]
    graph.output("curves", refined.where(**first).history)
    for name, system in mce.systems.items():
        by_epoch = _decode(
            graph.labelled(system=name), "epoch_errors", refined, system.features, every=1
        )
        graph.output("by_epoch", by_epoch.where(**first))
    agreement = graph.add(
        "agreement",
        score_agreement,
        model=graph["start"],
        features=features.deltas,
        other=graph["delta_filters"],
        other_features=features.windows,
    )
    graph.output("agreement", agreement.where(**first))
    for name, model in {
        "vector_norm_ml": ml.filtered.where(shape="vector", constraint="norm"),
        "vector_norm_nearest_ml": ml.filtered.where(shape="vector", constraint="norm_nearest"),
        "scalar_anchored_ml": ml.filtered.where(shape="scalar", constraint="anchored"),
        "vector_anchored_ml": ml.filtered.where(shape="vector", constraint="anchored"),
        "vector_mce_filters": refined.where(order=1),
    }.items():
        each = graph.labelled(system=name)
        taps = each.add("taps", filter_table, model=model, features=features.windows)
        graph.output("taps", taps.where(**first))
