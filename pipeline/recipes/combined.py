"""All the papers' methods on one monophone system, for experiment/combined.yaml.

Everything has the axis `design`: the corpus's `given` split, or `folds` of its speakers.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...stages.corpora.noise.mixing import add_noise
from ...stages.corpora.splits import hold_out_speakers
from ...stages.decoding.cost import time_recognizers, training_passes
from ...stages.decoding.decode import decode
from ...stages.decoding.recognizer import make_recognizer
from ...stages.decoding.selection import select_on_dev
from ...stages.decoding.tuning import tune
from ...stages.features.cmvn import cmvn, rescale
from ...stages.features.deltas import add_deltas
from ...stages.features.mfcc import mfcc
from ...stages.graph.grammar import make_grammar
from ...stages.initialization.flat_start import flat_start
from ...stages.initialization.segmentation import segment
from ...stages.methods.cmhmm.training import estimate_regime_posteriors
from ...stages.methods.cmhmm.tuning import tune_cmhmm
from ...stages.methods.codebooks.segmental_lvq import train_segmental_lvq3
from ...stages.methods.codebooks.som import init_som
from ...stages.methods.filters.training import add_filters
from ...stages.methods.filters.windows import stack_windows
from ...stages.methods.sldm.enhancement import enhance
from ...stages.methods.sldm.training import train_sldm
from ...stages.methods.streams.exponents import train_exponents
from ...stages.methods.streams.initialization import separate_streams
from ...stages.methods.streams.ml_weights import train_stream_weights
from ...stages.refinement.gpd import train_gpd
from ...stages.training.em import train
from ...stages.training.mix_up import grow_mixtures
from ..graph.builder import GraphBuilder, Node
from ..graph.templates import Label

_FIRST_RUN = {"design": "given", "seed": 0}
_PLAIN = {"environment": "clean", "front_end": "plain"}


class Views(NamedTuple):
    """The cepstra with deltas, and as windows for learned filters."""

    deltas: Node
    windows: Node


class System(NamedTuple):
    """A model, and the view of the features that it scores."""

    model: Node
    features: Node


class Seeds(NamedTuple):
    """The labels of the axis `seed`, and the `seed` of a stage that has that axis."""

    labels: Sequence[int]
    value: list[Any]

    def add(self, graph: GraphBuilder, name: str, stage: Any, **arguments: Any) -> Node:
        """Add a call for each seed, and refer to them all."""
        for label in self.labels:
            graph.labelled(seed=label).add(name, stage, **arguments)
        return graph[name]


def repeat_with_seeds(graph: GraphBuilder, seeds: Sequence[int], seed: int) -> Seeds:
    """Name the seeds with which every random step is repeated."""
    return Seeds(seeds, [seed, Label("seed")])


def extract_features(graph: GraphBuilder, speech: Node, seeds: Seeds, snr: Any, seed: int) -> Views:
    """Add MFCCs of clean and noisy speech (`environment`), plain and enhanced (`front_end`)."""
    for noise in ("babble", "pink"):
        settings = {"noise": noise, "snr": snr, "splits": ["dev", "test"], "seed": seed}
        graph.labelled(noise=noise).add_temporary(
            "noisy_speech", add_noise, speech=speech, **settings
        )
    for environment, audio in {"clean": speech, "noisy": graph["noisy_speech"]}.items():
        graph.labelled(environment=environment).add("cepstra", mfcc, speech=audio, power=True)
    cepstra, clean = graph["cepstra"], graph["cepstra"].where(environment="clean")
    sldm = seeds.add(graph, "static_sldm", train_sldm, features=clean, epochs=10, seed=seeds.value)
    enhanced = graph.add("enhanced", enhance, features=cepstra, sldm=sldm)
    for front_end, statics in {"plain": cepstra, "sldm": enhanced}.items():
        graph.labelled(front_end=front_end).add_temporary(
            "cmn", cmvn, features=statics, per="speaker"
        )
    # Small units make the log densities positive, as ML stream weights need.
    given = graph.add_temporary("statics", rescale, features=graph["cmn"], factor=0.01)
    for fold in range(3):
        settings = {"fold": fold, "folds": 3, "dev_fraction": 0.15}
        graph.labelled(fold=fold).add("folds", hold_out_speakers, dataset=given, **settings)
    for design, statics in {"given": given, "folds": graph["folds"]}.items():
        graph.labelled(design=design).add_temporary("deltas", add_deltas, features=statics)
        graph.labelled(design=design).add_temporary(
            "windows", stack_windows, features=statics, orders=2
        )
    return Views(graph["deltas"], graph["windows"])


def start_flat(graph: GraphBuilder, features: Views, states: int | None) -> Node:
    """Add a flat start for each front end. The `high` variance floor competes only in noise."""
    clean = features.deltas.where(environment="clean")
    for floor, value in {"low": 0.01, "high": 0.2}.items():
        settings = {"states": states, "silence_states": 1, "variance_floor": value}
        graph.labelled(floor=floor).add("flat", flat_start, features=clean, **settings)
    return graph["flat"]


def train_by_ml(
    graph: GraphBuilder,
    flat: Node,
    features: Views,
    seeds: Seeds,
    mixtures: int,
    passes: Mapping[str, Any],
) -> dict[str, Node]:
    """Train the baseline, and the same from a SOM; then give each streams and ML stream weights."""
    clean, plain = features.deltas.where(environment="clean"), features.deltas.where(**_PLAIN)
    sizes, usual = (
        {"mixtures": mixtures, "silence_mixtures": 32},
        {"front_end": "plain", "floor": "low"},
    )
    grown = graph.add("grown", grow_mixtures, model=flat, features=clean, **{**passes, **sizes})
    baseline = graph.add("trained", train, model=grown, features=clean, **passes).where(**usual)

    inputs = {"model": grown.where(**usual), "features": plain}
    inputs["segmentation"] = graph.add("segmentation", segment, **inputs)
    som = seeds.add(graph, "som_start", init_som, **inputs, **sizes, seed=seeds.value)
    som = graph.add("som", train, model=som, features=plain, **{**passes, "epochs": 6})

    models = {"baseline": baseline, "som": som}
    for start, model in models.items():
        graph.labelled(start=start).add("separated", separate_streams, model=model, features=plain)
    inputs = {"features": plain}
    inputs["model"] = graph.add("reestimated", train, model=graph["separated"], **inputs, **passes)
    streams = graph.add("streams", train, **inputs, epochs=2)
    weights = graph.add("ml_weights", train_stream_weights, **inputs, power=4, constant=3, epochs=2)
    models |= {
        "streams": streams.where(start="baseline"),
        "ml_weights": weights.where(start="baseline"),
    }
    return models | {"som+ml_weights": weights.where(start="som")}


def train_discriminatively(
    graph: GraphBuilder,
    ml: dict[str, Node],
    features: Views,
    seeds: Seeds,
    mce: Mapping[str, Any],
    rates: Mapping[str, float],
    variance_prior: float,
) -> dict[str, System]:
    """Add GPD exponents, LVQ3, MCE and filters, alone and on top of the methods before them."""
    plain, windows = (view.where(**_PLAIN) for view in features)
    # The bigram would leave too few competing hypotheses.
    lm = {"language_model": "unigram", "insertion_penalty": -10, "lm_scale": 8}
    inputs = {
        "features": plain,
        "denominator": graph.add("unigram", make_grammar, features=plain, **lm),
    }

    def add(name: str, stage: Any, combination: str, model: Node, **more: Any) -> Node:
        each, arguments = (
            graph.labelled(combination=combination),
            {**inputs, **more, "model": model},
        )
        if stage is train_segmental_lvq3:
            return each.add(name, stage, **arguments, epochs=2, variance_prior=variance_prior)
        return seeds.add(each, name, stage, **arguments, seed=seeds.value).where(
            combination=combination
        )

    gpd, everything = (
        add(
            "gpd_weights", train_exponents, "alone", ml["streams"], tying="global", rate=1, epochs=1
        ),
        add(
            "gpd_weights",
            train_exponents,
            "all",
            ml["som+ml_weights"],
            tying="state",
            rate=0.1,
            epochs=1,
        ),
    )
    starts = {"alone": ml["baseline"], "som": ml["som"], "all": everything}
    lvq3 = {name: add("lvq3", train_segmental_lvq3, name, model) for name, model in starts.items()}
    starts = {"alone": ml["baseline"], "som": lvq3["som"]}
    by_mce = {
        name: add("mce", train_gpd, name, model, rates=rates, **mce)
        for name, model in starts.items()
    }
    baseline, everything = (
        graph.labelled(start=start).add("with_filters", add_filters, model=model, features=windows)
        for start, model in {"baseline": ml["baseline"], "all": lvq3["all"]}.items()
    )
    joint = {**rates, "filters": 1}
    filters = {
        name: add("filters", train_gpd, name, model, features=windows, rates=trained, **mce)
        for name, model, trained in (
            ("alone", baseline, {"filters": 1}),
            ("mce", baseline, joint),
            ("all", everything, joint),
        )
    }
    return {
        "baseline": System(ml["baseline"], plain),
        "som": System(ml["som"], plain),
        "lvq3": System(lvq3["alone"], plain),
        "streams": System(ml["streams"], plain),
        "ml_weights": System(ml["ml_weights"], plain),
        "gpd_weights": System(gpd, plain),
        "filters": System(filters["alone"], windows),
        "mce": System(by_mce["alone"], plain),
        "filters+mce": System(filters["mce"], windows),
        "som+lvq3+mce": System(by_mce["som"], plain),
        "all": System(filters["all"], windows),
    }


def decode_clean_speech(
    graph: GraphBuilder, systems: dict[str, System], speech: Node, seeds: Seeds, claim_design: str
) -> None:
    """Tune each system's insertion penalty and LM scale, decode, and let dev choose the `best`.

    Tables use the corpus's own test set and the first seed, and claims use the `claim_design`.
    """
    plain = systems["baseline"].features
    bigram = graph.add("bigram", make_grammar, features=plain, language_model="bigram", lm_scale=10)
    grid = {"penalties": [0, -10, -25], "scales": [7, 10, 14], "widen": True}
    for system, (model, features) in systems.items():
        each = graph.labelled(system=system)
        tuned = seeds.add(
            each, "grammar", tune, model=model, features=features, grammar=bigram, **grid
        )
        recognizer = each.add("recognizer", make_recognizer, model=model, grammar=tuned)
        for split in ("dev", "test"):
            each.labelled(split=split).add(
                "decoded", decode, model=recognizer, features=features, split=split
            )
    recognizers = graph["recognizer"]
    dev, test = (graph["decoded"].where(split=split) for split in ("dev", "test"))
    inputs = {"dev": dev, "test": test, "candidates": recognizers}
    by_system = {name: node.gathered("system") for name, node in inputs.items()}
    best = graph.add("best", select_on_dev, **by_system, role="best")
    selections: dict[str, Any] = {"errors": _FIRST_RUN, "all_speakers": {"design": claim_design}}
    for output, labels in selections.items():
        graph.output(output, test.where(**labels))
        graph.output(output, best.where(**labels).errors, system="best")

    passes = graph.add("passes", training_passes, recognizer=recognizers)
    timing = {"recognizers": by_system["candidates"], "utterances": 15, "repeats": 5}
    times = graph.add("times", time_recognizers, speech=speech, **timing)
    outputs = {"dev": dev, "history": recognizers.model.history, "passes": passes, "times": times}
    for output, node in (outputs | {"models": recognizers}).items():
        graph.output(output, node.where(**_FIRST_RUN))
    graph.output("models", best.where(**_FIRST_RUN).recognizer, system="best")


def decode_noisy_speech(
    graph: GraphBuilder,
    features: Views,
    seeds: Seeds,
    mce: Mapping[str, Any],
    rates: Mapping[str, float],
) -> None:
    """Add enhancement, MCE, filters and the CMHMM: trained on clean speech, tuned in each noise."""
    inputs = {"features": features.deltas.where(environment="noisy"), "grammar": graph["bigram"]}
    robust = graph.add(
        "robust", select_on_dev, candidates=graph["trained"].gathered("floor"), **inputs
    )
    deltas, windows = (view.where(front_end="sldm") for view in features)
    clean, clean_windows = (view.where(environment="clean") for view in (deltas, windows))
    hmm, gpd = (
        robust.where(front_end="sldm"),
        {"denominator": graph["unigram"], "seed": seeds.value, **mce},
    )
    by_mce = graph.add("robust_mce", train_gpd, model=hmm, features=clean, rates=rates, **gpd)
    filters = graph.add("robust_with_filters", add_filters, model=hmm, features=clean_windows)
    joint = {**rates, "filters": 1}
    filters = graph.add(
        "robust_filters", train_gpd, model=filters, features=clean_windows, rates=joint, **gpd
    )
    enhanced = {"sldm": System(hmm, deltas), "sldm+mce": System(by_mce, deltas)}
    enhanced["sldm+filters+mce"] = System(filters, windows)
    baseline = System(robust.where(front_end="plain"), features.deltas.where(front_end="plain"))

    grid = {
        "grammar": graph["bigram"],
        "penalties": [15, 0, -20],
        "scales": [7, 11, 16],
        "widen": True,
    }
    for system, (model, view) in {"baseline": baseline, **enhanced}.items():
        each, inputs = (
            graph.labelled(system=system),
            {"model": model, "features": view.where(environment="noisy")},
        )
        tuned = seeds.add(each, "noisy_grammar", tune, **inputs, **grid)
        errors = each.add("noisy_decoded", decode, **inputs, grammar=tuned)
        graph.output("errors", errors.where(**_FIRST_RUN))
        if system in ("baseline", "sldm"):
            graph.output("in_noise", errors.where(design="given"))

    sldm = graph.add("full_sldm", train_sldm, features=clean, epochs=6, seed=seeds.value)
    grid = {
        "grammar": graph["noisy_grammar"],
        "acoustic_scales": [1],
        "dependences": [0.03, 0.2],
        "beam": 200,
    }
    for system, (model, view) in enhanced.items():
        each, noisy = graph.labelled(system=system), view.where(environment="noisy")
        inputs = {"model": model, "features": view.where(environment="clean"), "dynamics": sldm}
        weights = each.add("weight_model", estimate_regime_posteriors, **inputs)
        cmhmm = each.add(
            "cmhmm", tune_cmhmm, model=model, features=noisy, weight_model=weights, **grid
        )
        errors = each.add("cmhmm_decoded", decode, model=cmhmm.recognizer, features=noisy)
        graph.output("errors", errors.where(**_FIRST_RUN), system=f"{system}+cmhmm")
        if system == "sldm":
            graph.output("in_noise", errors.where(design="given"), system="sldm+cmhmm")
