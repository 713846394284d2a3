"""Repeats the systems of experiment/at_scale.yaml, so that its claims allow for chance.

A run has its own seed, and its own part of the dev speakers to choose the LM scale and penalty.
"""

from collections.abc import Mapping
from typing import Any

from ...stages.decoding.selection import select_setting
from ..graph.builder import GraphBuilder, Node
from .methods_on_sat import Rescoring, SatSystem, of_argument, of_means
from .triphones import seed_of_run

_TRAINED_ONCE = ("sat", "lvq3", "mmi", "stack")
"""The first three have no random draws, and dev has chosen the parts of the last."""


def repeat_systems(
    graph: GraphBuilder,
    lda: SatSystem,
    deltas: SatSystem,
    decoding: dict[str, Rescoring],
    grids: Mapping[str, Any],
    runs: int,
    seed: int,
) -> None:
    """Add the output `runs`. Each run trains with the settings that the first chose on dev."""
    on_lda, on_deltas = decoding["lda"], decoding["deltas"]
    for system in _TRAINED_ONCE:
        each, (chosen, _) = graph.labelled(system=system), on_lda.selected[system]
        graph.output("runs", on_lda.lattices.decode_runs(each, chosen, runs))

    def chosen_of(system: str, settings: Mapping[str, Mapping[str, Any]]) -> dict[str, Node]:
        _, dev = (on_lda.selected | on_deltas.selected)[system]
        return {
            key: graph.labelled(system=system, parameter=key).add(
                "chosen_setting",
                select_setting,
                values={label: setting[key] for label, setting in settings.items()},
                dev=dev,
            )
            for key in next(iter(settings.values()))
        }

    grid_settings = {
        **dict.fromkeys(("mce", "deltas_mce"), of_means(grids["rates"])),
        "filters_mce": of_argument("rates", grids["rates"]),
        "ml_weights": of_argument("power", grids["powers"]),
        "exponents": grids["exponents"],
    }
    chosen_settings = {system: chosen_of(system, each) for system, each in grid_settings.items()}
    for run in range(runs):
        each, draw = graph.labelled(seed=run), seed_of_run(seed, run)
        for rescoring, models in (
            (on_lda, _retrain_on_lda(each, lda, chosen_settings, draw)),
            (on_deltas, _retrain_on_deltas(each, deltas, chosen_settings, draw)),
        ):
            for system, model in models.items():
                one = each.labelled(system=system)
                rescorer = rescoring.add_rescorer(one, "run_rescorer", model)
                graph.output("runs", rescoring.lattices.decode_runs(one, rescorer, runs, run))


def _retrain(graph: GraphBuilder, sat: SatSystem, system: str, **changes: Any) -> Node:
    first = next(iter(sat.systems[system].values()))
    return graph.labelled(system=system).add("run_model", first, **changes)


def _retrain_on_lda(
    graph: GraphBuilder, lda: SatSystem, chosen: Mapping[str, dict[str, Node]], seed: Any
) -> dict[str, Node]:
    models = {"mce": _retrain(graph, lda, "mce", **chosen["mce"], seed=seed)}
    for start, initial in lda.initial.items():
        initial = graph.labelled(system=start).add("run_initial", initial, seed=seed)
        models[start] = _retrain(graph, lda, start, model=initial)
    return models


def _retrain_on_deltas(
    graph: GraphBuilder, deltas: SatSystem, chosen: Mapping[str, dict[str, Node]], seed: Any
) -> dict[str, Node]:
    plain = graph.add("run_deltas_initial", deltas.initial["kmeans"], seed=seed)
    plain = graph.add("run_deltas", deltas.systems["deltas"][None], model=plain)
    start = graph.add("run_separated", graph["separated"], model=plain)
    start = graph.add("run_streams_start", graph["streams_start"], model=start)
    models = {"streams": _retrain(graph, deltas, "streams", model=start)}
    with_filters = graph.add("run_with_filters", graph["with_filters"], model=plain)
    for system, changes in {
        "ml_weights": {"model": start},
        "exponents": {"model": models["streams"], "seed": seed},
        "deltas_mce": {"model": plain, "seed": seed},
        "filters_mce": {"model": with_filters, "seed": seed},
    }.items():
        models[system] = _retrain(graph, deltas, system, **changes, **chosen[system])
    return models
