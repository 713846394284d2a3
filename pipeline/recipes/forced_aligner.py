"""What `experiment=aligner` adds to the recipes for triphones: timing models and their measure."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...stages.alignment.evaluation import measure_boundaries, read_timed_corpus
from ...stages.features.cmvn import cmvn
from ...stages.features.deltas import add_deltas
from ...stages.features.mfcc import mfcc
from ...stages.initialization.monophones import train_monophones
from ...stages.lm.g2p import add_oov_pronunciations
from ..graph.builder import GraphBuilder, Node

_OUTPUTS = {"dev": "dev_errors", "test": "errors"}


def train_timing_models(
    graph: GraphBuilder,
    speech: Node,
    monophones: Node,
    window: float,
    shift: float,
    states: int | None,
    g2p_voice: str | None,
) -> dict[str, Node]:
    """Train finer monophones, on MFCCs with this `window` and `shift`, and return both models."""
    cepstra = graph.add("fine_cepstra", mfcc, speech=speech, window=window, shift=shift)
    with_g2p = graph.add("fine_with_g2p", add_oov_pronunciations, dataset=cepstra, voice=g2p_voice)
    cmn = graph.add_temporary("fine_cmn", cmvn, features=with_g2p, per="speaker")
    features = graph.add_temporary("fine_features", add_deltas, features=cmn)
    fine = graph.add("fine_monophones", train_monophones, features=features, states=states)
    return {"fine": fine.model, "coarse": monophones.model}


def keep_and_measure(
    graph: GraphBuilder,
    trained: Node,
    given: Node,
    adapted: Node,
    start_from: Path | None,
    reference: Mapping[str, Any],
    g2p_voice: str | None,
    data_root: Path,
    download: bool,
) -> Node:
    """Keep the `trained` aligner, or with `start_from` the `adapted` one, and measure it.

    `reference` has the `splits` to measure on, and the parameters of `read_timed_corpus`; nothing
    is measured without its `corpus`. An adapted aligner is measured beside the `given` one.
    """
    systems = {"given": given, "aligner": adapted} if start_from else {"aligner": trained}
    graph.output("models", systems["aligner"], system="aligner")
    if not start_from:
        graph.output("history", trained.model.history, system="aligner")
    reading = dict(reference)
    splits = reading.pop("splits", None) or list(_OUTPUTS)
    splits = [splits] if isinstance(splits, str) else list(dict.fromkeys(splits))
    if not _OUTPUTS.keys() >= set(splits):
        raise ValueError(f"reference.splits must be among dev and test, not {splits}")
    for split in splits if reading.get("corpus") else ():
        each = graph.labelled(split=split)
        times = each.add_source(
            "timed", read_timed_corpus, split=split, root=data_root, download=download, **reading
        )
        for system, recognizer in systems.items():
            measured = each.labelled(system=system).add(
                "measured",
                measure_boundaries,
                recognizer=recognizer,
                reference=times,
                voice=g2p_voice,
            )
            graph.output(_OUTPUTS[split], measured.errors)
    return systems["aligner"]
