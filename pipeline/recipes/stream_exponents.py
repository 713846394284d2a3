"""Audio-visual stream exponents (Potamianos and Graf), for experiment/potamianos.yaml."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

from ...stages.corpora.noise.mixing import add_noise
from ...stages.decoding.decode import decode
from ...stages.decoding.recognizer import make_recognizer
from ...stages.decoding.tuning import tune
from ...stages.features.cmvn import cmvn
from ...stages.features.deltas import add_deltas
from ...stages.features.mfcc import mfcc
from ...stages.graph.grammar import make_grammar
from ...stages.initialization.kmeans import init_kmeans
from ...stages.initialization.segmentation import segment
from ...stages.methods.streams.exponent_curves import (
    first_exponent,
    sweep_exponent,
    trace_exponents,
)
from ...stages.methods.streams.exponents import balance_exponents, set_exponents, train_exponents
from ...stages.methods.streams.initialization import fuse_models
from ...stages.methods.visual.mouths import find_mouths
from ...stages.methods.visual.wavelets import join_streams, wavelet_features
from ...stages.training.em import train
from ..graph.builder import GraphBuilder, Node
from ..graph.templates import Label
from .aligner import segment_speech

_FINDERS = ("tracking", "threshold")
_FIRST_RUN = {"fold": 0, "seed": 0}
_CLEAN_TRAINING = {"part": "from_train", "condition": "clean"}


class Streams(NamedTuple):
    """The audio, visual and joined features. `visual` has both mouth finders, on the axis `finder`.

    The others have the axes `condition` and `part`. Only `part=from_train` has the training set,
    so that it is mixed with noise only where something trains on it.
    """

    audio: Node
    visual: Node
    joined: Node
    conditions: Sequence[str]
    finder: str


class Exponents(NamedTuple):
    """The two-stream model before GPD and after it, with the settings of GPD and of tuning."""

    balanced: Node
    gpd: Node
    settings: Mapping[str, Any]
    tuning: Mapping[str, Any]

    def data(self, joined: Node) -> Node:
        """Select the part of the features that has the split on which exponents are trained."""
        return joined.where(part=f"from_{self.settings['split']}")


def extract_streams(
    graph: GraphBuilder,
    speech: Node,
    video: Node,
    conditions: Mapping[str, Mapping[str, Any]],
    finder: Literal["tracking", "threshold"],
    seed: int,
) -> Streams:
    """Add MFCCs of the audio in each condition, and wavelet coefficients of the mouth."""
    for part, splits in {
        "from_train": ["train", "dev", "test"],
        "from_dev": ["dev", "test"],
    }.items():
        for condition, noise in conditions.items():
            settings = {"noise": "speech", "snr": noise["snr"], "splits": splits, "seed": seed}
            each = graph.labelled(part=part, condition=condition)
            each.add_temporary("noisy", add_noise, speech=speech, **settings)
    cepstra = graph.add("cepstra", mfcc, speech=graph["noisy"], window=0.02, channels=26, low=100)
    cmn = graph.add_temporary("cmn", cmvn, features=cepstra)
    audio = graph.add_temporary("audio", add_deltas, features=cmn)

    mouths = graph.add("mouths", find_mouths, corpus=video, finders=_FINDERS)
    for name in _FINDERS:
        inputs = {"mouths": mouths, "audio": cepstra.where(**_CLEAN_TRAINING)}
        graph.labelled(finder=name).add("wavelets", wavelet_features, **inputs, finder=name)
    visual = graph.add("visual", add_deltas, features=graph["wavelets"], window=4)
    joined = graph.add_temporary(
        "joined", join_streams, audio=audio, visual=visual.where(finder=finder)
    )
    graph.output("front_end", mouths.steps)
    return Streams(audio, visual, joined, list(conditions), finder)


def align_clean_audio(
    graph: GraphBuilder, streams: Streams, states: int | None, seeds: Sequence[int], seed: int
) -> Node:
    """Add the alignment from which every model is initialised, so that their states correspond."""
    clean = streams.audio.where(**_CLEAN_TRAINING)
    inputs = segment_speech(graph, clean, {"states": states, "units": "words", "silence_states": 1})
    for draw in seeds:
        each = graph.labelled(seed=draw)
        each.add("aligner_init", init_kmeans, **inputs, silence_mixtures=16, seed=[seed, draw])
    model = graph["aligner_init"]
    model = graph.add("aligner", train, model=model, features=clean, method="viterbi", epochs=6)
    return graph.add("alignment", segment, model=model, features=clean)


def _training_part(features: Node, condition: str, hmm_training: str) -> Node:
    return features.where(
        part="from_train", condition=condition if hmm_training == "noise" else "clean"
    )


def train_single_streams(
    graph: GraphBuilder,
    streams: Streams,
    alignment: Node,
    hmm_training: Literal["clean", "noise"],
    mixtures: int,
    silence_mixtures: int | None,
    seed: int,
) -> Node:
    """Train the audio, concatenated and visual models by segmental k-means: the axis `stream`."""
    sizes = {
        "mixtures": mixtures,
        "silence_mixtures": silence_mixtures,
        "seed": [seed, Label("seed")],
    }
    for condition in streams.conditions:
        for stream, features in {
            "audio": _training_part(streams.audio, condition, hmm_training),
            "concatenated": _training_part(streams.joined, condition, hmm_training),
            **{finder: streams.visual.where(finder=finder) for finder in _FINDERS},
        }.items():
            each = graph.labelled(condition=condition, stream=stream)
            inputs = {"model": graph["aligner"], "features": features, "segmentation": alignment}
            model = each.add("clustered", init_kmeans, **inputs, **sizes)
            passes = {"method": "viterbi", "epochs": 4, "variance_prior": 10}
            each.add("single", train, model=model, features=features, **passes)
    return graph["single"]


def train_two_streams(
    graph: GraphBuilder,
    streams: Streams,
    single: Node,
    settings: Mapping[str, Any],
    penalties: Sequence[float],
    seed: int,
) -> Exponents:
    """Fuse the audio and visual models, set their exponents by eq. 7, and train those by GPD."""
    settings = {**settings, "seed": [seed, Label("seed")]}
    result = Exponents(
        graph["balanced"], graph["gpd"], settings, {"penalties": penalties, "widen": True}
    )
    both, data = streams.joined.where(part="from_dev"), result.data(streams.joined)
    audio, visual = (single.where(stream=stream) for stream in ("audio", streams.finder))
    fused = graph.add("fused", fuse_models, first=audio, second=visual, features=both)
    model = graph.add(
        "balanced", balance_exponents, model=fused, features=data, split=settings["split"]
    )
    clean = streams.audio.where(**_CLEAN_TRAINING)
    loop = graph.add("loop", make_grammar, features=clean, kind="loop")
    loop = graph.add(
        "first_grammar", tune, model=model, features=both, grammar=loop, **result.tuning
    )
    graph.add(
        "gpd", trace_exponents, model=model, features=data, denominator=loop, settings=settings
    )
    return result


def _tune_and_decode(
    graph: GraphBuilder, names: tuple[str, str], model: Node, features: Node, exponents: Exponents
) -> Node:
    inputs = {"model": model, "features": features}
    grammar = graph.add(names[0], tune, **inputs, grammar=graph["loop"], **exponents.tuning)
    return graph.add(names[1], decode, **inputs, grammar=grammar)


def decode_systems(
    graph: GraphBuilder, streams: Streams, single: Node, exponents: Exponents
) -> None:
    """Decode with each system, whose insertion penalty is tuned on dev in each condition."""
    both, first = streams.joined.where(part="from_dev"), {"condition": "clean", **_FIRST_RUN}
    for system, (model, features) in {
        "audio": (single.where(stream="audio"), streams.audio.where(part="from_dev")),
        "visual": (
            single.where(stream=streams.finder),
            streams.visual.where(finder=streams.finder),
        ),
        "concatenated": (single.where(stream="concatenated"), both),
        "two_stream_initial": (exponents.balanced, both),
        "two_stream_gpd": (exponents.gpd.model, both),
    }.items():
        each = graph.labelled(system=system)
        errors = _tune_and_decode(each, ("grammar", "decoded"), model, features, exponents)
        recognizer = each.add("recognizer", make_recognizer, model=model, grammar=graph["grammar"])
        graph.output("errors", errors)
        graph.output("models", recognizer.where(**first))
        if model is not exponents.balanced:
            graph.output("history", model.where(**first).history, system=system)


def study_convergence(
    graph: GraphBuilder,
    streams: Streams,
    exponents: Exponents,
    conditions: Sequence[str],
    seed: int,
) -> None:
    """Add GPD from other initial exponents and at the paper's rate, and the WER by exponent."""
    starts = {"eq_7": exponents.balanced}
    for start, pair in {"low": [0.01, 0.99], "high": [0.99, 0.01]}.items():
        each = graph.labelled(audio_exponent=pair[0])
        starts[start] = each.add("fixed", set_exponents, model=graph["fused"], exponents=pair)
    inputs = {"features": exponents.data(streams.joined), "denominator": graph["first_grammar"]}
    rates = {"ours": exponents.settings["rate"], "papers": 10}
    for condition, (start, model), (label, rate) in product(
        conditions, starts.items(), rates.items()
    ):
        settings = {key: exponents.settings[key] for key in ("split", "rate", "epochs", "seed")}
        each = graph.labelled(condition=condition, start=start, rate=label)
        each.add(
            "gpd_by_start",
            trace_exponents,
            model=model,
            **inputs,
            settings=settings | {"rate": rate},
        )
    traced = graph["gpd_by_start"]
    final = graph.add("final_exponent", first_exponent, model=traced.model)
    for labels in ({"rate": "ours"}, {"rate": "papers", "condition": "clean"}):
        graph.output("traces", traced.where(**_FIRST_RUN, **labels).trace)
        graph.output("final_exponents", final.where(**_FIRST_RUN, **labels))

    # The paper claims convergence in clean speech, which may depend on the order of the sentences.
    # Only a few runs get stuck, so with few orders the verdict would be left to chance.
    for (start, model), (label, rate), order in product(
        starts.items(), rates.items(), range(1, 16)
    ):
        settings = {**exponents.settings, "rate": rate, "seed": [seed, order]}
        each = graph.labelled(condition="clean", start=start, rate=label, order=order)
        each.add("reordered", train_exponents, model=model, **inputs, **settings)
    ends = graph.add("reordered_exponent", first_exponent, model=graph["reordered"])
    graph.output("ends_by_order", ends.where(**_FIRST_RUN))

    errors = graph.add(
        "errors_by_exponent",
        sweep_exponent,
        model=graph["fused"],
        features=streams.joined.where(part="from_dev"),
        grammar=graph["grammar"].where(system="two_stream_gpd"),
        exponents=[tenths / 10 for tenths in range(11)],
    )
    graph.output("sweep", errors.where(**_FIRST_RUN))


def study_variants(
    graph: GraphBuilder, streams: Streams, exponents: Exponents, conditions: Sequence[str]
) -> None:
    """Add exponents by unit and by state, those from the training set, and each mouth finder."""
    settings, gpd = exponents.settings, {"denominator": graph["first_grammar"]}
    for condition, tying in product(conditions, ("unit", "state")):
        inputs = {"model": exponents.gpd.model, "features": exponents.data(streams.joined), **gpd}
        each = graph.labelled(condition=condition, tying=tying)
        each.add("gpd_by_tying", train_exponents, **inputs, **{**settings, "tying": tying})
    clean, training = graph.labelled(condition="clean"), streams.joined.where(part="from_train")
    gpd |= {"features": training, "seed": settings["seed"]}
    model = exponents.balanced
    clean.add(
        "on_training_set", train_exponents, model=model, **gpd, rate=settings["rate"], epochs=2
    )
    clean.add(
        "balanced_on_training_set", balance_exponents, model=graph["fused"], features=training
    )
    graph.add("papers_recipe", train_exponents, model=graph["balanced_on_training_set"], **gpd)

    def add_variant(system: str, model: Node, features: Node, **labels: Any) -> None:
        each, names = graph.labelled(system=system), ("variant_grammar", "variants")
        errors = _tune_and_decode(each, names, model, features, exponents)
        graph.output("variants", errors.where(fold=0, **labels))

    def add_exponent(system: str, model: Node, **labels: Any) -> None:
        exponent = graph.labelled(system=system).add("exponent", first_exponent, model=model)
        graph.output("exponents", exponent.where(**labels))

    both = streams.joined.where(part="from_dev")
    for tying in ("unit", "state"):
        add_variant(f"{tying}_tying", graph["gpd_by_tying"].where(tying=tying), both)
    for finder in _FINDERS:
        model = graph["single"].where(stream=finder, condition="clean")
        add_variant(finder, model, streams.visual.where(finder=finder))
    add_exponent("two_stream_initial", exponents.balanced)
    add_exponent("two_stream_gpd", exponents.gpd.model)
    for system in ("on_training_set", "papers_recipe"):
        add_variant(system, graph[system], both, seed=0)
        add_exponent(system, graph[system], **_FIRST_RUN)
    graph.output("variants", graph["decoded"].where(system="two_stream_gpd", fold=0))


def study_papers_finder(
    graph: GraphBuilder, streams: Streams, exponents: Exponents, hmm_training: str
) -> None:
    """Repeat the comparison with one stream at 12 dB, through the paper's own mouth finder."""
    visual, condition = streams.visual.where(finder="threshold"), "speech_12dB"
    joined = graph.add_temporary("thresholded", join_streams, audio=streams.audio, visual=visual)
    noisy, training = (
        graph.labelled(condition=condition),
        _training_part(joined, condition, hmm_training),
    )
    single = noisy.add("thresholded_start", graph["clustered"], features=training)
    single = noisy.add("thresholded_single", graph["single"], model=single, features=training)

    both, data = joined.where(part="from_dev"), exponents.data(joined)
    audio, visual = (graph["single"].where(stream=stream) for stream in ("audio", "threshold"))
    model = graph.add("thresholded_fused", fuse_models, first=audio, second=visual, features=both)
    model = graph.add("thresholded_balanced", graph["balanced"], model=model, features=data)
    loop = graph.add(
        "thresholded_first_grammar", graph["first_grammar"], model=model, features=both
    )
    inputs = {"model": model, "features": data, "denominator": loop}
    gpd = graph.add("thresholded_gpd", train_exponents, **inputs, **exponents.settings)
    for system, model in {"concatenated": single, "two_stream_gpd": gpd}.items():
        each, inputs = noisy.labelled(system=system), {"model": model, "features": both}
        grammar = each.add("thresholded_grammar", graph["first_grammar"], **inputs)
        graph.output(
            "papers_finder", each.add("thresholded_errors", decode, **inputs, grammar=grammar)
        )
