"""The folds and the studies of ML stream weights (Hernando), for experiment/hernando.yaml."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...stages.decoding.decode import decode
from ...stages.decoding.tuning import tune
from ...stages.features.cmvn import cmvn, rescale
from ...stages.initialization.cutting import trim_pauses
from ...stages.initialization.endpoints import segment_between_endpoints
from ...stages.initialization.kmeans import init_kmeans
from ...stages.methods.streams.exponents import set_exponents
from ...stages.methods.streams.initialization import separate_streams
from ...stages.methods.streams.ml_weights import tie_stream_weights, train_stream_weights
from ...stages.methods.streams.tables import stream_weight_table, variance_ratios
from ...stages.training.em import train
from ...stages.training.history import last_trainer_history
from ..graph.builder import GraphBuilder, Node
from .folds import cross_validate

Designs = Mapping[str, Mapping[str, Any]]
"""By the role of a corpus, its `pause`, `dev_fraction` and `start`."""


def shorten_pauses(graph: GraphBuilder, speech: Node, designs: Designs) -> Node:
    """Cut each corpus's recordings to the `pause` of its design, if that has one."""
    for task, design in designs.items():
        settings = {"level": None} if design["pause"] is None else {"margin": design["pause"]}
        graph.labelled(task=task).add_temporary("trimmed", trim_pauses, speech=speech, **settings)
    return graph["trimmed"]


def split_speakers(
    graph: GraphBuilder, dataset: Node, folds: int | None, designs: Designs, name: str = "features"
) -> Node:
    """Cross-validate each corpus over its speakers, with the `dev_fraction` of its design."""
    for task, design in designs.items():
        # Without folds, the dev set would be the corpus's own, which it may lack.
        share = design["dev_fraction"] if folds else 0
        cross_validate(graph.labelled(task=task), dataset, folds, share, name)
    return graph[name]


def choose_starts(graph: GraphBuilder, features: Node, designs: Designs) -> Node:
    """Give each corpus the `start` of its design: two Baum-Welch passes, or equal parts."""
    return _starts(graph, "initial", graph["flat"], graph["bootstrapped"], features, designs)


def _starts(
    graph: GraphBuilder, name: str, flat: Node, passes: Node, features: Node, designs: Designs
) -> Node:
    inputs = {"model": flat, "features": features}
    for task, design in designs.items():
        each = graph.labelled(task=task)
        if design["start"] == "even":
            parts = each.add(f"{name}_segmentation", segment_between_endpoints, **inputs)
            each.add(name, init_kmeans, **inputs, segmentation=parts)
        elif design["start"] == "flat":
            each.add(name, passes, **inputs)
        else:
            raise ValueError(f"a design's start is even or flat, not {design['start']!r}")
    return graph[name]


def _decode(graph: GraphBuilder, name: str, model: Node, features: str = "features") -> Node:
    inputs = {"model": model, "features": graph[features]}
    grammar = graph.add(f"{name}_grammar", tune, **inputs, grammar=graph["grammar"], widen=True)
    return graph.add(name, decode, **inputs, grammar=grammar)


def study_weights(
    graph: GraphBuilder, baseline: Node, norm: Node, exponential: Node, streams: Sequence[str]
) -> None:
    """Add figure 1, the trained weights and variances, and tests of why weights help or hurt."""
    decoded = graph["decoded"]
    for constraint in ("norm", "exponential"):
        each = graph.labelled(constraint=constraint)
        errors = _decode(each, "constraint_sweep", graph[constraint])
        graph.output("sweep", errors, system=constraint)
    graph.output("sweep", decoded.where(system="baseline"))

    for system, model in {"norm_constraint": norm, "exponential_constraint": exponential}.items():
        each = graph.labelled(system=system)
        each.output("weights", each.add("weights", stream_weight_table, model=model, names=streams))
        passes = each.add("weight_passes", last_trainer_history, model=model)
        each.output("weight_passes", passes)
    ratios = graph.add("variances", variance_ratios, model=norm, reference=baseline, names=streams)
    graph.output("variances", ratios, system="norm_constraint")

    # Do the weights hurt because they differ between states, or because their mean is wrong?
    tied = graph.add("tied", tie_stream_weights, model=norm)
    graph.output("ties", decoded.where(system="baseline"), decoded.where(system="norm_constraint"))
    graph.output("ties", _decode(graph, "tied_errors", tied), system="tied")
    for percent in range(0, 80, 10):
        each, exponents = graph.labelled(static=percent), [percent / 50, (100 - percent) / 50]
        balanced = each.add("balanced", set_exponents, model=baseline, exponents=exponents)
        graph.output("balances", _decode(each, "balanced_errors", balanced))


def study_changes(
    graph: GraphBuilder,
    deltas: Node,
    folds: int | None,
    designs: Designs,
    epochs: int,
    streams: Sequence[str],
) -> None:
    """Repeat the comparison from either start, with rescaled features, and with CMN."""
    for change in ("even_start", "flat_start"):
        graph.labelled(change=change).add("changed", rescale, features=deltas, factor=1)
    graph.labelled(change="smaller_units").add("changed", rescale, features=deltas, factor=0.1)
    graph.labelled(change="channel_removed").add("changed", cmvn, features=deltas, per="speaker")
    features = split_speakers(graph, graph["changed"], folds, designs, "changed_features")

    flat = graph.add("changed_flat", graph["flat"], features=features)
    for change in ("even_start", "flat_start", "smaller_units", "channel_removed"):
        start = {"start": change.removesuffix("_start")} if change.endswith("_start") else {}
        changed = {task: {**design, **start} for task, design in designs.items()}
        each = graph.labelled(change=change)
        _starts(each, "changed_start", flat, graph["bootstrapped"], features, changed)
    model = graph["changed_start"]
    model = graph.add("changed_segmental", graph["segmental"], model=model, features=features)
    model = graph.add("changed_streams", separate_streams, model=model, features=features)
    model = graph.add("changed_conventional", graph["conventional"], model=model, features=features)

    trainers: dict[str, Callable] = {"baseline": train, "norm_constraint": train_stream_weights}
    for system, trainer in trainers.items():
        each = graph.labelled(system=system)
        each.add("changed_systems", trainer, model=model, features=features, epochs=epochs)
    systems = graph["changed_systems"]
    graph.output("changes", _decode(graph, "changed_errors", systems, "changed_features"))
    weighted = systems.where(system="norm_constraint")
    weights = graph.add("changed_weights", stream_weight_table, model=weighted, names=streams)
    graph.output("changed_weights", weights, system="norm_constraint")
