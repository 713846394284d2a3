"""A recogniser as the files that HVite and HERest read."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..corpora.texts.htk_names import quote
from ..decoding.recognizer import Recognizer
from ..hmm.graph import NO_WORD, Graph
from ..hmm.mixtures import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import SILENCE, Topology
from .front_end import format_config, kind_of

_SILENT_WORD = "!SIL"
_LEAST_WEIGHT = 1.1e-5
"""HTK ignores a Gaussian whose weight is 1e-5 or less."""


def write_htk_model(recognizer: Recognizer, folder: Path) -> list[str]:
    """Writes `model.mmf`, `units`, `dict` and `network.slf`, and returns the names.

    The network carries the grammar's weights and penalties. `features.conf` is added if HCopy can
    make the model's features.
    """
    model, topology = recognizer.model, recognizer.model.topology
    if type(recognizer) is not Recognizer:
        raise ValueError(f"HTK does not have the search of a {type(recognizer).__name__}")
    if not isinstance(model.emission, GaussianMixtures):
        raise ValueError(
            f"only plain Gaussian mixtures can be exported, not {type(model.emission).__name__}"
        )
    names = _model_names(topology)
    entries = [
        " ".join(
            [quote(word), *["[]"] * (word in topology.fillers), *(quote(names[u]) for u in units)]
        )
        for word, variants in topology.lexicon.items()
        for units in variants
    ]
    if topology.silence:
        entries.append(f"{_SILENT_WORD} [] {quote(names[topology.silence])}")
    files = {
        "model.mmf": _mmf_lines(model, model.emission, names),
        "units": map(quote, names.values()),
        "dict": entries,
        "network.slf": _network_lines(recognizer.grammar.graph(replace(topology, fillers=()))),
    }
    if config := format_config(model.front_end):
        files["features.conf"] = config.splitlines()
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return list(files)


def _model_names(topology: Topology) -> dict[str, str]:
    """HTK takes `-` and `+` for contexts, and what begins like a number for a probability."""
    names = {
        unit: unit
        for unit in topology.units
        if unit.isidentifier() and not unit.lower().startswith(("inf", "nan"))
    }
    for number, unit in enumerate(topology.units, start=1):
        if unit not in names:
            name = "sil" if unit == SILENCE else f"unit{number}"
            while name in names.values():
                name += "_"
            names[unit] = name
    return names


def _mmf_lines(model: Model, mixtures: GaussianMixtures, names: dict[str, str]) -> Iterator[str]:
    size = mixtures.means.shape[1]
    kind = kind_of(model.front_end)
    yield from ("~o", f"<STREAMINFO> 1 {size}", f"<VECSIZE> {size}<NULLD><{kind}><DIAGC>")
    yield from ('~v "varFloor1"', f"<VARIANCE> {size}", _row(mixtures.variance_floor))
    for unit, states in model.topology.unit_states.items():
        count = len(states) + 2  # with the entry and the exit, which emit nothing
        yield from (f"~h {quote(names[unit])}", "<BEGINHMM>", f"<NUMSTATES> {count}")
        for number, state in enumerate(states, start=2):
            gaussians = range(mixtures.first[state], mixtures.first[state + 1])
            yield from (f"<STATE> {number}", f"<NUMMIXES> {len(gaussians)}")
            for position, index in enumerate(gaussians, start=1):
                yield f"<MIXTURE> {position} {max(mixtures.weights[index], _LEAST_WEIGHT):.8e}"
                yield from (f"<MEAN> {size}", _row(mixtures.means[index]))
                yield from (f"<VARIANCE> {size}", _row(mixtures.variances[index]))
        stay = model.stay[states]
        transitions = np.diag([0, *stay, 0]) + np.diag([1, *(1 - stay)], 1)
        yield from (f"<TRANSP> {count}", *map(_row, transitions), "<ENDHMM>")


def _row(values: np.ndarray) -> str:
    return "".join(f" {value:.8e}" for value in values)


def _network_lines(graph: Graph) -> Iterator[str]:
    """HTK's standard lattice format: a node for each junction and word, a start and an end."""
    nodes = ["!NULL"] * (graph.junctions + 2)
    arcs = [(graph.junctions, 0, 0.0), (graph.junctions - 1, graph.junctions + 1, 0.0)]
    for (source, target), weight in zip(graph.links, graph.link_weights, strict=True):
        arcs.append((source, target, weight))
    # The dictionary tells a word's pronunciations apart, so they share a node.
    chains = dict(zip(map(tuple, graph.chains[:, 2:]), graph.chain_weights, strict=True))
    for (source, target, word), weight in chains.items():
        arcs += [(source, len(nodes), weight), (len(nodes), target, 0.0)]
        nodes.append(_SILENT_WORD if word == NO_WORD else quote(graph.words[word]))
    yield from ("VERSION=1.0", f"N={len(nodes)} L={len(arcs)}")
    yield from (f"I={number} W={word}" for number, word in enumerate(nodes))
    for number, (source, target, weight) in enumerate(arcs):
        yield f"J={number} S={source} E={target} l={weight:.6f}"
