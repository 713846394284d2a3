"""SLDM enhancement and the CMHMM (Windmann et al.), for experiment/windmann.yaml."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...stages.corpora.media.selection import pool_conditions
from ...stages.corpora.noise.mixing import add_noise
from ...stages.corpora.noise.noises import find_noises, load_noises
from ...stages.corpora.noise.telephone import filter_noises, filter_speech
from ...stages.corpora.splits import keep_splits
from ...stages.corpora.synthetic.strings import concatenate_words
from ...stages.decoding.front_ends import with_front_end
from ...stages.decoding.noise import decode_in_noise
from ...stages.decoding.recognizer import make_recognizer
from ...stages.decoding.selection import select_on_dev
from ...stages.decoding.tuning import tune
from ...stages.features.deltas import add_deltas
from ...stages.features.etsi import etsi
from ...stages.graph.grammar import make_grammar
from ...stages.initialization.cutting import trim_pauses
from ...stages.initialization.flat_start import flat_start
from ...stages.methods.cmhmm.training import count_mixture_transitions, estimate_regime_posteriors
from ...stages.methods.cmhmm.tuning import tune_cmhmm
from ...stages.methods.sldm.enhancement import enhance
from ...stages.methods.sldm.training import train_sldm
from ...stages.training.mix_up import grow_mixtures
from ..graph.builder import GraphBuilder, Node
from .folds import cross_validate

FIRST_RUN = {"task": "main", "fold": 0, "seed": 0}
_PLAIN = ("hmm_standard", "hmm_usual_floor", "hmm")
_ENHANCED = (
    "sldm+hmm",
    "sldm+cmhmm",
    "sldm+cmhmm_table",
    "sldm+hmm_usual_floor",
    "sldm+cmhmm_usual_floor",
)
"""The systems with an SLDM, which alone depend on the seed."""
USUAL_FLOOR = 0.01
_PENALTIES = (30, 0, -20, -40, -70, -100, -140, -190, -250, -320)
MODIFIED = {"energy": "c0", "power": True}
"""The paper's change to ETSI's front end."""


class Task(NamedTuple):
    """Digit strings: all of them, the clean training set, and the dev set in set A's noises."""

    strings: Node
    train: Node
    dev: Node
    noises: Mapping[str, Mapping[str, str]]
    mixing: Mapping[str, Any]


class FrontEnds(NamedTuple):
    """The features of both parts, on the axis `front_end`, with the settings of the SLDMs."""

    train: Node
    dev: Node
    sldm: dict[int, dict[str, Any]]
    noise_frames: int


def make_strings(
    graph: GraphBuilder,
    words: Node,
    folds: int | None,
    seed: int,
    pause: float | None = None,
    telephone: bool = False,
) -> Node:
    """Make strings like AURORA2's, of isolated digits too. Only the Arabic corpus is in folds.

    A string keeps at most `pause` seconds at each end, and with `telephone` it is filtered.
    """
    # The Arabic recordings last a second, and FSDD's are trimmed already.
    for task, level in {"main": None, "fsdd": None, "arabic": 0.35}.items():
        graph.labelled(task=task).add_temporary("trimmed", trim_pauses, speech=words, level=level)
    given = cross_validate(graph, graph["trimmed"], None, 0.15, "corpus_split")
    for task, speech in {
        "main": given,
        "fsdd": given,
        "arabic": cross_validate(graph, graph["trimmed"], folds, 0.15),
    }.items():
        each = graph.labelled(task=task)
        each.add_temporary("strings", concatenate_words, speech=speech, max_words=7, seed=seed)
    strings = graph["strings"]
    if pause is not None:
        strings = graph.add_temporary("shortened", trim_pauses, speech=strings, margin=pause)
    return graph.add_temporary("filtered", filter_speech, speech=strings) if telephone else strings


def add_noises(
    graph: GraphBuilder,
    strings: Node,
    noises: Mapping[str, Mapping[str, str]],
    dev_snrs: Sequence[Any],
    subsample: int,
    data_root: Path,
    download: bool,
    seed: int,
) -> Task:
    """Load and filter the noises, and mix the dev set with those of set A."""
    mixing = {"level": "filtered", "seed": seed}
    train = graph.add_temporary("training_speech", keep_splits, dataset=strings, splits=["train"])
    for role, noise in noises.items():
        each, where = graph.labelled(role=role), {"path": data_root / "noise", "download": download}
        files = each.add_source("noise_files", find_noises, names=[noise["noise"]], **where)
        signals = {"noises": each.add("noise_signals", load_noises, files=files), "seed": seed}
        filtered = each.add("filtered_noises", filter_noises, **signals, names=[noise["noise"]])
        inputs = {"speech": strings, "noises": filtered}
        for snr in dev_snrs if noise["set"] == "A" else ():
            settings = {
                "noise": noise["noise"],
                "snr": snr,
                "splits": ["dev"],
                "subsample": subsample,
            }
            each.labelled(snr=snr).add_temporary(
                "dev_mixes", add_noise, **inputs, **settings, **mixing
            )
    mixes = graph["dev_mixes"].gathered("role", "snr")
    dev = graph.add_temporary("dev_speech", pool_conditions, conditions=mixes)
    return Task(strings, train, dev, noises, mixing)


def add_front_ends(
    graph: GraphBuilder,
    task: Task,
    regimes: int,
    noise_frames: int,
    seeds: Sequence[int],
    seed: int,
) -> FrontEnds:
    """Add three front ends: ETSI's, the paper's change to it, and that with SLDM enhancement."""
    for part, speech in {"train": task.train, "dev": task.dev}.items():
        standard, modified = (
            graph.labelled(part=part, analysis=a) for a in ("standard", "modified")
        )
        standard.add("cepstra", etsi, speech=speech, energy="log", power=False)
        modified.add("cepstra", etsi, speech=speech, **MODIFIED)
    statics = {name: graph["cepstra"].where(analysis=name) for name in ("standard", "modified")}
    sldm = {draw: {"regimes": regimes, "epochs": 20, "seed": [seed, draw]} for draw in seeds}
    _add_sldms(graph, "static_sldm", statics["modified"].where(part="train"), sldm)
    inputs = {"features": statics["modified"], "sldm": graph["static_sldm"]}
    statics["enhanced"] = graph.add("enhanced", enhance, **inputs, noise_frames=noise_frames)
    for name, cepstra in statics.items():
        graph.labelled(front_end=name).add_temporary("features", add_deltas, features=cepstra)
    train, dev = (graph["features"].where(part=part) for part in ("train", "dev"))
    return FrontEnds(train, dev, sldm, noise_frames)


def _add_sldms(graph: GraphBuilder, name: str, features: Node, by_seed: Mapping[int, Any]) -> Node:
    for draw, settings in by_seed.items():
        graph.labelled(seed=draw).add(name, train_sldm, features=features, **settings)
    return graph[name]


def start_flat(
    graph: GraphBuilder, features: FrontEnds, states: int | None, floors: Sequence[Any]
) -> Node:
    """Add flat-start word models, with each variance floor."""
    for floor in floors:
        settings: dict[str, Any] = {"units": "words", "states": states, "variance_floor": floor}
        settings["skips_in_silence"] = True
        graph.labelled(floor=floor).add("initial", flat_start, features=features.train, **settings)
    return graph["initial"]


def train_hmms(
    graph: GraphBuilder, initial: Node, features: FrontEnds, mixtures: int, widen: bool
) -> dict[str, Node]:
    """Train HMMs on clean speech, and tune the variance floor and the insertion penalty on dev.

    As in AURORA2, the training speech goes through the front end that is tested, the enhancer too.
    Returns the recognisers by system.
    """
    sizes = {"mixtures": mixtures, "silence_mixtures": 6}
    trained = graph.add("trained", grow_mixtures, model=initial, features=features.train, **sizes)
    clean = features.train.where(front_end="modified")
    bigram = graph.add("bigram", make_grammar, features=clean, kind="loop", language_model="bigram")
    grid = {"penalties": _PENALTIES, "scales": [10], "widen": widen}
    grammar = graph.add(
        "grammar", tune, model=trained, features=features.dev, grammar=bigram, **grid
    )
    hmms = graph.add("candidates", make_recognizer, model=trained, grammar=grammar)
    best = graph.add(
        "best_hmm", select_on_dev, candidates=hmms.gathered("floor"), features=features.dev
    )
    usual = hmms.where(floor=USUAL_FLOOR)
    systems = {"hmm_standard": usual.where(front_end="standard")}
    systems |= {
        "hmm_usual_floor": usual.where(front_end="modified"),
        "hmm": best.where(front_end="modified"),
    }
    for system in ("hmm_standard", "hmm"):
        graph.output("history", systems[system].where(fold=0).model.history, system=system)

    enhanced = features.dev.where(front_end="enhanced")
    for system, hmm, model in (
        ("sldm+hmm", "tuned", best.where(front_end="enhanced").model),
        ("sldm+hmm_usual_floor", "usual", trained.where(front_end="enhanced", floor=USUAL_FLOOR)),
    ):
        each = graph.labelled(hmm=hmm)
        model = each.add("enhancer_hmm", with_front_end, model=model, features=enhanced)
        tuned = each.add("enhancer_grammar", grammar, model=model, features=enhanced)
        systems[system] = each.add(
            "enhancer_recognizer", make_recognizer, model=model, grammar=tuned
        )
    return systems


def train_cmhmms(
    graph: GraphBuilder,
    features: FrontEnds,
    acoustic_scales: Sequence[float],
    penalty_steps: Sequence[float],
    widen: bool,
) -> dict[str, Node]:
    """Give the enhancer's HMMs mixture weights that a model of clean speech predicts.

    Returns the recognisers by system. The forms that no system uses are diagnostics.
    """
    clean = features.train.where(front_end="enhanced")
    sldm = _add_sldms(graph, "full_sldm", clean, features.sldm)

    def inputs(hmm: str) -> dict[str, Node]:
        model, grammar = (
            graph[name].where(hmm=hmm) for name in ("enhancer_hmm", "enhancer_grammar")
        )
        return {
            "model": model,
            "features": features.dev.where(front_end="enhanced"),
            "grammar": grammar,
        }

    tuned, usual = (
        {"model": inputs(hmm)["model"], "features": clean} for hmm in ("tuned", "usual")
    )
    predicted = graph.add("regime_weights", estimate_regime_posteriors, **tuned, dynamics=sldm)
    table = graph.add("table", count_mixture_transitions, **tuned)
    published: dict[str, Any] = {
        "acoustic_scales": acoustic_scales,
        "dependences": None,
        "penalty_steps": penalty_steps,
        "widen": widen,
    }
    weakened: dict[str, Any] = {
        "acoustic_scales": [1],
        "dependences": [0.03, 0.1, 0.3, 1],
        "penalty_steps": [],
        "widen": False,
    }
    for form, (weights, grid) in {
        "predicted": (predicted, published),
        "table": (table, published),
        "forgetful": (
            predicted,
            weakened | {"acoustic_scales": acoustic_scales, "dependences": [0]},
        ),
        "decoupled": (predicted, weakened),
        "decoupled_table": (table, weakened),
    }.items():
        graph.labelled(form=form).add(
            "cmhmm", tune_cmhmm, **inputs("tuned"), weight_model=weights, **grid
        )
    cmhmm = graph["cmhmm"].where(form="predicted")
    weights = graph.add("usual_regime_weights", estimate_regime_posteriors, **usual, dynamics=sldm)
    on_usual = graph.labelled(form="predicted").add(
        "usual_cmhmm", cmhmm, **inputs("usual"), weight_model=weights
    )
    return {
        "sldm+cmhmm": cmhmm.recognizer,
        "sldm+cmhmm_table": graph["cmhmm"].where(form="table").recognizer,
        "sldm+cmhmm_usual_floor": on_usual.recognizer,
    }


def decode_systems(
    graph: GraphBuilder,
    task: Task,
    hmms: dict[str, Node],
    cmhmms: dict[str, Node],
    snrs: Sequence[float],
    subsample: int,
) -> dict[str, Node]:
    """Decode the test strings with every system, in each noise at each SNR, and in quiet."""
    systems = {system: (hmms | cmhmms)[system] for system in (*_PLAIN, *_ENHANCED)}
    inputs = {"speech": task.strings, "recognizers": systems}
    for role, noise in task.noises.items():
        settings = {"noise": noise["noise"], "snr": snrs, "subsample": subsample, **task.mixing}
        each = graph.labelled(role=role, snr="all")
        errors = each.add(
            "in_noise", decode_in_noise, **inputs, noises=graph["filtered_noises"], **settings
        )
        graph.output("errors", errors, set=noise["set"], snr=None)
    graph.output("errors", graph.add("in_quiet", decode_in_noise, **inputs).where(seed=0))
    for system, recognizer in systems.items():
        labels = FIRST_RUN if system in _ENHANCED else {"task": "main", "fold": 0}
        graph.output("models", recognizer.where(**labels), system=system, seed=0)
    return systems
