"""The FST that the beam searches decode with, as arrays of arcs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compiled import kernel
from ..reprs import ShortRepr
from ..validation import Rules, is_array, within
from .expansion import NO_STATE, epsilon_depths

TARGET, STATE, WORD = range(3)


@dataclass(frozen=True)
class SearchGraph(ShortRepr):
    """An FST whose arcs carry tied states and words, and whose nodes are non-emitting.

    An arc emits one frame or more from its state, and an epsilon arc emits none. Node j has the
    arcs `first[j]` to `first[j + 1]`, its epsilon arcs first. Self-loops are the model's and no
    part of the graph. Weights are natural log probabilities.
    """

    first: np.ndarray
    arcs: np.ndarray
    """(arcs, 3) int32: the target node, the state or `NO_STATE`, and the word (negative: none)."""
    weights: np.ndarray
    """(arcs,) LM and lexicon weights, which the search multiplies by the LM scale."""
    skip_weights: np.ndarray
    """(arcs,) weights of the transitions within HMMs that have skips, which are not scaled."""
    finals: np.ndarray
    """(nodes,) final weights."""
    start: int

    @cached_property
    def depths(self) -> np.ndarray:
        """The (nodes,) depths in a topological order of the epsilon arcs."""
        epsilons = np.flatnonzero(self.arcs[:, STATE] == NO_STATE)
        sources = np.searchsorted(self.first, epsilons, "right") - 1
        ends = np.column_stack([sources, self.arcs[epsilons, TARGET]])
        return epsilon_depths(ends, len(self.finals))

    @cached_property
    def successors(self) -> np.ndarray:
        """The sorted (n, 2) pairs of states of which the second follows the first on some path."""
        by_state = np.argsort(self.arcs[:, STATE].astype(_narrowest(self.arcs)), kind="stable")
        return np.argwhere(_follows(self.first, self.arcs, self.arcs.take(by_state, axis=0)))

    def validation_rules(self) -> Rules:
        first, arcs, finals = self.first, self.arcs, self.finals
        yield is_array(arcs, (None, 3), integer=True), "arcs"
        yield is_array(first, (None,), integer=True), "an index of its arcs"
        yield first.dtype == arcs.dtype == np.int32 and arcs.flags.c_contiguous, "arcs of 32 bits"
        for weights in (self.weights, self.skip_weights):
            yield is_array(weights, arcs.shape[:1]), "a weight for each arc"
            yield np.abs(weights).max() < 1e6, "usable weights"
        yield finals.shape == (len(first) - 1,) and finals.dtype == np.float32, "final weights"
        yield (finals < 1e6).all() and 0 <= self.start < len(finals), "a start, and usable finals"
        rising = (first[1:] >= first[:-1]).all()
        yield rising and (first[0], first[-1]) == (0, len(arcs)), "each node's arcs"
        yield within(arcs[:, TARGET], 0, len(finals)), "a node at the end of each arc"
        yield arcs[:, STATE].min() >= -1 and self.depths is not None, "a state or none on each arc"


def _narrowest(arcs: np.ndarray) -> type:
    """NumPy sorts 16-bit integers by radix, which is several times as fast."""
    return np.int16 if arcs[:, STATE].max(initial=0) < 2**15 else np.int32


@kernel
def _follows(first: np.ndarray, arcs: np.ndarray, by_state: np.ndarray) -> np.ndarray:
    """Return (states, states): whether one follows the other. `by_state` is `arcs`, sorted."""
    states = by_state[-1, STATE] + 1 if len(by_state) else 0
    follows = np.zeros((states, states), np.bool_)
    seen_by, stack = np.full(len(first), NO_STATE, np.int32), np.empty(len(arcs) + 1, np.int32)
    for i in range(len(by_state)):
        state, stack[0] = by_state[i, STATE], by_state[i, TARGET]
        depth = int(state != NO_STATE)
        while depth:
            depth -= 1
            node = stack[depth]
            if seen_by[node] == state:
                continue
            seen_by[node] = state
            for arc in range(first[node], first[node + 1]):
                if arcs[arc, STATE] == NO_STATE:
                    stack[depth] = arcs[arc, TARGET]
                    depth += 1
                else:
                    follows[state, arcs[arc, STATE]] = True
    return follows


def search_graph(
    ends: np.ndarray,
    states: np.ndarray,
    words: np.ndarray,
    weights: np.ndarray,
    skip_weights: np.ndarray,
    finals: np.ndarray,
) -> SearchGraph:
    """Build a `SearchGraph` from arcs in any order, whose (source, target) nodes are `ends`."""
    order = np.argsort(2 * ends[:, 0].astype(np.int64) + (states != NO_STATE), kind="stable")
    arcs = np.empty((len(order), 3), np.int32)
    arcs[:, TARGET], arcs[:, STATE], arcs[:, WORD] = ends[order, 1], states[order], words[order]
    first = np.append(0, np.cumsum(np.bincount(ends[:, 0], minlength=len(finals)))).astype(np.int32)
    weights, skip_weights = (array[order].astype(np.float32) for array in (weights, skip_weights))
    return SearchGraph(first, arcs, weights, skip_weights, finals.astype(np.float32), 0)


def finite_transitions(log_transitions: np.ndarray) -> np.ndarray:
    """Floor log transition probabilities, since the beam searches need finite scores."""
    return np.maximum(log_transitions, -1e4)
