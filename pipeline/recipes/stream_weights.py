"""The studies of ML stream weights (Hernando), on the nodes of experiment/hernando.yaml."""

from collections.abc import Callable, Sequence

from ...stages.decoding.decode import decode
from ...stages.features.cmvn import cmvn, rescale
from ...stages.initialization.endpoints import segment_between_endpoints
from ...stages.initialization.kmeans import init_kmeans
from ...stages.methods.streams.exponents import set_exponents
from ...stages.methods.streams.initialization import separate_streams
from ...stages.methods.streams.ml_weights import tie_stream_weights, train_stream_weights
from ...stages.methods.streams.tables import stream_weight_table, variance_ratios
from ...stages.training.em import bootstrap_flat_start, train
from ..graph.builder import GraphBuilder, Node
from .folds import cross_validate


def _decode(graph: GraphBuilder, name: str, model: Node, features: str = "features") -> Node:
    return graph.add(name, decode, model=model, features=graph[features], grammar=graph["grammar"])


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
    graph: GraphBuilder, deltas: Node, folds: int | None, epochs: int, streams: Sequence[str]
) -> None:
    """Repeat the comparison from a uniform segmentation, with rescaled features, and with CMN."""
    graph.labelled(change="even_start").add("changed", rescale, features=deltas, factor=1)
    graph.labelled(change="smaller_units").add("changed", rescale, features=deltas, factor=0.1)
    graph.labelled(change="channel_removed").add("changed", cmvn, features=deltas, per="speaker")
    features = cross_validate(graph, graph["changed"], folds, name="changed_features")

    flat = graph.add("changed_flat", graph["flat"], features=features)
    even = graph.add("even_segmentation", segment_between_endpoints, model=flat, features=features)
    each = graph.labelled(change="even_start")
    each.add("changed_start", init_kmeans, model=flat, features=features, segmentation=even)
    for change in ("smaller_units", "channel_removed"):
        each = graph.labelled(change=change)
        each.add("changed_start", bootstrap_flat_start, model=flat, features=features)
    model = graph["changed_start"]
    model = graph.add("changed_segmental", graph["segmental"], model=model, features=features)
    model = graph.add("changed_streams", separate_streams, model=model, features=features)
    model = graph.add("changed_conventional", graph["conventional"], model=model, features=features)

    trainers: dict[str, Callable] = {"baseline": train, "norm_constraint": train_stream_weights}
    for system, trainer in trainers.items():
        each = graph.labelled(system=system)
        each.add("changed_systems", trainer, model=model, features=features, epochs=epochs)
        graph.output("changes", graph["decoded"].where(system=system), change="none")
    systems = graph["changed_systems"]
    graph.output("changes", _decode(graph, "changed_errors", systems, "changed_features"))
    weighted = systems.where(system="norm_constraint")
    weights = graph.add("changed_weights", stream_weight_table, model=weighted, names=streams)
    graph.output("changed_weights", graph["weights"].where(system="norm_constraint"), change="none")
    graph.output("changed_weights", weights, system="norm_constraint")
