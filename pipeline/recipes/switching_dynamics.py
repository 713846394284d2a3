"""SLDM enhancement and the CMHMM (Windmann et al.), for experiment/windmann.yaml."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...stages.corpora.media.selection import as_wav, pick_example, pool_conditions
from ...stages.corpora.noise.mixing import add_noise
from ...stages.corpora.noise.noises import find_noises, load_noises
from ...stages.corpora.splits import keep_splits
from ...stages.corpora.synthetic.strings import concatenate_words
from ...stages.decoding.cost import time_recognizers
from ...stages.decoding.decode import decode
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
from ...stages.methods.cmhmm.cost import measure_memory
from ...stages.methods.cmhmm.training import count_mixture_transitions, estimate_regime_posteriors
from ...stages.methods.cmhmm.tuning import tune_cmhmm
from ...stages.methods.sldm.enhancement import enhance
from ...stages.methods.sldm.spectra import smoothed_spectra
from ...stages.methods.sldm.training import train_sldm
from ...stages.training.mix_up import grow_mixtures
from ..graph.builder import GraphBuilder, Node
from .folds import cross_validate

_FIRST_RUN = {"task": "main", "fold": 0, "seed": 0}
_PLAIN = ("hmm_standard", "hmm_usual_floor", "hmm")
_ENHANCED = (
    "sldm+hmm",
    "sldm+cmhmm",
    "sldm+cmhmm_table",
    "sldm+hmm_usual_floor",
    "sldm+cmhmm_usual_floor",
)
"""The systems with an SLDM, which alone depend on the seed."""
_USUAL_FLOOR = 0.01
_PENALTIES = (30, 0, -20, -40, -70, -100, -140, -190, -250, -320)
_MODIFIED = {"energy": "c0", "power": True}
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


def make_strings(graph: GraphBuilder, words: Node, folds: int | None, seed: int) -> Node:
    """Join isolated digits into strings. Only the Arabic corpus has enough speakers for folds."""
    # The Arabic recordings last a second, and FSDD's are trimmed already.
    for task, level in {"main": None, "arabic": 0.35}.items():
        graph.labelled(task=task).add_temporary("trimmed", trim_pauses, speech=words, level=level)
    for task, speech in {
        "main": cross_validate(graph, graph["trimmed"], None, 0.15, "corpus_split"),
        "arabic": cross_validate(graph, graph["trimmed"], folds, 0.15),
    }.items():
        each = graph.labelled(task=task)
        each.add_temporary("strings", concatenate_words, speech=speech, max_words=7, seed=seed)
    return graph["strings"]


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
    """Load the noises, and mix the dev set with those of set A."""
    mixing = {"level": "active", "seed": seed}
    train = graph.add_temporary("training_speech", keep_splits, dataset=strings, splits=["train"])
    for role, noise in noises.items():
        each, where = graph.labelled(role=role), {"path": data_root / "noise", "download": download}
        files = each.add_source("noise_files", find_noises, names=[noise["noise"]], **where)
        inputs = {"speech": strings, "noises": each.add("noise_signals", load_noises, files=files)}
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
        modified.add("cepstra", etsi, speech=speech, **_MODIFIED)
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
        settings = {"units": "words", "states": states, "variance_floor": floor}
        graph.labelled(floor=floor).add("initial", flat_start, features=features.train, **settings)
    return graph["initial"]


def train_hmms(
    graph: GraphBuilder, initial: Node, features: FrontEnds, mixtures: int, widen: bool
) -> dict[str, Node]:
    """Train HMMs on clean speech, and tune the variance floor and the insertion penalty on dev.

    The enhancer goes in front of the same HMMs, as in the paper. Returns the recognisers by system.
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
    best, usual = best.where(front_end="modified"), hmms.where(floor=_USUAL_FLOOR)
    systems = {"hmm_standard": usual.where(front_end="standard")}
    systems |= {"hmm_usual_floor": usual.where(front_end="modified"), "hmm": best}
    for system in ("hmm_standard", "hmm"):
        graph.output("history", systems[system].where(fold=0).model.history, system=system)

    enhanced = features.dev.where(front_end="enhanced")
    for system, hmm, model in (
        ("sldm+hmm", "tuned", best.model),
        ("sldm+hmm_usual_floor", "usual", trained.where(front_end="modified", floor=_USUAL_FLOOR)),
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
    clean = features.train.where(front_end="modified")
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
            "in_noise", decode_in_noise, **inputs, noises=graph["noise_signals"], **settings
        )
        graph.output("errors", errors, set=noise["set"], snr=None)
    graph.output("errors", graph.add("in_quiet", decode_in_noise, **inputs).where(seed=0))
    for system, recognizer in systems.items():
        labels = _FIRST_RUN if system in _ENHANCED else {"task": "main", "fold": 0}
        graph.output("models", recognizer.where(**labels), system=system, seed=0)
    return systems


def study_settings(graph: GraphBuilder, features: FrontEnds) -> None:
    """Add the dev WER by variance floor, by the enhancer's settings and by the CMHMM's."""
    for name, sldm in {"static": "static_sldm", "full": "full_sldm"}.items():
        graph.output("em", graph[sldm].where(**_FIRST_RUN).history, sldm=name)
    floors = graph.add(
        "by_floor", decode, model=graph["candidates"], features=features.dev, split="dev"
    )
    graph.output("floors", floors.where(front_end="modified"))

    inputs = {"features": graph["cepstra"].where(part="dev", analysis="modified")}
    for start in (0, 0.3, 1):
        for frames in (10, 20):
            settings = {
                "sldm": graph["static_sldm"],
                "linearization_start": start,
                "noise_frames": frames,
            }
            each = graph.labelled(head_start=start, noise_frames=frames)
            each.add("enhanced_by_start", enhance, **inputs, **settings)
    enhanced = graph.add("features_by_start", add_deltas, features=graph["enhanced_by_start"])
    hmm = graph["enhancer_recognizer"].where(hmm="tuned")
    errors = graph.add("by_head_start", decode, model=hmm, features=enhanced, split="dev")
    graph.output("head_starts", errors.where(**_FIRST_RUN))

    for hmm_label, cmhmm in {"tuned": graph["cmhmm"], "usual": graph["usual_cmhmm"]}.items():
        graph.output("trials", cmhmm.where(**_FIRST_RUN).trials, hmm=hmm_label)
        graph.output("choices", cmhmm.where(form="predicted").trials, hmm=hmm_label)
    # For the model on which the claims are judged: from dependence 0 (the HMM) to 1 (the CMHMM).
    sweep = graph.add(
        "dependence_sweep",
        tune_cmhmm,
        model=graph["enhancer_hmm"].where(hmm="usual"),
        features=features.dev.where(front_end="enhanced"),
        grammar=graph["enhancer_grammar"].where(hmm="usual"),
        weight_model=graph["usual_regime_weights"],
        acoustic_scales=[1],
        dependences=[0, 0.03, 0.2, 1],
    )
    graph.output("trust", sweep.where(seed=0).trials)


def study_costs(graph: GraphBuilder, task: Task, systems: dict[str, Node]) -> None:
    """Add each system's decoding time and memory."""
    times = graph.add("times", time_recognizers, speech=task.dev, recognizers=systems)
    graph.output("times", times.where(**_FIRST_RUN))
    for system, recognizer in systems.items():
        graph.labelled(seed=0, system=system).add("sizes", measure_memory, recognizer=recognizer)
    graph.output("sizes", graph["sizes"].where(**_FIRST_RUN))
    hmm = systems["sldm+hmm"]
    full_table = graph.add("full_table_size", measure_memory, recognizer=hmm, full_table=True)
    graph.output("sizes", full_table.where(**_FIRST_RUN), system="full_table")


def show_example(graph: GraphBuilder, task: Task, features: FrontEnds) -> None:
    """Add one test string in three noises, to listen to and to look at."""
    inputs = {
        "speech": graph.add("example", pick_example, speech=task.strings),
        "babble_from": task.strings,
    }
    for mix, snr in {"clean": None, "car": 10, "babble": 10, "restaurant": 0}.items():
        role = "car" if snr is None else mix
        settings = {
            "noise": "" if snr is None else task.noises[role]["noise"],
            "snr": snr,
            **task.mixing,
        }
        noises = graph["noise_signals"].where(role=role)
        graph.labelled(mix=mix).add("example_mixes", add_noise, **inputs, noises=noises, **settings)
    files = graph.add("example_files", as_wav, speech=graph["example_mixes"])
    noisy = graph.add("example_cepstra", etsi, speech=graph["example_mixes"], **_MODIFIED)
    sldm = {"sldm": graph["static_sldm"].where(seed=0), "noise_frames": features.noise_frames}
    enhanced = graph.add("example_enhanced", enhance, features=noisy, **sldm)
    for view, cepstra in {"heard": noisy, "enhanced": enhanced}.items():
        graph.labelled(view=view).add("example_spectra", smoothed_spectra, features=cepstra)
    graph.output("spectra", graph["example_spectra"].where(task="main", fold=0))
    graph.output("files", files.where(task="main", fold=0))
