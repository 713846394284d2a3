"""Discriminative training at one model size, for the sweep of experiment/model_size.yaml."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...stages.decoding.selection import select_checkpoint
from ...stages.methods.codebooks.segmental_lvq import train_segmental_lvq3
from ...stages.methods.filters.training import add_filters
from ...stages.methods.filters.windows import stack_windows
from ...stages.refinement.gpd import train_gpd
from ...stages.refinement.mmi import train_mmi
from ...stages.training.resize import resize_gmms, with_model_size
from ..graph.builder import GraphBuilder
from .methods_on_sat import (
    Grid,
    Rescoring,
    SatSystem,
    add_grid,
    of_argument,
    of_means,
    train_sat_on_deltas,
)
from .triphones import AcousticModel, FeatureSteps, Language, add_denominator, from_result


class Resized(NamedTuple):
    """The SAT systems on LDA features and on deltas, whose first system is the resized model."""

    lda: SatSystem
    deltas: SatSystem


def resize(
    graph: GraphBuilder, models: dict[str, AcousticModel], features: FeatureSteps, factor: float
) -> Resized:
    """Train both SAT systems' GMMs again by ML, with `factor` times as many Gaussians."""
    on_deltas, resized = train_sat_on_deltas(graph, models, features), []
    for system, sat, suffix in (("ml", models["sat"], ""), ("deltas_ml", on_deltas, "_deltas")):
        adapted, den_lattices = add_denominator(graph, sat, suffix)
        inputs = from_result(sat.trained) | {"features": adapted}
        each = graph.labelled(system=system)
        model = each.add("resized", resize_gmms, **inputs, factor=factor)
        # The SAT model's lattices would lack the errors that a smaller model makes.
        den_lattices = each.add_temporary("resized_den_lattices", den_lattices, model=model)
        resized.append(SatSystem(sat, adapted, den_lattices, {system: {None: model}}, {}))
    return Resized(*resized)


def refine(
    graph: GraphBuilder,
    resized: Resized,
    mce: Mapping[str, Any],
    rates: Mapping[str, Mapping[str, float]],
    epochs: Sequence[int],
) -> Resized:
    """Add MCE at each of the `rates`, with and without filters, and MMI and LVQ3 by `epochs`."""
    lda, deltas = resized
    ml, plain = lda.systems["ml"][None], deltas.systems["deltas_ml"][None]
    inputs = {"model": ml, "features": lda.train_features, "denominator": lda.den_lattices}
    settings = {"epochs": max(epochs), "keep_checkpoints": True}
    counts = {f"epochs_{count}": {"epochs": count} for count in epochs}
    on_lda: dict[str, Grid] = {
        "mce": add_grid(
            graph, "mce", train_gpd, of_means(rates), model=ml, **lda.denominator, **mce
        )
    }
    for system, trained in {
        "mmi": graph.add_temporary("mmi", train_mmi, **inputs, **settings),
        "lvq3": graph.add_temporary(
            "lvq3", train_segmental_lvq3, **inputs, **settings, variance_prior=10
        ),
    }.items():
        each = graph.labelled(system=system)
        on_lda[system] = add_grid(each, "checkpoint", select_checkpoint, counts, model=trained)

    windows = graph.add_temporary(
        "windows", stack_windows, features=deltas.train_features, orders=2, has_deltas=True
    )
    filtered = graph.add("with_filters", add_filters, model=plain, features=windows)
    gpd, both = {**deltas.denominator, **mce}, of_argument("rates", rates)
    on_deltas = {
        "deltas_mce": add_grid(graph, "deltas_mce", train_gpd, of_means(rates), model=plain, **gpd),
        "filters_mce": add_grid(
            graph, "filters_mce", train_gpd, both, **gpd | {"model": filtered, "features": windows}
        ),
    }
    return Resized(
        lda._replace(systems=lda.systems | on_lda),
        deltas._replace(systems=deltas.systems | on_deltas),
    )


def decode_systems(graph: GraphBuilder, refined: Resized, language: Language, runs: int) -> None:
    """Rescore with each system at its best setting on dev, tuned on each of `runs` parts of dev.

    Every result has the size of the model on LDA features.
    """
    size = {
        "model": refined.lda.systems["ml"][None],
        "alignment": refined.lda.sat.trained.alignment,
    }
    for name, sat in refined._asdict().items():
        rescoring = Rescoring(graph.labelled(recipe=name), sat.sat, language)
        for system, grid in sat.systems.items():
            each, (chosen, _) = graph.labelled(system=system), rescoring.select(graph, system, grid)
            for output, errors in {
                "dev_errors": rescoring.lattices.decode(each, "chosen_dev_decoded", chosen, "dev"),
                "errors": rescoring.lattices.decode_runs(each, chosen, runs),
            }.items():
                sized = each.add(f"sized_{output}", with_model_size, table=errors, **size)
                graph.output(output, sized)
