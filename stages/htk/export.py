"""Exports a recogniser as the files that HVite and HERest read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..corpora.texts.htk_names import quote
from ..decoding.decoders import GrammarSearch
from ..decoding.recognizer import Recognizer
from ..graph.decoding_graph import DecodingGraph
from ..graph.grammar import Grammar
from ..graph.trellis_graph import NO_WORD, TrellisGraph
from ..hmm.context_tree import WORD_POSITIONS
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import SILENCE, Topology
from ..validation import is_built_in
from .front_end import format_config, parameter_kind
from .triphones import all_triphones

PhysicalHmm = tuple[int, tuple[int, ...]]
"""A unit's index, and its states in some context."""

_SILENCE_WORD = "!SIL"
_MIN_WEIGHT = 1.1e-5
"""HTK ignores a Gaussian whose weight is 1e-5 or less."""


def write_htk_model(recognizer: Recognizer, folder: Path) -> list[str]:
    """Export a recogniser to HTK as `model.mmf`, `units`, `dict` and `network.slf`.

    The network carries the grammar's weights and penalties; that of an HCLG graph is a word loop.
    `features.conf` is added if HCopy can make the features, and `search.conf` for triphones.
    Returns the names of the files.
    """
    model, topology, grammar = recognizer.model, recognizer.model.topology, recognizer.grammar
    for part in (recognizer, recognizer.first_pass, *recognizer.rescorers):
        if not (is_built_in(part) and isinstance(part, Recognizer | GrammarSearch)):
            raise ValueError(f"HTK does not have the search of a {type(part).__name__} recogniser")
    if not isinstance(gmm := model.emission, GaussianMixtures):
        raise ValueError(f"only plain Gaussian mixtures can be exported, not {type(gmm).__name__}")
    if isinstance(grammar, DecodingGraph):
        topology = replace(topology, lexicon={w: grammar.lexicon[w] for w in grammar.words})
        _, penalty = recognizer.lattice_weights or (1, grammar.insertion_penalty)
        grammar = Grammar(insertion_penalty=penalty)
    assert isinstance(grammar, Grammar)
    names = _label_names(topology)
    entries = [
        _dictionary_line(topology, word, units, names)
        for word, variants in topology.lexicon.items()
        for units in variants
    ]
    if topology.silence:
        entries.append(f"{_SILENCE_WORD} [] {quote(names[topology.labels([topology.silence])[0]])}")
    logical = _logical_models(topology, names)
    physical: dict[PhysicalHmm, str] = {}
    for name, hmm in logical.items():
        physical.setdefault(hmm, name)
    # The network is one of words, so it needs no contexts.
    lexicon = topology.recognizable.lexicon
    words = Topology(topology.units, topology.sizes, lexicon, topology.silence)
    hmm_list = (dict.fromkeys([name, physical[hmm]]) for name, hmm in logical.items())
    files = {
        "model.mmf": _mmf_lines(model, gmm, physical),
        "units": (" ".join(map(quote, line)) for line in hmm_list),
        "dict": entries,
        "network.slf": _slf_lines(grammar.graph(words), bool(topology.tree and topology.silence)),
    }
    if topology.tree:
        files["search.conf"] = ["FORCECXTEXP = T", "ALLOWXWRDEXP = T"]
    if config := format_config(model.front_end):
        files["features.conf"] = config.splitlines()
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return list(files)


def _model_names(topology: Topology) -> dict[str, str]:
    """Safe names: HTK takes `-` and `+` for contexts, and a leading number for a probability."""
    safe = (unit for unit in topology.units if unit.isidentifier())
    names = {unit: unit for unit in safe if not unit.lower().startswith(("inf", "nan"))}
    for number, unit in enumerate(topology.units, start=1):
        if unit not in names:
            name = "sil" if unit == SILENCE else f"unit{number}"
            while name in names.values():
                name += "_"
            names[unit] = name
    return names


def _label_names(topology: Topology) -> dict[int, str]:
    """Each label's HTK name. If the tree asks about word position, names are such as `a_B`."""
    unit_names, tree, names = _model_names(topology), topology.tree, {}
    position_dependent = False
    if tree:
        asked = tree.questions[tree.nodes[:, 1], 1:]
        answers = asked.reshape(-1, len(unit_names), len(WORD_POSITIONS))
        position_dependent = bool((answers != answers[:, :, :1]).any())
    for number, unit in enumerate(topology.units):
        marked = position_dependent and unit not in (topology.silence, topology.pause)
        for position in WORD_POSITIONS:
            suffix = f"_{'BIES'[position]}" if marked else ""
            names[1 + len(WORD_POSITIONS) * number + position] = unit_names[unit] + suffix
    return names


def _dictionary_line(
    topology: Topology, word: str, units: Sequence[str], names: dict[int, str]
) -> str:
    labels = topology.labels(units) + (topology.labels([topology.pause]) if topology.pause else [])
    output = ["[]"] if word in topology.fillers else []
    return " ".join([quote(word), *output, *(quote(names[label]) for label in labels)])


def _logical_models(topology: Topology, names: dict[int, str]) -> dict[str, PhysicalHmm]:
    monophones = (topology.silence, topology.pause) if topology.tree else topology.units
    numbers, states = topology.unit_numbers, topology.isolated_states
    models = {
        names[topology.labels([unit])[0]]: (numbers[unit], tuple(states[unit]))
        for unit in filter(None, monophones)
    }
    return models | all_triphones(topology, names) if topology.tree else models


def _mmf_lines(model: Model, gmm: GaussianMixtures, hmms: dict[PhysicalHmm, str]) -> Iterator[str]:
    size, topology = gmm.means.shape[1], model.topology
    kind = parameter_kind(model.front_end)
    yield from ("~o", f"<STREAMINFO> 1 {size}", f"<VECSIZE> {size}<NULLD><{kind}><DIAGC>")
    yield from ('~v "varFloor1"', f"<VARIANCE> {size}", _row(gmm.variance_floor))
    for state in sorted({s for _, states in hmms for s in states}) if topology.tree else ():
        yield from (f'~s "state{state}"', *_state_lines(gmm, state))
    for (unit, states), name in hmms.items():
        count = len(states) + 2  # with the non-emitting entry and exit states
        yield from (f"~h {quote(name)}", "<BEGINHMM>", f"<NUMSTATES> {count}")
        for number, state in enumerate(states, start=2):
            yield f"<STATE> {number}"
            yield from [f'~s "state{state}"'] if topology.tree else _state_lines(gmm, state)
        self_loop = np.array([0, *model.self_loop_prob[list(states)]])
        exits = (topology.skips or {}).get(topology.units[unit], np.eye(count - 1))
        transitions = np.diag([*self_loop, 0])
        transitions[:-1, 1:] += (1 - self_loop[:, None]) * np.array(exits)
        yield from (f"<TRANSP> {count}", *map(_row, transitions), "<ENDHMM>")


def _state_lines(gmm: GaussianMixtures, state: int) -> Iterator[str]:
    size, gaussians = gmm.means.shape[1], range(*gmm.first[state : state + 2])
    yield f"<NUMMIXES> {len(gaussians)}"
    for position, index in enumerate(gaussians, start=1):
        yield f"<MIXTURE> {position} {max(gmm.weights[index], _MIN_WEIGHT):.8e}"
        yield from (f"<MEAN> {size}", _row(gmm.means[index]))
        yield from (f"<VARIANCE> {size}", _row(gmm.variances[index]))


def _row(values: np.ndarray) -> str:
    return "".join(f" {value:.8e}" for value in values)


def _slf_lines(graph: TrellisGraph, between_silences: bool) -> Iterator[str]:
    """The word network in HTK's SLF: a node for each word and non-emitting node, a start, an end.

    HVite finds no path through cross-word triphones unless the start and the end are silences.
    """
    count = graph.nonemitting_count
    nodes = ["!NULL"] * count + [_SILENCE_WORD if between_silences else "!NULL"] * 2
    arcs = [(count, 0, 0.0), (count - 1, count + 1, 0.0)]
    for (source, target), weight in zip(graph.epsilons, graph.epsilon_weights, strict=True):
        arcs.append((source, target, weight))
    # The dictionary tells a word's pronunciations apart, so they share a node.
    word_arcs = dict(zip(map(tuple, graph.hmms[:, 2:]), graph.hmm_weights, strict=True))
    for (source, target, word), weight in word_arcs.items():
        arcs += [(source, len(nodes), weight), (len(nodes), target, 0.0)]
        nodes.append(_SILENCE_WORD if word == NO_WORD else quote(graph.words[word]))
    yield from ("VERSION=1.0", f"N={len(nodes)} L={len(arcs)}")
    yield from (f"I={number} W={word}" for number, word in enumerate(nodes))
    for number, (source, target, weight) in enumerate(arcs):
        yield f"J={number} S={source} E={target} l={weight:.6f}"
