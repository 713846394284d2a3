"""Each paper's method on SAT triphones, alone and combined, for experiment/at_scale.yaml.

There are two SAT systems. `lda` is the usual one. `deltas` keeps the cepstra and their deltas,
which streams and filters need. Only those two run a full decode; all others rescore their lattices.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...stages.decoding.cost import count_parameters
from ...stages.decoding.fmllr import make_fmllr_recognizer
from ...stages.decoding.selection import select_on_dev
from ...stages.features.cmvn import rescale
from ...stages.initialization.kmeans import init_kmeans
from ...stages.initialization.segmentation import segment_from_alignment
from ...stages.methods.codebooks.segmental_lvq import train_segmental_lvq3
from ...stages.methods.codebooks.som import init_som
from ...stages.methods.filters.training import add_filters, train_filters
from ...stages.methods.filters.windows import stack_windows
from ...stages.methods.streams.exponents import train_exponents
from ...stages.methods.streams.initialization import separate_streams
from ...stages.methods.streams.ml_weights import train_stream_weights
from ...stages.training.em import train
from ...stages.training.history import last_trainer_history
from ..graph.builder import GraphBuilder, Node
from .triphones import (
    AcousticModel,
    FeatureSteps,
    Language,
    Refinement,
    add_denominator,
    add_lattices,
    from_result,
)

Grid = Mapping[str | None, Node]
"""A system's models by the label of their setting, which is None if there is only one."""


class SatSystem(NamedTuple):
    """A SAT model with its features, what trains on top of it, and the systems that did.

    `initial` has the GMMs that were initialised anew, by their method.
    """

    sat: AcousticModel
    train_features: Node
    den_lattices: Node
    systems: dict[str, Grid]
    initial: dict[str, Node]

    @property
    def denominator(self) -> dict[str, Node]:
        """The inputs of a trainer that uses GPD."""
        lattices = self.den_lattices
        features = self.train_features
        return {"features": features, "denominator": lattices, "rate_scale": lattices.mean_frames}


def add_grid(
    graph: GraphBuilder,
    name: str,
    stage: Callable[..., Any] | Node,
    settings: Mapping[str, Mapping[str, Any]],
    **arguments: Any,
) -> Grid:
    """Call a stage once with each of the `settings`, on the axis `setting`."""
    return {
        label: graph.labelled(setting=label).add(name, stage, **arguments, **setting)
        for label, setting in settings.items()
    }


def of_means(rates: Mapping[str, Mapping[str, float]]) -> dict[str, dict[str, Any]]:
    """Turn a grid of learning rates into the settings of a GPD that trains only the means."""
    return {label: {"rates": {"means": rate["means"]}} for label, rate in rates.items()}


def of_argument(argument: str, values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Turn a grid of one argument's values into the settings of `add_grid`."""
    return {label: {argument: value} for label, value in values.items()}


def _reinitialize(
    graph: GraphBuilder, sat: AcousticModel, train_features: Node, seed: int
) -> dict[str, Node]:
    """GMMs of the SAT model's sizes, from k-means and from a SOM of each state's frames."""
    inputs = from_result(sat.trained) | {"features": sat.features}
    segmentation = graph.add("segmented", segment_from_alignment, **inputs)
    inputs = {"model": sat.trained.model, "features": train_features, "segmentation": segmentation}
    return {
        start: graph.labelled(start=start).add(
            "initial_mixtures", stage, **inputs, mixtures=None, seed=seed
        )
        for start, stage in {"kmeans": init_kmeans, "som": init_som}.items()
    }


def train_on_lda(
    graph: GraphBuilder,
    sat: AcousticModel,
    refined: Refinement,
    passes: Mapping[str, Any],
    grids: Mapping[str, Any],
    seed: int,
) -> SatSystem:
    """Add the methods that work on LDA features: SOM initialisation, LVQ3, MCE and MMI."""
    features, systems = refined.adapted, dict[str, Grid](sat={None: sat.trained.model})
    starts = _reinitialize(graph.labelled(recipe="lda"), sat, features, seed)
    for start, initial in starts.items():
        inputs = {"model": initial, "features": features, "alignment": sat.trained.alignment}
        model = graph.labelled(start=start).add("retrained_mixtures", train, **inputs, **passes)
        systems[start] = {None: model}
    epochs = of_argument("epochs", grids["epochs"])
    inputs = {"model": sat.trained.model, "features": features, "denominator": refined.den_lattices}
    systems["lvq3"] = add_grid(
        graph,
        "lvq3",
        train_segmental_lvq3,
        epochs,
        **inputs,
        variance_prior=passes["variance_prior"],
    )
    systems["mce"] = add_grid(graph, "mce_grid", refined.mce, of_means(grids["rates"]))
    systems["mmi"] = add_grid(graph, "mmi_grid", refined.mmi, epochs)
    return SatSystem(sat, features, refined.den_lattices, systems, starts)


def train_sat_on_deltas(
    graph: GraphBuilder, models: dict[str, AcousticModel], features: FeatureSteps
) -> AcousticModel:
    """Train a SAT model without LDA and MLLT, from the alignment of the model that has them."""
    trained = graph.add(
        "sat_deltas",
        models["sat"].trained,
        model=models["triphone"].trained.model,
        features=features.deltas,
        alignment=models["lda_mllt"].trained.alignment,
    )
    return AcousticModel(trained, features.deltas)


def train_on_deltas(
    graph: GraphBuilder,
    models: dict[str, AcousticModel],
    features: FeatureSteps,
    passes: Mapping[str, Any],
    grids: Mapping[str, Any],
    mce: Mapping[str, Any],
    seed: int,
) -> SatSystem:
    """Add SAT without LDA and MLLT, and on it the stream weights, exponents and filters."""
    sat = train_sat_on_deltas(graph, models, features)
    trained = sat.trained
    adapted, den_lattices = add_denominator(graph, sat, "_deltas")
    # Small units make the log densities positive, as the formula of ML weights needs.
    scaled = graph.add("scaled", rescale, features=adapted, factor=0.01)
    windows = graph.add_temporary(
        "windows", stack_windows, features=scaled, orders=2, has_deltas=True
    )
    systems = dict[str, Grid](sat_deltas={None: trained.model})
    aligned = {"features": scaled, "alignment": trained.alignment}
    prior = {"variance_prior": passes["variance_prior"]}
    initial = _reinitialize(graph.labelled(recipe="deltas"), sat, scaled, seed)["kmeans"]
    result = SatSystem(sat, scaled, den_lattices, systems, {"kmeans": initial})
    plain = graph.add("deltas_model", train, model=initial, **aligned, **passes)
    systems["deltas"] = {None: plain}

    # Three streams. The ML stream weights get as many EM passes as their control, `streams`.
    start = graph.add("separated", separate_streams, model=plain, features=scaled)
    start = graph.add("streams_start", train, model=start, **aligned, **passes)
    two_passes = {"model": start, "epochs": 2, **aligned, **prior}
    streams = graph.add("streams", train, **two_passes)
    systems["streams"] = {None: streams}
    powers = of_argument("power", grids["powers"])
    systems["ml_weights"] = add_grid(
        graph, "ml_weights", train_stream_weights, powers, constant=3, **two_passes
    )
    gpd = {"epochs": 2, "decay_every": None, "slope": mce["slope"], "batch": mce["batch"]}
    gpd |= {"model": streams, "seed": seed, **result.denominator}
    systems["exponents"] = add_grid(graph, "exponents", train_exponents, grids["exponents"], **gpd)

    with_filters = graph.add("with_filters", add_filters, model=plain, features=windows)
    on_windows = {"model": with_filters, "features": windows}
    ml_filters = graph.add(
        "ml_filters", train_filters, **aligned | on_windows, epochs=3, prior=100, **prior
    )
    systems["ml_filters"] = {None: ml_filters}
    systems["deltas_mce"] = add_grid(
        graph,
        "deltas_mce",
        graph["mce"],
        of_means(grids["rates"]),
        model=plain,
        **result.denominator,
    )
    rates = of_argument("rates", grids["rates"])
    systems["filters_mce"] = add_grid(
        graph, "filters_mce", graph["mce"], rates, **result.denominator | on_windows
    )
    return result


class Rescoring:
    """Decodes with a SAT system, and rescores its lattices with the systems that build on it."""

    def __init__(self, graph: GraphBuilder, sat: AcousticModel, language: Language) -> None:
        self._inputs = {"trained": sat.trained, "grammar": language.add_hclg(graph, sat.trained)}
        first_pass = graph.add("first_pass", make_fmllr_recognizer, **self._inputs)
        self.lattices = add_lattices(graph, first_pass, sat.features)
        self.selected: dict[str, tuple[Node, Grid]] = {}
        """By system, what `select` returned."""

    def add_rescorer(self, graph: GraphBuilder, name: str, model: Node) -> Node:
        """Add a recogniser that rescores the SAT system's lattices with this model."""
        return graph.add(name, make_fmllr_recognizer, model=model, **self._inputs)

    def select(
        self, graph: GraphBuilder, system: str, grid: Grid, prefix: str = ""
    ) -> tuple[Node, Grid]:
        """Tune each setting's recogniser. Return the best on dev, and each one's dev errors."""
        graph, tuned, dev = graph.labelled(system=system), {}, {}
        for label, model in grid.items():
            each = graph.labelled(setting=label) if label else graph
            rescorer = self.add_rescorer(each, f"{prefix}rescorer", model)
            tuned[label] = self.lattices.tune(each, f"{prefix}recognizer", rescorer)
            dev[label] = self.lattices.decode(each, f"{prefix}dev_decoded", tuned[label], "dev")
        graph.output("candidates", *dev.values())
        chosen = graph.add(f"{prefix}chosen", select_on_dev, candidates=tuned, dev=dev, role=system)
        self.selected[system] = chosen, dev
        return chosen, dev

    def report(self, graph: GraphBuilder, recognizer: Node) -> None:
        """Decode dev and test with a finished system, and count its parameters."""
        for split, output in {"dev": "dev_errors", "test": "errors"}.items():
            each = graph.labelled(split=split)
            graph.output(output, self.lattices.decode(each, "decoded", recognizer, split))
        graph.output("parameters", graph.add("parameters", count_parameters, recognizer=recognizer))


def decode_and_combine(
    graph: GraphBuilder,
    lda: SatSystem,
    deltas: SatSystem,
    language: Language,
    bases: Mapping[str, list[str]],
    rates: Mapping[str, float],
    variance_prior: float,
) -> dict[str, Rescoring]:
    """Decode with each method at its best setting on dev, and then with their combinations.

    A combination starts from the best of its `bases`. Dev then chooses which of LVQ3, MCE and
    learned filters to add, the last two at the learning `rates`. Returns the decodings.
    """
    sat_systems = {"lda": lda, "deltas": deltas}
    rescorings = {
        name: Rescoring(graph.labelled(recipe=name), sat_system.sat, language)
        for name, sat_system in sat_systems.items()
    }
    models, errors = {}, {}
    for name, rescoring in rescorings.items():
        for system, grid in sat_systems[name].systems.items():
            chosen, dev = rescoring.select(graph, system, grid)
            rescoring.report(graph.labelled(system=system, round="alone"), chosen)
            each = graph.labelled(system=system)
            models[system] = each.add(
                "chosen_model", select_on_dev, candidates=grid, dev=dev, role=system
            )
            errors[system] = rescoring.lattices.decode(each, "chosen_dev_decoded", chosen, "dev")
            graph.output("history", models[system].history)

    for system, name in {"stack": "lda", "stack_deltas": "deltas"}.items():
        each, role = graph.labelled(combination=system), f"the start of {system}"
        base = each.add(
            "best_base",
            select_on_dev,
            candidates=models,
            dev=errors,
            among=bases[system],
            role=role,
        )
        windows = graph["windows"] if name == "deltas" else None
        grid = _combinations(each, base, sat_systems[name], windows, rates, variance_prior)
        chosen, _ = rescorings[name].select(graph, system, grid, "combination_")
        rescorings[name].report(graph.labelled(system=system, round="stacked"), chosen)
    graph.output("models", graph["combination_chosen"].where(system="stack"))
    for system in ("lvq3", "mmi", "mce", "deltas_mce", "filters_mce"):
        for label, model in (lda.systems | deltas.systems)[system].items():
            each = graph.labelled(system=system, setting=label)
            graph.output("passes", each.add("passes", last_trainer_history, model=model))
    return rescorings


def _combinations(
    graph: GraphBuilder,
    base: Node,
    sat: SatSystem,
    windows: Node | None,
    rates: Mapping[str, float],
    variance_prior: float,
) -> Grid:
    inputs = {"model": base, "features": sat.train_features, "denominator": sat.den_lattices}
    lvq3 = graph.add(
        "combination_lvq3", train_segmental_lvq3, **inputs, epochs=4, variance_prior=variance_prior
    )
    grid: dict[str | None, Node] = {"nothing": base, "lvq3": lvq3}
    starts = [("base", "", base), ("lvq3", "lvq3+", lvq3)]
    for after, prefix, model in starts:
        settings = sat.denominator | {"model": model, "rates": {"means": rates["means"]}}
        each = graph.labelled(after=after)
        grid[f"{prefix}mce"] = each.add("combination_mce", graph["mce"], **settings)
    for after, prefix, model in starts if windows else ():
        each = graph.labelled(after=after)
        model = each.add("combination_with_filters", add_filters, model=model, features=windows)
        settings = sat.denominator | {"model": model, "features": windows, "rates": rates}
        grid[f"{prefix}filters+mce"] = each.add("combination_filters", graph["mce"], **settings)
    return grid


def time_methods(graph: GraphBuilder) -> None:
    """Report each system's CPU time, without that of the system it builds on.

    A grid is timed at one of its points.
    """

    def timed(work: str, **nodes: Node) -> None:
        for system, node in nodes.items():
            graph.output_seconds("seconds", node, system=system, work=work)

    lattices, initial = graph["first_pass_lattices"].where(split="test"), graph["initial_mixtures"]
    starts = ("kmeans", "som")
    timed("search", sat=lattices.where(recipe="lda"), sat_deltas=lattices.where(recipe="deltas"))
    graph.output_seconds("seconds", graph["decoded"].where(split="test"), work="rescoring")
    timed("start", **{start: initial.where(recipe="lda", start=start) for start in starts})
    timed("start", deltas=initial.where(recipe="deltas", start="kmeans"))
    timed("rivals", sat=graph["den_lattices"], sat_deltas=graph["den_lattices_deltas"])
    timed("training", **{start: graph["retrained_mixtures"].where(start=start) for start in starts})
    timed(
        "training",
        sat=graph["sat"],
        lvq3=graph["lvq3"].where(setting="epochs_4"),
        mce=graph["mce_grid"].where(setting="middle"),
        mmi=graph["mmi_grid"].where(setting="epochs_4"),
        sat_deltas=graph["sat_deltas"],
        deltas=graph["deltas_model"],
    )
    timed("start", streams=graph["streams_start"])
    timed(
        "training",
        streams=graph["streams"],
        ml_weights=graph["ml_weights"].where(setting="power_4"),
        exponents=graph["exponents"].where(setting="state_slow"),
        ml_filters=graph["ml_filters"],
        deltas_mce=graph["deltas_mce"].where(setting="middle"),
        filters_mce=graph["filters_mce"].where(setting="middle"),
    )
