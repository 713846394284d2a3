"""Kurimo's test II, in which each speaker has separate models, for experiment/kurimo.yaml.

A speaker is a `fold`. Each has other random draws, so the spread between speakers includes that
between seeds. Only the models that the paper's tables show are added.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...stages.corpora.splits import keep_speaker
from ...stages.decoding.decode import decode
from ...stages.methods.codebooks.context import add_context
from ...stages.methods.codebooks.long_phonemes import decode_with_lengths
from ...stages.refinement.rates import bagged_scale
from ...stages.significance.tables import join_tables
from ..graph.builder import GraphBuilder, Node
from ..graph.templates import Label
from .tied_codebooks import Initializer, Trainers

_TASK = "per_speaker"
_TUNING_SPEAKERS = 10
"""The dev sets of so many speakers together choose the learning rates."""


@dataclass
class _Steps:
    """Adds a step for every speaker at once, on one feature vector."""

    graph: GraphBuilder
    initializer: Initializer
    trainers: Trainers
    phonemes: Node
    features: Node
    rate_scales: dict[str, Node]

    def initialize(self, start: str, size: str, mixtures: int) -> Node:
        each = self.graph.labelled(start=start, size=size)
        settings = {"method": start, "mixtures": mixtures, "nearest": 3, "draw": Label("fold")}
        return self.initializer.add(
            each, "speaker_initial", self.phonemes, self.features, **settings
        )

    def train(self, name: str, trainer: str, model: Node, labels: dict, **more: Any) -> Node:
        if trainer != "skm":
            more["denominator"] = self.graph["speaker_loop"]
        if trainer in ("sgpd", "lvq2"):
            more["seed"] = [self.initializer.settings["seed"], Label("fold")]
        if trainer in self.rate_scales:
            more["rate_scale"] = self.rate_scales[trainer]
        each = self.graph.labelled(**labels)
        return self.trainers.add(each, name, trainer, model, self.features, **more)

    def decode(self, name: str, model: Node, labels: dict, **more: Any) -> Node:
        inputs = {"model": model, "features": self.features, "grammar": self.graph["speaker_loop"]}
        return self.graph.labelled(**labels).add(name, decode, **inputs, **more)


def verify(
    graph: GraphBuilder,
    cepstra: Node,
    initializer: Initializer,
    trainers: Trainers,
    speakers: int,
    vectors: Mapping[str, Mapping[str, Any]],
    sizes: Mapping[str, int],
    rate_scales: Mapping[str, Sequence[Any]],
) -> None:
    """Add the second corpus's part of tables I, II, IV and V, and its errors of length."""
    phonemes = _segment(graph, cepstra, speakers)
    loop = graph.add("speaker_free_loop", graph["free_loop"], features=phonemes.features)
    for vector, settings in vectors.items():
        each = graph.labelled(vector=vector)
        features = each.add_temporary(
            "speaker_features", add_context, features=phonemes.features, **settings
        )
        steps = _Steps(each, initializer, trainers, phonemes, features, {})
        starts = {s: steps.initialize(s, "baseline", sizes["baseline"]) for s in ("km", "som")}
        each.add("speaker_loop", graph["loop"], model=starts["km"], features=features, grammar=loop)
        for size in sizes if vector == "basic" else ["baseline"]:
            start = (
                starts["som"] if size == "baseline" else steps.initialize("som", size, sizes[size])
            )
            model = steps.train("speaker_proposed", "slvq3", start, {"size": size})
            errors = steps.decode("speaker_proposed_errors", model, {"size": size})
            graph.output("vectors", *[errors] * (size == "baseline"))
            graph.output("sizes", *[errors] * (vector == "basic"))
        if vector == "basic":
            _tune_rates(steps, starts["km"], speakers, rate_scales)
            _table_2(steps, starts)
        if vector == "context80":
            _table_1(steps, starts)
            inputs = {
                "features": features,
                "grammar": graph["speaker_loop"],
                "words": graph["cepstra"],
            }
            graph.output(
                "lengths", each.add("speaker_lengths", decode_with_lengths, model=model, **inputs)
            )


def _segment(graph: GraphBuilder, cepstra: Node, speakers: int) -> Node:
    """Repeat the main corpus's steps up to `phonemes`, for each speaker."""
    for speaker in range(speakers):
        settings = {"speaker": speaker, "test_fraction": 0.3, "dev_fraction": 1 / 7}
        each = graph.labelled(task=_TASK, fold=speaker)
        each.add_temporary("speaker", keep_speaker, dataset=cepstra, **settings)
    inputs = {"features": graph.add("speaker_deltas", graph["deltas"], features=graph["speaker"])}
    inputs["model"] = graph.add("speaker_flat", graph["flat"], **inputs)
    segmentation = graph.add("speaker_endpoints", graph["endpoints"], **inputs)
    inputs["model"] = graph.add(
        "speaker_aligner_init", graph["aligner_init"], **inputs, segmentation=segmentation
    )
    aligner = graph.add("speaker_aligner", graph["aligner"], **inputs)
    inputs = {"features": graph["speaker"], "model": aligner, "aligned": inputs["features"]}
    return graph.add("speaker_phonemes", graph["phonemes"], **inputs)


def _tune_rates(
    steps: _Steps, k_means: Node, speakers: int, scales: Mapping[str, Sequence[Any]]
) -> None:
    """GPD from k-means, and LVQ2 after segmental k-means, as on the main corpus."""
    segmental, chosen = steps.train("speaker_segmental", "skm", k_means, {}), {}
    for tuned, trainer, model, grid in (
        ("gpd", "sgpd", k_means, scales["sgpd_verification"]),
        ("lvq2", "lvq2", segmental, scales["lvq2"]),
    ):
        joined = {}
        for rate in grid:
            labels = {"tuned": tuned, "rate": rate}
            trial = steps.train("speaker_trial", trainer, model, labels, rate_scale=rate)
            errors = steps.decode("speaker_trial_errors", trial, labels, split="dev")
            tables = {n: errors.where(fold=n) for n in range(min(speakers, _TUNING_SPEAKERS))}
            each = steps.graph.labelled(**labels)
            joined[rate] = each.add("speaker_trials", join_tables, tables=tables)
            each.output("rates", joined[rate], fold="all")
        each = steps.graph.labelled(tuned=tuned)
        chosen[trainer] = each.add("speaker_rate_scale", bagged_scale, errors=joined)
    steps.rate_scales |= chosen


def _table_1(steps: _Steps, starts: Mapping[str, Node]) -> None:
    for start, initial in starts.items():
        model = steps.train("speaker_skm", "skm", initial, {"start": start}, epochs=10)
        curve = steps.decode("speaker_curve", model, {"start": start}, every=1)
        steps.graph.output("starts", curve)
        steps.graph.output("all_starts", curve)


def _table_2(steps: _Steps, starts: Mapping[str, Node]) -> None:
    graph = steps.graph
    for system, (start, first, second) in steps.trainers.schemes.items():
        labels = {"system": system}
        halfway = steps.train("speaker_first", first, starts[start], labels)
        fifth = steps.decode("speaker_fifth_epoch", halfway, labels)
        model = steps.train("speaker_second", second, halfway, labels)
        tenth = steps.decode("speaker_decoded", model, labels)
        graph.output("errors", tenth)
        for output in ("training", "all_training"):
            graph.output(output, fifth, epoch=5)
            graph.output(output, tenth, epoch=10)
