"""SAT triphones on noisy speech: enhancement, the CMHMM and multi-condition training."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...stages.corpora.noise.multi_condition import mix_multi_condition, with_noise_and_snr
from ...stages.corpora.noise.noises import find_noises, load_noises
from ...stages.decoding.cost import count_parameters
from ...stages.decoding.fmllr import make_fmllr_recognizer
from ...stages.decoding.lattices import generate_lattices
from ...stages.decoding.selection import select_on_dev
from ...stages.features.mfcc import mfcc
from ...stages.features.splice import project
from ...stages.methods.cmhmm.rescoring import make_fmllr_cmhmm
from ...stages.methods.cmhmm.training import estimate_regime_posteriors
from ...stages.methods.sldm.enhancement import enhance
from ...stages.methods.sldm.training import train_sldm
from ...stages.transform.fmllr import apply_fmllr
from ..graph.builder import GraphBuilder, Node
from .triphones import Language, Lattices, from_result


class NoisySpeech(NamedTuple):
    """The corpus with its training set in noise, and the noisy dev and test sets.

    `test_mixing` has the labels of each part of the test set, and the arguments that made it.
    """

    train: Node
    dev: Node
    test: Node
    test_mixing: list[tuple[dict[str, Any], dict[str, Any]]]


class NoisySystems(NamedTuple):
    """SAT models and their LDA by the training data, and what enhancement and the CMHMM need."""

    sat: dict[str, Node]
    lda: dict[str, Node]
    enhancement: Mapping[str, Any]
    regime_weights: Node


def mix_noises(
    graph: GraphBuilder,
    speech: Node,
    noise_sets: Mapping[str, Sequence[str]],
    snrs: Mapping[str, Sequence[float | None]],
    turns: Sequence[int],
    subsample: Mapping[str, int],
    sessions: int,
    data_root: Path,
    download: bool,
    seed: int,
) -> NoisySpeech:
    """Mix training and dev with the noises of set A, and the test set with those of every set."""
    mixing = {}
    for label, names in noise_sets.items():
        each, path = graph.labelled(set=label), data_root / "noise"
        files = each.add_source(
            "noise_files", find_noises, path=path, names=names, download=download
        )
        noises = each.add("noise_signals", load_noises, files=files, rate=16000)
        mixing[label] = {
            "speech": speech,
            "noises": noises,
            "names": names,
            "level": "active",
            "seed": seed,
        }
    settings = {"snrs": snrs["train"], "split": "train", "keep_others": True, "sessions": sessions}
    train = graph.add_temporary("mixed_training", mix_multi_condition, **mixing["A"], **settings)
    settings = {
        "snrs": snrs["test"],
        "split": "dev",
        "subsample": subsample["dev"],
        "condition": "set_A",
    }
    dev = graph.add_temporary("mixed_dev", mix_multi_condition, **mixing["A"], **settings)
    test_mixing = []
    for turn in turns:
        for label, names in noise_sets.items():
            settings = {
                "snrs": snrs["test"],
                "subsample": subsample["test"],
                "condition": f"set_{label}",
            }
            graph.labelled(set=label, turn=turn).add_temporary(
                "mixed_test", mix_multi_condition, **mixing[label], **settings, offset=turn
            )
            arguments = {"speech": speech, "names": names, "snrs": snrs["test"], "offset": turn}
            arguments["subsample"] = subsample["test"]
            test_mixing.append(({"set": label, "turn": turn}, arguments))
    return NoisySpeech(train, dev, graph["mixed_test"], test_mixing)


def train_for_noise(
    graph: GraphBuilder,
    speech: Node,
    noisy: NoisySpeech,
    triphones: Node,
    sldm: Mapping[str, Any],
    noise_frames: int,
) -> NoisySystems:
    """Train SAT on clean speech (`plain`), on noisy speech (`multi`), and on that enhanced.

    All start from the clean `triphones` and their alignment, with the steps of the clean system.
    The enhancer needs cepstra of the power spectrum, so all three use those.
    """
    clean, mixed = (
        graph.labelled(source=source).add("power_cepstra", mfcc, speech=audio, power=True)
        for source, audio in {"clean": speech, "mixed": noisy.train}.items()
    )
    static_sldm = graph.add("static_sldm", train_sldm, features=clean, **sldm)
    enhancement = {"sldm": static_sldm, "noise_frames": noise_frames}
    enhanced = graph.add("enhanced_training", enhance, features=mixed, **enhancement)
    data = {"plain": (clean, speech), "multi": (mixed, noisy.train)}
    data["multi_sldm"] = enhanced, noisy.train
    sat, lda, projected = {}, {}, {}
    for name, (features, audio) in data.items():
        each = graph.labelled(training=name)
        features = each.add_temporary(
            "noisy_train_perturbed", graph["perturbed"], features=features, speech=audio
        )
        features = each.add_temporary("noisy_train_cmn", graph["cmn"], features=features)
        lda[name] = each.add("noisy_lda", graph["lda"], **from_result(triphones), features=features)
        projected[name] = each.add_temporary(
            "noisy_projected", project, features=features, projection=lda[name].projection
        )
        inputs = from_result(lda[name]) | {"features": projected[name]}
        sat[name] = each.add("noisy_sat", graph["sat"], **inputs)
        graph.output_seconds("noisy_seconds", sat[name], system=name, work="training")

    # The CMHMM's SLDM models the fMLLR features of clean speech.
    adapted = graph.add_temporary(
        "plain_adapted",
        apply_fmllr,
        features=projected["plain"],
        transforms=sat["plain"].transforms,
    )
    full_sldm = graph.add("full_sldm", train_sldm, features=adapted, **sldm)
    inputs = from_result(sat["plain"]) | {"features": adapted, "dynamics": full_sldm}
    weights = graph.add("regime_weights", estimate_regime_posteriors, **inputs)
    graph.output_seconds("noisy_seconds", static_sldm, system="sldm", work="training")
    graph.output_seconds("noisy_seconds", full_sldm, system="cmhmm", work="training")
    graph.output_seconds("noisy_seconds", weights, system="cmhmm", work="regimes")
    return NoisySystems(sat, lda, enhancement, weights)


def decode_noisy_speech(
    graph: GraphBuilder,
    noisy: NoisySpeech,
    trained: NoisySystems,
    language: Language,
    acoustic_scales: Sequence[Any],
    dependences: Sequence[Any],
    runs: int = 3,
) -> None:
    """Decode with each model, with and without enhancement, and rescore with the CMHMM.

    Dev chooses among the CMHMM's `acoustic_scales`, and among the weakened CMHMM's `dependences`.
    """
    cepstra, enhanced = {}, {}
    for part, speech in {"dev": noisy.dev, "test": noisy.test}.items():
        each = graph.labelled(part=part)
        cepstra[part] = each.add("noisy_cepstra", mfcc, speech=speech, power=True)
        enhanced[part] = each.add(
            "enhanced", enhance, features=cepstra[part], **trained.enhancement
        )
    for system in ("sldm", "multi_sldm"):
        graph.output_seconds("noisy_seconds", enhanced["test"], system=system, work="enhancement")
    models = {}
    for name, sat in trained.sat.items():
        each = graph.labelled(recipe=name)
        models[name] = {"trained": sat, "grammar": language.add_hclg(each, sat)}
        each.add("first_pass", make_fmllr_recognizer, **models[name])

    # Each setup is a model, and the cepstra that it decodes.
    setups = {"plain": ("plain", cepstra), "sldm": ("plain", enhanced)}
    setups |= {"multi": ("multi", cepstra), "multi_sldm": ("multi_sldm", enhanced)}
    lattices = {
        setup: _first_pass(graph.labelled(test_setup=setup), model, trained.lda[model], statics)
        for setup, (model, statics) in setups.items()
    }
    for setup, first_pass in lattices.items():
        graph.output_seconds(
            "noisy_seconds", first_pass.lattices["test"], system=setup, work="search"
        )

    def add_candidate(name: str, setup: str, **cmhmm: Any) -> str:
        each, inputs = graph.labelled(candidate=name), models[setups[setup][0]]
        front_end = lattices[setup].features["dev"].front_end
        rescorer = each.add(
            "noisy_rescorer", make_fmllr_cmhmm, **inputs, front_end=front_end, **cmhmm
        )
        tuned = lattices[setup].tune(each, "noisy_recognizer", rescorer)
        graph.output(
            "noisy_candidates", lattices[setup].decode(each, "noisy_dev_decoded", tuned, "dev")
        )
        return name

    among = {setup: [add_candidate(setup, setup)] for setup in setups}
    cmhmm: dict[str, Any] = {"setup": "sldm", "weight_model": trained.regime_weights}
    among["cmhmm"] = [
        add_candidate(f"cmhmm_{s}", acoustic_scale=s, **cmhmm) for s in acoustic_scales
    ]
    among["weak_cmhmm"] = [add_candidate(f"weak_{d}", dependence=d, **cmhmm) for d in dependences]
    for system in ("plain", "sldm", "cmhmm", "weak_cmhmm", "multi", "multi_sldm"):
        first_pass = lattices.get(system, lattices["sldm"])
        each = graph.labelled(system=system)
        chosen, errors = _report(each, system, among[system], first_pass)
        graph.output("noisy_runs", first_pass.decode_runs(each, chosen, runs))
        for labels, mixing in noisy.test_mixing:
            labelled = each.labelled(**labels).add(
                "errors_by_noise", with_noise_and_snr, errors=errors, **mixing
            )
            graph.output("errors_by_noise", labelled)


def _first_pass(graph: GraphBuilder, model: str, lda: Node, statics: dict[str, Node]) -> Lattices:
    lattices, features, recognizer = {}, {}, graph["first_pass"].where(recipe=model)
    for part, cepstra in statics.items():
        each = graph.labelled(part=part)
        cmn = each.add_temporary("noisy_cmn", graph["cmn"], features=cepstra)
        features[part] = each.add(
            "noisy_features", project, features=cmn, projection=lda.projection
        )
        inputs = {"recognizer": recognizer, "features": features[part]}
        lattices[part] = each.add("noisy_lattices", generate_lattices, **inputs, split=part)
    return Lattices(lattices, features)


def _report(
    graph: GraphBuilder, system: str, among: list[str], lattices: Lattices
) -> tuple[Node, Node]:
    chosen = graph.add(
        "noisy_chosen",
        select_on_dev,
        candidates=graph["noisy_recognizer"].gathered("candidate"),
        dev=graph["noisy_dev_decoded"].gathered("candidate"),
        among=among,
        role=system,
    )
    dev, test = (
        lattices.decode(graph.labelled(part=part), "noisy_decoded", chosen, part)
        for part in ("dev", "test")
    )
    graph.output("dev_errors", dev)
    graph.output("errors", test)
    graph.output_seconds("noisy_seconds", test, work="rescoring")
    graph.output("parameters", graph.add("noisy_parameters", count_parameters, recognizer=chosen))
    return chosen, test
