"""A recogniser as the files that HVite and HERest read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..corpora.texts.htk_names import quote
from ..decoding.recognizer import BeamRecognizer, Recognizer
from ..graph.decoding_graph import DecodingGraph
from ..graph.grammar import Grammar
from ..graph.trellis_graph import NO_WORD, TrellisGraph
from ..hmm.context_tree import PLACES
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import SILENCE, Topology
from .front_end import format_config, kind_of
from .triphones import all_triphones

Hmm = tuple[int, tuple[int, ...]]
"""A unit's number, and its states in some context."""

_SILENT_WORD = "!SIL"
_LEAST_WEIGHT = 1.1e-5
"""HTK ignores a Gaussian whose weight is 1e-5 or less."""


def write_htk_model(recognizer: Recognizer, folder: Path) -> list[str]:
    """Writes `model.mmf`, `units`, `dict` and `network.slf`, and returns the names.

    The network carries the grammar's weights and penalties; a compiled grammar's is a loop.
    `features.conf` is added if HCopy can make the features, and `search.conf` for triphones.
    """
    model, topology, grammar = recognizer.model, recognizer.model.topology, recognizer.grammar
    if type(recognizer) not in (Recognizer, BeamRecognizer):
        raise ValueError(f"HTK does not have the search of a {type(recognizer).__name__}")
    if not isinstance(model.emission, GaussianMixtures):
        raise ValueError(
            f"only plain Gaussian mixtures can be exported, not {type(model.emission).__name__}"
        )
    if isinstance(grammar, DecodingGraph):
        topology = replace(
            topology, lexicon={word: grammar.lexicon[word] for word in grammar.words}
        )
        grammar = Grammar(
            penalty=(getattr(recognizer, "weights", None) or (1, grammar.insertion_penalty))[1]
        )
    names = _label_names(topology)
    entries = [
        " ".join(
            [quote(word), *["[]"] * (word in topology.fillers), *_spelled(topology, units, names)]
        )
        for word, variants in topology.lexicon.items()
        for units in variants
    ]
    if topology.silence:
        entries.append(f"{_SILENT_WORD} [] {quote(names[topology.labels([topology.silence])[0]])}")
    logical = _logical_models(topology, names)
    physical: dict[Hmm, str] = {}
    for name, hmm in logical.items():
        physical.setdefault(hmm, name)
    # The network is one of words, so it needs no contexts.
    lexicon = topology.recognisable.lexicon
    words = Topology(topology.units, topology.sizes, lexicon, topology.silence)
    files = {
        "model.mmf": _mmf_lines(model, model.emission, physical),
        "units": (
            " ".join(map(quote, dict.fromkeys([n, physical[h]]))) for n, h in logical.items()
        ),
        "dict": entries,
        "network.slf": _network_lines(
            grammar.graph(words), bool(topology.tying and topology.silence)
        ),
    }
    if topology.tying:
        files["search.conf"] = ["FORCECXTEXP = T", "ALLOWXWRDEXP = T"]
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


def _label_names(topology: Topology) -> dict[int, str]:
    """Where a tree tells places in the word apart, each is a phone of its own, such as `a_B`."""
    own, tree, names = _model_names(topology), topology.tying, {}
    places = (
        tree.questions[tree.nodes[:, 1], 1:].reshape(-1, len(own), len(PLACES)) if tree else None
    )
    by_place = places is not None and bool((places != places[:, :, :1]).any())
    for number, unit in enumerate(topology.units):
        marked = by_place and unit not in (topology.silence, topology.pause)
        for place in PLACES:
            names[1 + len(PLACES) * number + place] = own[unit] + f"_{'BIES'[place]}" * marked
    return names


def _spelled(topology: Topology, units: Sequence[str], names: dict[int, str]) -> Iterator[str]:
    labels = topology.labels(units) + (topology.labels([topology.pause]) if topology.pause else [])
    return (quote(names[label]) for label in labels)


def _logical_models(topology: Topology, names: dict[int, str]) -> dict[str, Hmm]:
    alone = (topology.silence, topology.pause) if topology.tying else topology.units
    models = {
        names[topology.labels([unit])[0]]: (
            topology.unit_numbers[unit],
            tuple(topology.lone_states[unit]),
        )
        for unit in filter(None, alone)
    }
    return models | all_triphones(topology, names) if topology.tying else models


def _mmf_lines(model: Model, mixtures: GaussianMixtures, hmms: dict[Hmm, str]) -> Iterator[str]:
    size, topology = mixtures.means.shape[1], model.topology
    kind = kind_of(model.front_end)
    yield from ("~o", f"<STREAMINFO> 1 {size}", f"<VECSIZE> {size}<NULLD><{kind}><DIAGC>")
    yield from ('~v "varFloor1"', f"<VARIANCE> {size}", _row(mixtures.variance_floor))
    for state in sorted({s for _, states in hmms for s in states}) if topology.tying else ():
        yield from (f'~s "state{state}"', *_state_lines(mixtures, state))
    for (unit, states), name in hmms.items():
        count = len(states) + 2  # with the entry and the exit, which emit nothing
        yield from (f"~h {quote(name)}", "<BEGINHMM>", f"<NUMSTATES> {count}")
        for number, state in enumerate(states, start=2):
            yield f"<STATE> {number}"
            yield from [f'~s "state{state}"'] if topology.tying else _state_lines(mixtures, state)
        stay = np.array([0, *model.stay[list(states)]])
        onward = (topology.skips or {}).get(topology.units[unit], np.eye(count - 1))
        transitions = np.diag([*stay, 0])
        transitions[:-1, 1:] += (1 - stay[:, None]) * np.array(onward)
        yield from (f"<TRANSP> {count}", *map(_row, transitions), "<ENDHMM>")


def _state_lines(mixtures: GaussianMixtures, state: int) -> Iterator[str]:
    size, gaussians = mixtures.means.shape[1], range(*mixtures.first[state : state + 2])
    yield f"<NUMMIXES> {len(gaussians)}"
    for position, index in enumerate(gaussians, start=1):
        yield f"<MIXTURE> {position} {max(mixtures.weights[index], _LEAST_WEIGHT):.8e}"
        yield from (f"<MEAN> {size}", _row(mixtures.means[index]))
        yield from (f"<VARIANCE> {size}", _row(mixtures.variances[index]))


def _row(values: np.ndarray) -> str:
    return "".join(f" {value:.8e}" for value in values)


def _network_lines(graph: TrellisGraph, between_silences: bool) -> Iterator[str]:
    """HTK's standard lattice format: a node for each junction and word, a start and an end.

    HVite finds no way through cross-word triphones unless those two are silences.
    """
    nodes = ["!NULL"] * graph.junctions + [_SILENT_WORD if between_silences else "!NULL"] * 2
    arcs = [(graph.junctions, 0, 0.0), (graph.junctions - 1, graph.junctions + 1, 0.0)]
    for (source, target), weight in zip(graph.links, graph.epsilon_weights, strict=True):
        arcs.append((source, target, weight))
    # The dictionary tells a word's pronunciations apart, so they share a node.
    chains = dict(zip(map(tuple, graph.hmms[:, 2:]), graph.hmm_weights, strict=True))
    for (source, target, word), weight in chains.items():
        arcs += [(source, len(nodes), weight), (len(nodes), target, 0.0)]
        nodes.append(_SILENT_WORD if word == NO_WORD else quote(graph.words[word]))
    yield from ("VERSION=1.0", f"N={len(nodes)} L={len(arcs)}")
    yield from (f"I={number} W={word}" for number, word in enumerate(nodes))
    for number, (source, target, weight) in enumerate(arcs):
        yield f"J={number} S={source} E={target} l={weight:.6f}"
