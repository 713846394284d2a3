"""Composes the LM, lexicon, context and HMMs into HCLG (Mohri, Pereira and Riley, 2002).

Disambiguation symbols keep homophones and back-off arcs apart while the graph is determinised.
Afterwards they become epsilons.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..hmm.context_tree import CENTER, NO_UNIT, label_count, unit_of
from ..hmm.topology import Topology
from ..lm.acceptor import WordAcceptor, determinize
from ..lm.ngrams import END, START, Ngrams
from ..lm.pron_probs import PronSilenceProbs
from . import openfst
from .add_hmms import merge_states, prefix_trees, remove_epsilons
from .expansion import NO_STATE, UnitArcs, ends_word, state_arcs
from .openfst import EPSILON, Transducer, from_openfst, release_memory, to_openfst, transducer
from .search_graph import SearchGraph, search_graph

_START, _AFTER_WORD, _AFTER_SILENCE, _BEFORE_SILENCE = range(4)


def compile_hclg(
    topology: Topology,
    ngrams: Ngrams | WordAcceptor,
    words: Sequence[str],
    silprobs: PronSilenceProbs | None = None,
) -> SearchGraph:
    """Compile the HCLG FST over `words`, which the topology and the n-grams must both have.

    Its word labels index `words`. Without `silprobs`, pronunciations and silences cost nothing.
    A grammar's acceptor may take the place of the n-grams.
    """
    lexicon, disambig = _lexicon_fst(topology, words, silprobs)
    grammar = _grammar_fst(ngrams, words) if isinstance(ngrams, Ngrams) else _fst_of(ngrams, words)
    fst = openfst.compose(to_openfst(lexicon), to_openfst(grammar))
    del grammar
    openfst.determinize(fst)
    openfst.minimize(fst)
    if topology.tree and topology.tree.is_context_dependent:
        fst, contexts = openfst.compose_context(fst, disambig)
    else:
        contexts = np.outer([*range(disambig[0]), *(-symbol for symbol in disambig)], [0, 1, 0])
    graph = from_openfst(fst)
    del fst
    release_memory()
    hmms = _HmmLabels(topology, contexts)
    # `graph` is now CLG. The next steps put in the HMMs, as composing with H would. Each rebinds
    # `graph`, which frees the memory of the step before.
    graph, epsilons = prefix_trees(graph, hmms.sequences)
    graph = remove_epsilons(graph, epsilons)
    del epsilons
    graph = merge_states(graph)
    columns = hmms.expand(graph)
    del graph
    release_memory()
    return search_graph(*columns)


def _fst_of(acceptor: WordAcceptor, words: Sequence[str]) -> Transducer:
    """Build G from an acceptor. It is deterministic, and so needs no disambiguation symbol."""
    acceptor, labels = determinize(acceptor), {word: n for n, word in enumerate(words, start=1)}
    rows = [(a.source, a.target, labels[a.word], labels[a.word], a.cost) for a in acceptor.arcs]
    finals = np.full(1 + max(arc.target for arc in acceptor.arcs), np.inf)
    finals[list(acceptor.finals)] = list(acceptor.finals.values())
    return transducer(np.array(rows), finals)


def _grammar_fst(ngrams: Ngrams, words: Sequence[str]) -> Transducer:
    """Build G, with a state for each history that an n-gram continues, and state 0 for none."""
    labels = np.zeros(len(ngrams.words), np.int64)
    labels[[ngrams.word_ids[word] for word in words]] = 1 + np.arange(len(words))
    start, end = ngrams.word_ids[START], ngrams.word_ids[END]
    usable = labels > 0
    usable[[start, end]] = True
    rows = [ngrams.rows(length) for length in range(1, ngrams.order + 1)]
    masks = [
        usable[grams].all(axis=1) & (grams[:, -1] != start) & (level.log_probabilities > -np.inf)
        for grams, level in zip(rows, ngrams.levels, strict=True)
    ]
    states, count = [np.zeros(1, np.int64)], 1  # of the histories of each length, or -1
    for shorter, level, kept in zip(ngrams.levels, ngrams.levels[1:], masks[1:], strict=False):
        followed = np.unique(level.keys[kept] // len(ngrams.words))
        states.append(np.full(len(shorter.keys), -1))
        states[-1][followed] = count + np.arange(len(followed))
        count += len(followed)

    def next_states(grams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The state of each row's longest suffix that has one, and the back-offs on the way."""
        result, weights, pending = np.zeros(len(grams)), np.zeros(len(grams)), np.arange(len(grams))
        for length in range(min(grams.shape[1], ngrams.order - 1), 0, -1):
            indices = ngrams.find(grams[pending, -length:])
            state = np.where(indices >= 0, np.append(states[length], -1)[indices], -1)
            passed = (indices >= 0) & (state < 0)
            weights[pending[passed]] += ngrams.levels[length - 1].back_offs[indices[passed]]
            result[pending[state >= 0]], pending = state[state >= 0], pending[state < 0]
        return result, weights

    # A new start state carries the back-off of <s>, in case no n-gram continues it.
    (first,), (weight,) = next_states(np.array([[start]]))
    arcs = [np.array([[count, first, EPSILON, EPSILON, weight]])]
    finals = np.full(count + 1, -np.inf)
    for length, (level, grams, kept) in enumerate(zip(ngrams.levels, rows, masks, strict=True), 1):
        sources = states[length - 1][level.keys // len(ngrams.words)]
        ending = kept & (grams[:, -1] == end)
        finals[sources[ending]] = level.log_probabilities[ending]
        kept = kept & ~ending
        (targets, weights), outputs = next_states(grams[kept]), labels[grams[kept, -1]]
        weights += level.log_probabilities[kept]
        arcs.append(np.column_stack([sources[kept], targets, outputs, outputs, weights]))
        if length < ngrams.order:
            is_history = states[length] >= 0
            targets, weights = next_states(grams[is_history, 1:])
            back_off = np.tile([len(words) + 1, EPSILON], (len(targets), 1))
            weights += level.back_offs[is_history]
            arcs.append(np.column_stack([states[length][is_history], targets, back_off, weights]))
    table = np.concatenate(arcs)
    table[:, 4] *= -math.log(10)
    return transducer(table, finals * -math.log(10), count)


def _lexicon_fst(
    topology: Topology, words: Sequence[str], silprobs: PronSilenceProbs | None
) -> tuple[Transducer, range]:
    """Build L, and return it with its disambiguation symbols. The first is #0, for back-off."""
    back_off = label_count(len(topology.units))
    silence = topology.labels([topology.silence])[0] if topology.silence else None
    homophones = Counter(units for word in words for units in topology.lexicon[word])
    used: Counter[tuple[str, ...]] = Counter()
    between_words = [_AFTER_WORD, _AFTER_SILENCE]
    rows: list[tuple[float, ...]] = [(s, s, back_off, len(words) + 1, 0) for s in between_words]

    def costs(word: str, units: tuple[str, ...] = ()) -> list[float]:
        """The costs of starting after a word or a silence, and of no silence or one after it."""
        if silprobs is None:
            return [0.0] * 4
        pron, sil, after_sil, after_word = silprobs.lookup(word, units)
        return [-math.log(p) for p in (pron * after_word, pron * after_sil, 1 - sil, sil)]

    def end_word(sources: dict[int, float], label: int, word: int, ends: list[float]) -> None:
        """Add a word's last arc twice, since an epsilon after it would slow OpenFst fourfold."""
        for source, cost in sources.items():
            rows.append((source, _AFTER_WORD, label, word, cost + ends[0]))
            if silence:
                rows.append((source, _BEFORE_SILENCE, label, word, cost + ends[1]))

    end_word({_START: 0}, EPSILON, EPSILON, costs(START)[2:])
    if silence:
        rows.append((_BEFORE_SILENCE, _AFTER_SILENCE, silence, EPSILON, 0))
    state = _BEFORE_SILENCE
    for number, word in enumerate(words, start=1):
        for units in topology.lexicon[word]:
            used[units] += 1
            disambig = [back_off + used[units]] if homophones[units] > 1 else []
            *rest, last = topology.labels(units) + disambig
            after_word, after_sil, *ends = costs(word, units)
            sources, output = {_AFTER_WORD: after_word, _AFTER_SILENCE: after_sil}, number
            for label in rest:
                state += 1
                rows += [(source, state, label, output, cost) for source, cost in sources.items()]
                sources, output = {state: 0}, EPSILON
            end_word(sources, last, output, ends)
    finals = np.full(state + 1, np.inf)
    finals[between_words] = costs(END)[:2]
    return transducer(np.array(rows), finals), range(back_off, back_off + max(used.values()) + 1)


class _HmmLabels:
    """HCLG's input labels: `sequences` has a row of them for each of the (n, 3) `contexts`.

    A label is 1 + a tied state. Higher labels stand for a whole HMM with skips, which `expand`
    replaces by its states last of all.
    """

    def __init__(self, topology: Topology, contexts: np.ndarray) -> None:
        self._topology = topology
        self._skip_hmms: dict[tuple[int, ...], tuple[int, np.ndarray]] = {}
        labels, real = contexts[:, CENTER], np.flatnonzero(contexts[:, CENTER] > 0)
        states = np.full((len(contexts), max(topology.sizes)), NO_STATE)
        for slot in range(states.shape[1]):
            rows = real[np.array(topology.sizes)[unit_of(labels[real])] > slot]
            states[rows, slot] = topology.states_of(contexts[rows], np.full(len(rows), slot))
        distinct = np.column_stack([labels, states])
        _, first, which = np.unique(distinct, return_index=True, return_inverse=True, axis=0)
        sequences = np.full((len(first), states.shape[1] + bool(topology.pause)), EPSILON, np.int32)
        for row, index in zip(sequences, first.tolist(), strict=True):
            if labels[index] > 0:
                sequence = self._sequence(contexts[index], states[index].tolist())
                row[: len(sequence)] = sequence
        self.sequences = sequences[which.ravel()]

    def _sequence(self, context: np.ndarray, states: list[int]) -> list[int]:
        topology, states = self._topology, [state for state in states if state != NO_STATE]
        if topology.units[int(unit_of(context[CENTER]))] in (topology.skips or {}):
            labels = [self._hmm_label(context, states)]
        else:
            labels = [1 + state for state in states]
        if topology.pause and ends_word(topology, context[CENTER]):
            pause = np.array([NO_UNIT, *topology.labels([topology.pause]), NO_UNIT])
            labels.append(self._hmm_label(pause, []))
        return labels

    def _hmm_label(self, context: np.ndarray, states: list[int]) -> int:
        key, first = (int(unit_of(context[CENTER])), *states), 1 + self._topology.states
        return self._skip_hmms.setdefault(key, (first + len(self._skip_hmms), context))[0]

    def expand(self, fst: Transducer) -> list[np.ndarray]:
        """Expand the HMMs with skips, and return the arguments of `search_graph`."""
        ends = np.column_stack([fst.sources, fst.arcs["target"]])
        states, words, weights = fst.arcs["input"] - 1, fst.arcs["output"] - 1, -fst.arcs["cost"]
        columns = [ends, states, words, weights, np.zeros(len(ends), np.float32)]
        finals, skips = -fst.finals, states >= self._topology.states
        if skips.any():
            contexts = np.array([context for _, context in self._skip_hmms.values()])
            contexts = contexts[states[skips] - self._topology.states]
            units = UnitArcs(ends[skips], contexts, words[skips], weights[skips], len(finals))
            inner = state_arcs(self._topology, units)
            del ends, states, words, weights
            for i, added in enumerate(inner[:5]):
                outer = columns[i][~skips]
                columns[i] = np.concatenate([outer, added.astype(outer.dtype, copy=False)])
            finals = np.append(finals, np.full(inner.node_count - len(finals), -np.inf, np.float32))
        return [*columns, finals]
