"""Weighted finite-state acceptors of words, such as a JSGF grammar compiles to."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

MAX_ARCS = 1_000_000
_COST_DIGITS = 4
_MAX_WEIGHTINGS = 64


class WordArc(NamedTuple):
    """An arc of a `WordAcceptor`. The empty word is an epsilon, and no cost is negative."""

    source: int
    target: int
    word: str
    cost: float


@dataclass(frozen=True)
class WordAcceptor:
    """An acceptor of sentences, which starts at state 0. `finals` maps states to their costs.

    Costs are negative natural logarithms, and a sentence has that of its best path.
    """

    arcs: tuple[WordArc, ...]
    finals: dict[int, float]

    @property
    def vocabulary(self) -> tuple[str, ...]:
        """The words on its arcs, sorted."""
        return tuple(sorted({arc.word for arc in self.arcs if arc.word}))

    def renamed(self, spellings: Mapping[str, str]) -> "WordAcceptor":
        """Return a copy in which these words have other spellings."""
        arcs = (arc._replace(word=spellings.get(arc.word, arc.word)) for arc in self.arcs)
        return replace(self, arcs=tuple(arcs))

    def connected(self) -> "WordAcceptor":
        """Return a copy with only the arcs that lie on a path from the start to a final state."""
        onward = _reachable([0], ((arc.source, arc.target) for arc in self.arcs))
        backward = _reachable(self.finals, ((arc.target, arc.source) for arc in self.arcs))
        arcs = (arc for arc in self.arcs if arc.source in onward and arc.target in backward)
        return replace(self, arcs=tuple(arcs))


def determinize(acceptor: WordAcceptor) -> WordAcceptor:
    """Remove the epsilons and determinise, by the weighted subset construction (Mohri, 1997).

    That never ends, here or in OpenFst, if two loops read the same words at different costs. So a
    subset has a limited number of weightings: the sentences stay exact, and only the costs of long
    ones through such loops are approximate.
    """
    epsilons: dict[int, list[WordArc]] = defaultdict(list)
    word_arcs: dict[int, list[WordArc]] = defaultdict(list)
    for arc in acceptor.arcs:
        (word_arcs if arc.word else epsilons)[arc.source].append(arc)
    subsets = [{0: 0.0}]
    weightings: dict[tuple[int, ...], dict[tuple[float, ...], int]] = defaultdict(dict)

    def state_of(costs: dict[int, float]) -> int:
        members = tuple(sorted(costs))
        known, key = weightings[members], tuple(round(costs[m], _COST_DIGITS) for m in members)
        if key not in known and len(known) < _MAX_WEIGHTINGS:
            known[key] = len(subsets)
            subsets.append(costs)
        return known.get(key) or next(reversed(known.values()))

    arcs, finals, work = [], {}, 0
    for source, subset in enumerate(subsets):  # which grows meanwhile
        by_word: dict[str, dict[int, float]] = defaultdict(dict)
        closure = _epsilon_closure(subset, epsilons)
        for state, cost in closure.items():
            for _, target, word, more in word_arcs[state]:
                by_word[word][target] = min(cost + more, by_word[word].get(target, cost + more))
        if ends := [
            cost + acceptor.finals[s] for s, cost in closure.items() if s in acceptor.finals
        ]:
            finals[source] = min(ends)
        for word, costs in by_word.items():
            best = min(costs.values())
            arcs.append(
                WordArc(source, state_of({s: c - best for s, c in costs.items()}), word, best)
            )
        if (work := work + sum(map(len, by_word.values()))) > MAX_ARCS:
            raise ValueError(
                f"the grammar is too large: determinising takes over {MAX_ARCS:,} arcs"
            )
    return WordAcceptor(tuple(arcs), finals)


def _epsilon_closure(
    costs: dict[int, float], epsilons: Mapping[int, list[WordArc]]
) -> dict[int, float]:
    """Dijkstra's shortest distances from these states, along epsilon arcs."""
    closure: dict[int, float] = {}
    queue = sorted((cost, state) for state, cost in costs.items())
    while queue:
        cost, state = heapq.heappop(queue)
        if state not in closure:
            closure[state] = cost
            for arc in epsilons[state]:
                heapq.heappush(queue, (cost + arc.cost, arc.target))
    return closure


def _reachable(states: Iterable[int], pairs: Iterable[tuple[int, int]]) -> set[int]:
    successors = defaultdict(list)
    for source, target in pairs:
        successors[source].append(target)
    pending, seen = list(states), set()
    while pending:
        if (state := pending.pop()) not in seen:
            seen.add(state)
            pending += successors[state]
    return seen
