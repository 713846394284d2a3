"""Joins n-grams, a lexicon, contexts and states in one graph (Mohri, Pereira and Riley, 2002).

Marks keep apart what would sound the same, such as homophones and a back-off, while the graph is
made deterministic. Then they become links.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..hmm.context_tree import CENTRE, NO_UNIT, label_count, unit_of
from ..hmm.topology import Topology
from ..lm.ngrams import END, START, Ngrams
from ..lm.pron_probs import Habits
from . import openfst
from .add_hmms import merge_states, prefix_trees, remove_epsilons
from .expansion import NO_STATE, UnitArcs, ends_word, state_arcs
from .openfst import EPSILON, Transducer, from_openfst, release_memory, to_openfst, transducer
from .search_graph import SearchGraph, search_graph

_OPENING, _AFTER_WORD, _AFTER_PAUSE, _BEFORE_PAUSE = range(4)


def compile_hclg(
    topology: Topology, ngrams: Ngrams, words: Sequence[str], silprobs: Habits | None = None
) -> SearchGraph:
    """Over `words`, which the topology and the n-grams both have. Arcs give their places in it.

    Without `habits`, pronunciations and pauses cost nothing.
    """
    lexicon, marks = _lexicon(topology, words, silprobs)
    fst = openfst.compose(to_openfst(lexicon), to_openfst(_grammar(ngrams, words)))
    openfst.determinize(fst)
    openfst.minimize(fst)
    if topology.tying and topology.tying.asks_neighbours:
        fst, contexts = openfst.compose_context(fst, marks)
    else:
        contexts = np.outer([*range(marks[0]), *(-mark for mark in marks)], [0, 1, 0])
    own = from_openfst(fst)
    del fst
    release_memory()
    sounds = _Sounds(topology, contexts)
    # Each step takes the name of the last, which frees that one's memory.
    own, links = prefix_trees(own, sounds.runs)
    own = remove_epsilons(own, links)
    del links
    own = merge_states(own)
    ends, states, said, weights, skip_weights, finals = sounds.spelled_out(own)
    del own
    release_memory()
    return search_graph(ends, states, said, weights, skip_weights, finals)


def _grammar(ngrams: Ngrams, words: Sequence[str]) -> Transducer:
    """A state for each history that something follows, and state 0 for none."""
    labels = np.zeros(len(ngrams.words), np.int64)
    labels[[ngrams.numbers[word] for word in words]] = 1 + np.arange(len(words))
    start, end = ngrams.numbers[START], ngrams.numbers[END]
    usable = labels > 0
    usable[[start, end]] = True
    rows = [ngrams.rows(length) for length in range(1, ngrams.order + 1)]
    kept = [
        usable[own].all(axis=1) & (own[:, -1] != start) & (level.log_probabilities > -np.inf)
        for own, level in zip(rows, ngrams.levels, strict=True)
    ]
    states, count = [np.zeros(1, np.int64)], 1  # of the histories of each length, or -1
    for shorter, level, own in zip(ngrams.levels, ngrams.levels[1:], kept[1:], strict=False):
        followed = np.unique(level.keys[own] // len(ngrams.words))
        states.append(np.full(len(shorter.keys), -1))
        states[-1][followed] = count + np.arange(len(followed))
        count += len(followed)

    def after(grams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The state of each row's longest end that has one, and the back-offs on the way."""
        found, weights, waiting = np.zeros(len(grams)), np.zeros(len(grams)), np.arange(len(grams))
        for length in range(min(grams.shape[1], ngrams.order - 1), 0, -1):
            places = ngrams.find(grams[waiting, -length:])
            own = np.where(places >= 0, np.append(states[length], -1)[places], -1)
            passed = (places >= 0) & (own < 0)
            weights[waiting[passed]] += ngrams.levels[length - 1].back_offs[places[passed]]
            found[waiting[own >= 0]], waiting = own[own >= 0], waiting[own < 0]
        return found, weights

    # A new first state carries the back-off of a sentence's start that nothing follows.
    (opening,), (weight,) = after(np.array([[start]]))
    arcs, finals = (
        [np.array([[count, opening, EPSILON, EPSILON, weight]])],
        np.full(count + 1, -np.inf),
    )
    for length, (level, grams, own) in enumerate(zip(ngrams.levels, rows, kept, strict=True), 1):
        sources = states[length - 1][level.keys // len(ngrams.words)]
        ending = own & (grams[:, -1] == end)
        finals[sources[ending]] = level.log_probabilities[ending]
        own = own & ~ending
        (targets, weights), said = after(grams[own]), labels[grams[own, -1]]
        weights += level.log_probabilities[own]
        arcs.append(np.column_stack([sources[own], targets, said, said, weights]))
        if length < ngrams.order:
            own = states[length] >= 0
            targets, weights = after(grams[own, 1:])
            mark = np.tile([len(words) + 1, EPSILON], (len(targets), 1))
            weights += level.back_offs[own]
            arcs.append(np.column_stack([states[length][own], targets, mark, weights]))
    table = np.concatenate(arcs)
    table[:, 4] *= -math.log(10)
    return transducer(table, finals * -math.log(10), count)


def _lexicon(
    topology: Topology, words: Sequence[str], silprobs: Habits | None
) -> tuple[Transducer, range]:
    """From labels to words, and the marks among its inputs. The first lets a back-off pass."""
    back_off = label_count(len(topology.units))
    silence = topology.labels([topology.silence])[0] if topology.silence else None
    sharing = Counter(units for word in words for units in topology.lexicon[word])
    used: Counter[tuple[str, ...]] = Counter()
    rows: list[tuple[float, ...]] = [
        (state, state, back_off, len(words) + 1, 0) for state in (_AFTER_WORD, _AFTER_PAUSE)
    ]

    def costs(word: str, units: tuple[str, ...] = ()) -> list[float]:
        """Of beginning after a word and after a pause; and of no pause after it, and of one."""
        if silprobs is None:
            return [0.0] * 4
        use, pause, after_pause, after_word = silprobs.of(word, units)
        return [-math.log(p) for p in (use * after_word, use * after_pause, 1 - pause, pause)]

    def close(
        sources: dict[int, float], label: int, word: int, plain: float, paused: float
    ) -> None:
        """A word's last arc is there twice, since a link after it would slow OpenFst fourfold."""
        for source, cost in sources.items():
            rows.append((source, _AFTER_WORD, label, word, cost + plain))
            if silence:
                rows.append((source, _BEFORE_PAUSE, label, word, cost + paused))

    close({_OPENING: 0}, EPSILON, EPSILON, *costs(START)[2:])
    if silence:
        rows.append((_BEFORE_PAUSE, _AFTER_PAUSE, silence, EPSILON, 0))
    state = _BEFORE_PAUSE
    for number, word in enumerate(words, start=1):
        for units in topology.lexicon[word]:
            used[units] += 1
            *rest, last = topology.labels(units) + [back_off + used[units]] * (sharing[units] > 1)
            after_word, after_pause, plain, paused = costs(word, units)
            sources, said = {_AFTER_WORD: after_word, _AFTER_PAUSE: after_pause}, number
            for label in rest:
                state += 1
                rows += [(source, state, label, said, cost) for source, cost in sources.items()]
                sources, said = {state: 0}, EPSILON
            close(sources, last, said, plain, paused)
    finals = np.full(state + 1, np.inf)
    finals[[_AFTER_WORD, _AFTER_PAUSE]] = costs(END)[:2]
    return transducer(np.array(rows), finals), range(back_off, back_off + max(used.values()) + 1)


class _Sounds:
    """`runs` has a row of sounds for each of the (n, 3) `contexts`.

    A sound is 1 + a state, or beyond those a whole unit with skips, which is spelled out last.
    """

    def __init__(self, topology: Topology, contexts: np.ndarray) -> None:
        self._topology = topology
        self._wholes: dict[tuple[int, ...], tuple[int, np.ndarray]] = {}
        labels, real = contexts[:, CENTRE], np.flatnonzero(contexts[:, CENTRE] > 0)
        states = np.full((len(contexts), max(topology.sizes)), NO_STATE)
        for slot in range(states.shape[1]):
            own = real[np.array(topology.sizes)[unit_of(labels[real])] > slot]
            states[own, slot] = topology.states_of(contexts[own], np.full(len(own), slot))
        distinct = np.column_stack([labels, states])
        _, first, which = np.unique(distinct, return_index=True, return_inverse=True, axis=0)
        runs = np.full((len(first), states.shape[1] + bool(topology.pause)), EPSILON, np.int32)
        for row, index in zip(runs, first.tolist(), strict=True):
            if labels[index] > 0:
                run = self._run(contexts[index], states[index][states[index] != NO_STATE].tolist())
                row[: len(run)] = run
        self.runs = runs[which.ravel()]

    def _run(self, context: np.ndarray, states: list[int]) -> list[int]:
        topology = self._topology
        if topology.units[int(unit_of(context[CENTRE]))] in (topology.skips or {}):
            sounds = [self._whole(context, states)]
        else:
            sounds = [1 + state for state in states]
        if topology.pause and ends_word(topology, context[CENTRE]):
            pause = np.array([NO_UNIT, *topology.labels([topology.pause]), NO_UNIT])
            sounds.append(self._whole(pause, []))
        return sounds

    def _whole(self, context: np.ndarray, states: list[int]) -> int:
        key, sound = (int(unit_of(context[CENTRE])), *states), 1 + self._topology.states
        return self._wholes.setdefault(key, (sound + len(self._wholes), context))[0]

    def spelled_out(self, own: Transducer) -> list[np.ndarray]:
        """The arguments of `search_graph`."""
        ends = np.column_stack([own.sources, own.arcs["target"]])
        states, words, weights = own.arcs["input"] - 1, own.arcs["output"] - 1, -own.arcs["cost"]
        columns = [ends, states, words, weights, np.zeros(len(ends), np.float32)]
        finals, whole = -own.finals, states >= self._topology.states
        if whole.any():
            contexts = np.array([context for _, context in self._wholes.values()])
            contexts = contexts[states[whole] - self._topology.states]
            units = UnitArcs(ends[whole], contexts, words[whole], weights[whole], len(finals))
            inner = state_arcs(self._topology, units)
            del ends, states, words, weights
            for place, added in enumerate(inner[:5]):
                outer = columns[place][~whole]
                columns[place] = np.concatenate(
                    [outer, added], dtype=outer.dtype, casting="same_kind"
                )
            finals = np.append(finals, np.full(inner.node_count - len(finals), -np.inf, np.float32))
        return [*columns, finals]
