"""What Kurimo's claims compare, his other tables and figures, and diagnostics."""

from typing import Any

from ...stages.corpora.splits import limit_testing
from ...stages.methods.codebooks.cost import init_cost, recognition_cost
from ...stages.methods.codebooks.inspection import aligned_example, codebook_quality, map_view
from ...stages.methods.codebooks.long_phonemes import decode_with_lengths
from ...stages.methods.codebooks.som_search import shuffle_codebooks, with_search
from ..graph.builder import GraphBuilder, Node
from .tied_codebooks import FIRST_RUN, TABLE_2, Initializer, Trainers, add_errors

_BASIC = {"task": "main", "vector": "basic"}
_PROPOSED = {"start": "som", "trainer": "slvq3"}


def compare_for_claims(
    graph: GraphBuilder, initializer: Initializer, trainers: Trainers, mixtures: int
) -> None:
    """Add what the claims compare, in every fold and with every seed."""
    _compare_starts(graph, initializer, trainers, mixtures)
    for system in trainers.schemes:
        halfway = trainers.halfway(graph, system)
        add_errors(graph.labelled(system=system), "fifth_epoch", halfway, every=5)
    fifth, tenth = graph["fifth_epoch"], add_errors(graph, "tenth_epoch", graph["second"], every=5)
    for errors, systems in (
        (fifth, "km+skm km+skm+lvq2 som+skm km+sgpd som+slvq3"),
        (tenth, "km+skm som+skm km+sgpd som+slvq3 som+slvq3+sgpd km+skm+lvq2"),
    ):
        graph.output("all_training", *(errors.where(**TABLE_2, system=s) for s in systems.split()))

    proposed = graph["first"].where(**_PROPOSED)
    graph.add("shuffled", shuffle_codebooks, model=proposed.where(size="baseline"))
    for label, nearest in {3: 3, "all": None}.items():
        graph.labelled(nearest=label).add("proposed", with_search, model=proposed, nearest=nearest)
    errors = add_errors(graph, "proposed_errors", graph["proposed"])
    usual = errors.where(task="main", size="baseline", nearest=3)
    graph.output("all_models", errors.where(**_BASIC), usual.where(vector="context105"))
    # The search along the SOM is slow, and far from borderline: the first fold is enough.
    graph.output("all_searches", usual.where(vector="basic", fold=0), search="exact", origin="som")
    for origin, model in _with_and_without_map(graph).items():
        for search, period in {"climb": None, "every2": 2}.items():
            each = graph.labelled(origin=origin, search=search)
            settings = {"nearest": 3, "probes": 0, "complete_every": period}
            fast = each.add("proposed_som_search", with_search, model=model, **settings)
            errors = add_errors(each, "proposed_som_search_errors", fast)
            graph.output("all_searches", errors.where(**_BASIC, fold=0))


def _with_and_without_map(graph: GraphBuilder) -> dict[str, Node]:
    """Models after segmental LVQ3: from a SOM, that one shuffled, and from k-means."""
    trained = graph["first"].where(trainer="slvq3", size="baseline")
    return {
        "som": trained.where(start="som"),
        "shuffled": graph["shuffled"],
        "km": trained.where(start="km"),
    }


def _compare_starts(
    graph: GraphBuilder, initializer: Initializer, trainers: Trainers, mixtures: int
) -> None:
    """The third epoch after k-means, a SOM or converged k-means, and with a fifth of the data."""
    features, model = graph["features"], graph["first"].where(trainer="skm", size="baseline")
    third = add_errors(graph, "third_epoch", model, every=3)
    for seed in initializer.seeds:
        settings = {"method": "km", "equal_cost": False, "mixtures": mixtures, "draw": seed}
        initializer.add(
            graph.labelled(seed=seed), "converged", graph["phonemes"], features, **settings
        )
    model = trainers.add(graph, "converged_trained", "skm", graph["converged"], features)
    converged = graph.add("converged_third", third, model=model)
    graph.output("all_starts", *(third.where(**_BASIC, start=start) for start in ("km", "som")))
    graph.output("all_starts", converged.where(**_BASIC), start="converged")
    graph.output("all_starts", *(third.where(**TABLE_2, start=start) for start in ("km", "som")))

    scarce = graph.add("scarce", graph["phonemes"], keep_every=5)
    for start in ("km", "som"):
        for draw in range(3):
            each, settings = graph.labelled(start=start, draw=draw), {"method": start, "draw": draw}
            initializer.add(
                each, "scarce_initial", scarce, scarce.features, mixtures=mixtures, **settings
            )
    model = trainers.add(graph, "scarce_trained", "skm", graph["scarce_initial"], scarce.features)
    loop = graph["loop"].where(vector="basic")
    errors = graph.add("scarce_third", third, model=model, features=scarce.features, grammar=loop)
    graph.output("all_scarce", errors.where(task="main"))


def study_first_run(
    graph: GraphBuilder, initializer: Initializer, trainers: Trainers, mixtures: int
) -> None:
    """Add the paper's other tables and figures, and diagnostics, from the first fold and seed."""
    features = graph["features"].where(fold=0)
    # Curves and sweeps decode many times.
    graph.add_temporary("test_subset", limit_testing, dataset=features, utterances=200)
    _learning_curves(graph, trainers)
    _sizes_and_searches(graph)
    _codebooks(graph, features)

    # Section 4.7: errors of length, and ten random initialisations.
    phonemes, loop = graph["phonemes"].where(fold=0), graph["loop"].where(fold=0)
    inputs = {"model": graph["first"].where(**FIRST_RUN, **_PROPOSED, size="baseline")}
    inputs |= {"features": features, "grammar": loop, "words": graph["cepstra"]}
    graph.output("lengths", graph.add("lengths", decode_with_lengths, **inputs).where(**TABLE_2))
    for draw in range(10):
        settings = {"method": "som", "mixtures": mixtures, "nearest": 3, "draw": draw}
        initializer.add(graph.labelled(draw=draw), "random_inits", phonemes, features, **settings)
    model = trainers.add(
        graph, "retrained", "slvq3", graph["random_inits"], features, denominator=loop
    )
    graph.output("draws", _on_subset(graph, "random_init_errors", model).where(**_BASIC))


def _on_subset(graph: GraphBuilder, name: str, model: Node, **more: Any) -> Node:
    loop = graph["loop"].where(fold=0)
    return add_errors(graph, name, model, features=graph["test_subset"], grammar=loop, **more)


def _learning_curves(graph: GraphBuilder, trainers: Trainers) -> None:
    first = graph["first"].where(**FIRST_RUN)
    curve = _on_subset(graph, "first_curve", first, every=1)

    # Table I and figure 3: segmental k-means after each initialisation.
    skm, features = {"trainer": "skm", "size": "baseline"}, graph["features"].where(fold=0)
    prolonged = trainers.add(graph, "prolonged", "skm", first.where(**skm), features)
    prolonged = _on_subset(graph, "prolonged_curve", prolonged, every=1)
    graph.output("starts", curve.where(**_BASIC, **skm), prolonged.where(**_BASIC))

    # Table II and figure 4.
    for system in trainers.schemes:
        halfway = trainers.halfway(graph, system).where(**FIRST_RUN)
        _on_subset(graph.labelled(system=system), "early_curve", halfway, every=1)
    late = _on_subset(graph, "late_curve", graph["second"].where(**FIRST_RUN), every=1)
    graph.output("training", graph["fifth_epoch"].where(**FIRST_RUN, **TABLE_2))
    graph.output("training", graph["decoded"].where(**TABLE_2), epoch=10)
    for system in ("km+skm", "km+sgpd", "som+slvq3"):
        halves = (half.where(**TABLE_2, system=system) for half in (graph["early_curve"], late))
        graph.output("training_curves", *halves)

    # The same training from either initialisation, converged k-means, and scarce data.
    end = graph.add("first_end", curve, every=5).where(**TABLE_2, size="baseline")
    for start, names in {"km": ("skm", "slvq3", "sgpd"), "som": ("skm", "slvq3")}.items():
        graph.output("same_start", *(end.where(start=start, trainer=name) for name in names))
        graph.output("converged", curve.where(**_BASIC, **skm, start=start))
    model = graph["converged_trained"].where(**FIRST_RUN)
    converged = _on_subset(graph, "converged_curve", model, every=1)
    graph.output("converged", converged.where(**_BASIC), start="converged")
    inputs = {"features": graph["scarce"].where(fold=0).features}
    inputs["grammar"] = graph["loop"].where(fold=0, vector="basic")
    scarce = add_errors(
        graph, "scarce_curve", graph["scarce_trained"].where(fold=0), **inputs, every=1
    )
    graph.output("scarce", scarce.where(task="main"))


def _sizes_and_searches(graph: GraphBuilder) -> None:
    first, subset = graph["first"].where(**FIRST_RUN), graph["test_subset"]
    proposed = first.where(**_PROPOSED)
    # The paper's times are those of partial distances.
    timed = graph.add("timed", with_search, model=proposed, nearest=3, partial_distances=True)
    timing = {
        "features": subset,
        "grammar": graph["loop"].where(fold=0),
        "reference": timed.where(size="baseline", vector="basic"),
        "reference_features": subset.where(vector="basic"),
    }

    def errors_and_cost(name: str, model: Node, timed: Node, **more: Any) -> tuple[Node, Node]:
        errors = _on_subset(graph, f"{name}_errors", model)
        return errors, graph.add(f"{name}_cost", recognition_cost, model=timed, **timing, **more)

    # Tables IV and V: the proposed training with other features and codebook sizes.
    errors, cost = errors_and_cost("size", proposed, timed, repeats=3)
    graph.output("vectors", errors.where(size="baseline"))
    graph.output("vector_costs", cost.where(task="main", size="baseline"))
    graph.output("sizes", errors.where(vector="basic"))
    graph.output("size_costs", cost.where(**_BASIC))

    # Figure 5: the K nearest Gaussians.
    for nearest in (1, 2, 3, 5, 10, 20, None):
        each = graph.labelled(nearest=nearest or "all")
        each.add("pruned", with_search, model=proposed, nearest=nearest)
        each.add("pruned_timed", timed, nearest=nearest)
    errors, cost = errors_and_cost("pruned", graph["pruned"], graph["pruned_timed"], repeats=3)
    graph.output("pruning", errors.where(**_BASIC))
    graph.output("pruning_costs", cost.where(**_BASIC))

    # Section 4.5: the fast search over the SOM, alone and with a full search every few frames.
    for origin, model in _with_and_without_map(graph).items():
        usual = {"model": model.where(**FIRST_RUN), "nearest": 3}
        graph.labelled(origin=origin, search="partial").add("som_search", timed, **usual)
        for search, probes in {"exact": None, "climb": 0, "probes10": 10, "probes20": 20}.items():
            each = graph.labelled(origin=origin, search=search)
            each.add("som_search", with_search, **usual, probes=probes)
        for period in (1, 2, 4):
            each = graph.labelled(origin=origin, search=f"every{period}")
            each.add("periodic_full_search", with_search, **usual, probes=0, complete_every=period)
    for name, more in {"som_search": {}, "periodic_full_search": {"repeats": 7}}.items():
        errors, cost = errors_and_cost(name, graph[name], graph[name], **more)
        graph.output("searches", errors.where(**_BASIC))
        graph.output("search_costs", cost.where(**_BASIC))


def _codebooks(graph: GraphBuilder, features: Node) -> None:
    """The cost of the SOMs (section 2.5), the codebooks' quality and maps, and an alignment."""
    initial, first = (graph[n].where(**FIRST_RUN, size="baseline") for n in ("initial", "first"))
    som, proposed = initial.where(start="som"), first.where(**_PROPOSED)
    inputs = {"features": features, "segmentation": graph["phonemes"].where(fold=0).segmentation}
    for moment, model in {"initial": initial, "trained": first.where(trainer="skm")}.items():
        graph.labelled(moment=moment).add("quality", codebook_quality, model=model, **inputs)
    for view, model in {"som": som, "trained": proposed, "km": initial.where(start="km")}.items():
        graph.labelled(view=view).add("map", map_view, model=model, **inputs)
    cost = graph.add("initialization_cost", init_cost, model=som, features=features)
    example = graph.add("alignment_example", aligned_example, model=proposed, features=features)
    outputs = {
        "effort": cost,
        "quality": graph["quality"],
        "maps": graph["map"],
        "example": example,
    }
    for name, node in outputs.items():
        graph.output(name, node.where(**_BASIC))
