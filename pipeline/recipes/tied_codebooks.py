"""SOM and LVQ training of tied codebooks (Kurimo), for experiment/kurimo.yaml.

Every combination of feature `vector`, initialisation (`start`), `size` and `trainer` is added. Only
those that an output names are run.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ...stages.decoding.decode import decode
from ...stages.decoding.recognizer import make_recognizer
from ...stages.decoding.tuning import tune
from ...stages.features.deltas import add_deltas
from ...stages.graph.grammar import make_grammar
from ...stages.initialization.kmeans import init_kmeans
from ...stages.initialization.phonemes import phoneme_task
from ...stages.methods.codebooks.initialization import init_codebooks
from ...stages.methods.codebooks.segmental_lvq import train_lvq2, train_segmental_lvq3
from ...stages.refinement.gpd import train_gpd
from ...stages.refinement.rates import bagged_scale
from ...stages.training.em import train
from ...stages.training.mix_up import grow_mixtures
from ..graph.builder import GraphBuilder, Node
from ..graph.templates import Label
from .aligner import segment_speech
from .folds import cross_validate

FIRST_RUN = {"fold": 0, "seed": 0}
TABLE_2 = {"task": "main", "vector": "context80"}
"""As in the paper, table II has context vectors on the main corpus."""
_STARTS = ("ran", "even", "knn", "km", "som", "lvq3", "som+lvq3")
_PENALTIES = (0, -2, -4, -7, -10, -15, -20, -30, -45, -60, -90)
_TRAINERS: dict[str, Callable[..., Any]] = {
    "skm": train,
    "slvq3": train_segmental_lvq3,
    "sgpd": train_gpd,
    "lvq2": train_lvq2,
}


class Initializer(NamedTuple):
    """The settings that all initialisations of the codebooks share."""

    settings: Mapping[str, Any]
    seeds: Sequence[int]

    def add(
        self, graph: GraphBuilder, name: str, phonemes: Node, features: Node, **more: Any
    ) -> Node:
        """Initialise codebooks from a segmentation into phonemes."""
        inputs = {"model": phonemes.model, "features": features}
        inputs["segmentation"] = phonemes.segmentation
        return graph.add(name, init_codebooks, **inputs, **{**self.settings, **more})


class Trainers(NamedTuple):
    """Each trainer's arguments, and each system's initialisation and two trainers."""

    arguments: dict[str, dict[str, Any]]
    schemes: Mapping[str, Sequence[str]]

    def add(
        self, graph: GraphBuilder, name: str, trainer: str, model: Node, features: Node, **more: Any
    ) -> Node:
        """Train a model for five epochs."""
        arguments = self.arguments[trainer] | more
        return graph.add(name, _TRAINERS[trainer], model=model, features=features, **arguments)

    def halfway(self, graph: GraphBuilder, system: str) -> Node:
        """Refer to a system's model after its first trainer."""
        start, trainer, _ = self.schemes[system]
        return graph["first"].where(start=start, trainer=trainer, size="baseline")


def add_errors(graph: GraphBuilder, name: str, model: Node, **more: Any) -> Node:
    """Decode with the phoneme loop."""
    inputs = {"model": model, "features": graph["features"], "grammar": graph["loop"]}
    return graph.add(name, decode, **inputs | more)


def split_main_corpus(graph: GraphBuilder, dataset: Node, folds: int | None) -> Node:
    """Cross-validate the main corpus. The other is split by speaker, in its own recipe."""
    cross_validate(graph.labelled(task="main"), dataset, folds, dev_fraction=0.125)
    return graph["folds"]


def segment_phonemes(graph: GraphBuilder, cepstra: Node, states: int | None) -> Node:
    """Train an ordinary HMM, and let it segment the speech into phonemes (section 2.6)."""
    deltas = graph.add_temporary("deltas", add_deltas, features=cepstra, orders=1)
    inputs = segment_speech(graph, deltas, {"states": states, "units": "phones"}, energy_column=20)
    model = graph.add("aligner_init", init_kmeans, **inputs, mixtures=1, silence_mixtures=1)
    # Baum-Welch, so that rounding cannot move a frame to another phoneme.
    sizes = {"mixtures": 1, "silence_mixtures": 16, "epochs": 2}
    model = graph.add("aligner", grow_mixtures, model=model, features=deltas, **sizes)
    inputs = {"features": cepstra, "model": model, "aligned": deltas}
    return graph.add("phonemes", phoneme_task, **inputs, silence=0.1)


def initialize(
    graph: GraphBuilder,
    phonemes: Node,
    features: Node,
    settings: Mapping[str, Any],
    sizes: Mapping[str, int],
    seeds: Sequence[int],
    seed: int,
) -> Initializer:
    """Initialise the codebooks by each method, and tune each feature vector's insertion penalty."""
    initializer = Initializer({**settings, "seed": seed}, seeds)
    for start in _STARTS:
        for size, mixtures in sizes.items():
            for draw in seeds:
                each = graph.labelled(start=start, size=size, seed=draw)
                more = {"method": start, "mixtures": mixtures, "nearest": 3, "draw": draw}
                initializer.add(each, "initial", phonemes, features, **more)
    loop = graph.add("free_loop", make_grammar, features=phonemes.features, kind="loop")
    inputs = {"model": _k_means(graph), "features": features, "grammar": loop}
    graph.add("loop", tune, **inputs, penalties=_PENALTIES, widen=True)
    return initializer


def _k_means(graph: GraphBuilder) -> Node:
    return graph["initial"].where(start="km", size="baseline", seed=0)


def train_codebooks(
    graph: GraphBuilder,
    features: Node,
    settings: Mapping[str, Mapping[str, Any]],
    rate_scales: Mapping[str, Sequence[Any]],
    schemes: Mapping[str, tuple[str, str, str]],
    seed: int,
) -> Trainers:
    """Train with each trainer (`first`), and go on for five more epochs by `schemes` (`second`)."""
    arguments = {name: {**settings[name], "keep_checkpoints": True} for name in _TRAINERS}
    for name in ("slvq3", "sgpd", "lvq2"):
        arguments[name]["denominator"] = graph["loop"]
    for name, scale in {"sgpd": "gpd_scale", "lvq2": "lvq2_scale"}.items():
        arguments[name] |= {"rate_scale": graph[scale], "seed": [seed, Label("seed")]}
    trainers = Trainers(arguments, schemes)
    _tune_rates(graph, trainers, features, rate_scales)
    for trainer in _TRAINERS:
        trainers.add(graph.labelled(trainer=trainer), "first", trainer, graph["initial"], features)
    for system, (_, _, trainer) in schemes.items():
        each = graph.labelled(system=system)
        trainers.add(each, "second", trainer, trainers.halfway(graph, system), features)
    return trainers


def _tune_rates(
    graph: GraphBuilder, trainers: Trainers, features: Node, scales: Mapping[str, Sequence[Any]]
) -> None:
    """With the first seed: GPD from k-means, and LVQ2 after segmental k-means."""
    k_means = _k_means(graph)
    segmental = trainers.add(graph, "segmental", "skm", k_means, features)
    for name, trainer, model, grid in (
        ("gpd_trial", "sgpd", k_means, scales["sgpd"]),
        ("lvq2_trial", "lvq2", segmental, scales["lvq2"]),
    ):
        for rate in grid:
            each = graph.labelled(rate=rate, seed=0)
            trainers.add(each, name, trainer, model, features, rate_scale=rate)
    for tuned in ("gpd", "lvq2"):
        trials = graph[f"{tuned}_trial"].where(seed=0)
        add_errors(graph.labelled(tuned=tuned), "trial_errors", trials, split="dev")
    errors = graph["trial_errors"]
    for tuned in ("gpd", "lvq2"):
        graph.add(f"{tuned}_scale", bagged_scale, errors=errors.where(tuned=tuned).gathered("rate"))
    graph.output("rates", errors.where(**TABLE_2))


def decode_table_2(graph: GraphBuilder, models: Node, saved: Sequence[str]) -> None:
    """Decode with the systems of the first fold and seed, and keep the `saved` recognisers."""
    inputs = {"model": models.where(**FIRST_RUN), "grammar": graph["loop"].where(fold=0)}
    decoded = graph.add("decoded", decode, **inputs, features=graph["features"].where(fold=0))
    recognizer = graph.add("recognizer", make_recognizer, **inputs)
    graph.output("errors", decoded.where(**TABLE_2))
    graph.output("history", models.where(**FIRST_RUN, **TABLE_2).history)
    graph.output("models", *(recognizer.where(**TABLE_2, system=system) for system in saved))
