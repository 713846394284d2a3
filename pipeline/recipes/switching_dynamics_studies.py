"""The costs and diagnostics of SLDM enhancement and the CMHMM, for experiment/windmann.yaml."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...stages.corpora.media.selection import as_wav, pick_example, pool_conditions
from ...stages.corpora.noise.mixing import add_noise
from ...stages.corpora.noise.telephone import filter_speech
from ...stages.corpora.splits import keep_splits
from ...stages.decoding.cost import time_recognizers
from ...stages.decoding.decode import decode
from ...stages.decoding.front_ends import with_front_end
from ...stages.decoding.noise import decode_in_noise
from ...stages.decoding.recognizer import make_recognizer
from ...stages.features.deltas import add_deltas
from ...stages.features.etsi import etsi
from ...stages.methods.cmhmm.cost import measure_memory
from ...stages.methods.cmhmm.tuning import tune_cmhmm
from ...stages.methods.sldm.enhancement import enhance
from ...stages.methods.sldm.spectra import smoothed_spectra
from ..graph.builder import GraphBuilder, Node
from .switching_dynamics import FIRST_RUN, MODIFIED, USUAL_FLOOR, FrontEnds, Task


def study_protocol(graph: GraphBuilder, task: Task, telephone: bool, snrs: Sequence[Any]) -> None:
    """Add the dev errors with the recordings' whole pauses, and with HMMs of unenhanced speech."""
    first = {"task": "main", "fold": 0}
    whole = graph["strings"].where(**first)
    whole = graph.add_temporary("whole_pauses", filter_speech, speech=whole) if telephone else whole
    set_a = {role: noise["noise"] for role, noise in task.noises.items() if noise["set"] == "A"}
    for pauses, speech in {"whole": whole, "shortened": task.strings.where(**first)}.items():
        each, mixes = graph.labelled(pauses=pauses), {}
        for role, noise in set_a.items():
            audio = {"speech": speech, "noises": graph["filtered_noises"].where(role=role)}
            mixes[role] = {**audio, "noise": noise, "subsample": 2, **task.mixing}
        recognizers = _protocol_systems(each, speech, mixes)
        inputs: dict[str, Any] = {"recognizers": recognizers, "split": "dev"}
        graph.output(
            "protocol", each.add("protocol_quiet", decode_in_noise, speech=speech, **inputs)
        )
        for role, mix in mixes.items():
            one = each.labelled(role=role)
            graph.output(
                "protocol", one.add("protocol_noisy", decode_in_noise, **inputs, **mix, snr=snrs)
            )


def _protocol_systems(
    graph: GraphBuilder, speech: Node, mixes: Mapping[str, Mapping[str, Any]]
) -> dict[str, Node]:
    """The plain HMM, the enhancer before it, and the enhancer before its own HMM."""
    noisy = {
        role: graph.labelled(role=role).add_temporary(
            "protocol_mixes", add_noise, **mix, snr=10, splits=["dev"]
        )
        for role, mix in mixes.items()
    }
    parts = {
        "train": graph.add_temporary(
            "protocol_train", keep_splits, dataset=speech, splits=["train"]
        ),
        "dev": graph.add_temporary("protocol_dev", pool_conditions, conditions=noisy),
    }
    statics = {
        part: graph.labelled(part=part).add("protocol_cepstra", etsi, speech=audio, **MODIFIED)
        for part, audio in parts.items()
    }
    sldm = graph.add("protocol_sldm", graph["static_sldm"], features=statics["train"])
    views = {}
    for part, plain in statics.items():
        each = graph.labelled(part=part)
        enhanced = each.add_temporary(
            "protocol_enhanced", graph["enhanced"], features=plain, sldm=sldm
        )
        for view, cepstra in {"plain": plain, "enhanced": enhanced}.items():
            one = each.labelled(view=view)
            views[part, view] = one.add_temporary("protocol_features", add_deltas, features=cepstra)
    recognizers = {}
    for system, (trained_on, tested_on) in {
        "hmm_usual_floor": ("plain", "plain"),
        "sldm+plain_hmm": ("plain", "enhanced"),
        "sldm+hmm_usual_floor": ("enhanced", "enhanced"),
    }.items():
        each, train, dev = (
            graph.labelled(system=system),
            views["train", trained_on],
            views["dev", tested_on],
        )
        model = each.add(
            "protocol_initial", graph["initial"], features=train, variance_floor=USUAL_FLOOR
        )
        model = each.add("protocol_trained", graph["trained"], model=model, features=train)
        model = each.add("protocol_hmm", with_front_end, model=model, features=dev)
        bigram = graph["bigram"].where(task="main", fold=0)
        grammar = each.add(
            "protocol_grammar", graph["grammar"], model=model, features=dev, grammar=bigram
        )
        recognizers[system] = each.add(
            "protocol_recognizer", make_recognizer, model=model, grammar=grammar
        )
    return recognizers


def study_settings(graph: GraphBuilder, features: FrontEnds) -> None:
    """Add the dev WER by variance floor, by the enhancer's settings and by the CMHMM's."""
    for name, sldm in {"static": "static_sldm", "full": "full_sldm"}.items():
        graph.output("em", graph[sldm].where(**FIRST_RUN).history, sldm=name)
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
    graph.output("head_starts", errors.where(**FIRST_RUN))

    for hmm_label, cmhmm in {"tuned": graph["cmhmm"], "usual": graph["usual_cmhmm"]}.items():
        graph.output("trials", cmhmm.where(**FIRST_RUN).trials, hmm=hmm_label)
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
    graph.output("times", times.where(**FIRST_RUN))
    for system, recognizer in systems.items():
        graph.labelled(seed=0, system=system).add("sizes", measure_memory, recognizer=recognizer)
    graph.output("sizes", graph["sizes"].where(**FIRST_RUN))
    hmm = systems["sldm+hmm"]
    full_table = graph.add("full_table_size", measure_memory, recognizer=hmm, full_table=True)
    graph.output("sizes", full_table.where(**FIRST_RUN), system="full_table")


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
        noises = graph["filtered_noises"].where(role=role)
        graph.labelled(mix=mix).add("example_mixes", add_noise, **inputs, noises=noises, **settings)
    files = graph.add("example_files", as_wav, speech=graph["example_mixes"])
    noisy = graph.add("example_cepstra", etsi, speech=graph["example_mixes"], **MODIFIED)
    sldm = {"sldm": graph["static_sldm"].where(seed=0), "noise_frames": features.noise_frames}
    enhanced = graph.add("example_enhanced", enhance, features=noisy, **sldm)
    for view, cepstra in {"heard": noisy, "enhanced": enhanced}.items():
        graph.labelled(view=view).add("example_spectra", smoothed_spectra, features=cepstra)
    graph.output("spectra", graph["example_spectra"].where(task="main", fold=0))
    graph.output("files", files.where(task="main", fold=0))
