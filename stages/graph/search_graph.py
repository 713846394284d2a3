"""The graph that the beam search walks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..validation import Rules, is_array, within
from .expansion import NO_STATE, epsilon_depths

TARGET, STATE, WORD = range(3)


@dataclass(frozen=True)
class SearchGraph:
    """Arcs between junctions. An arc emits one frame or more from its state; a link emits none.

    Junction j has the arcs `first[j]` to `first[j + 1]`, its links first. Self-loops are the
    model's and no part of the graph. Weights are natural log probabilities.
    """

    first: np.ndarray
    arcs: np.ndarray
    """(arcs, 3) int32: the target, the state or `NO_STATE`, and the word or a negative number."""
    weights: np.ndarray
    """(arcs,) of the language and the lexicon. The search scales them."""
    skip_weights: np.ndarray
    """(arcs,) of the ways through units with skips, which it does not scale."""
    finals: np.ndarray
    """(junctions,) the weight of ending there."""
    start: int

    @cached_property
    def depths(self) -> np.ndarray:
        """(junctions,) an order in which every link leads onward."""
        links = np.flatnonzero(self.arcs[:, STATE] == NO_STATE)
        sources = np.searchsorted(self.first, links, "right") - 1
        return epsilon_depths(
            np.column_stack([sources, self.arcs[links, TARGET]]), len(self.finals)
        )

    def validation_rules(self) -> Rules:
        first, arcs, finals = self.first, self.arcs, self.finals
        yield (
            is_array(arcs, (None, 3), integer=True) and is_array(first, (None,), integer=True),
            "arcs",
        )
        yield first.dtype == arcs.dtype == np.int32 and arcs.flags.c_contiguous, "arcs of 32 bits"
        yield is_array(self.weights, arcs.shape[:1]), "a weight for each arc"
        yield is_array(self.skip_weights, arcs.shape[:1]), "a move for each arc"
        yield (
            max(np.abs(self.weights).max(), np.abs(self.skip_weights).max()) < 1e6,
            "usable weights",
        )
        yield (
            finals.shape == (len(first) - 1,) and finals.dtype == np.float32,
            "an end for each junction",
        )
        yield (finals < 1e6).all() and 0 <= self.start < len(finals), "a start, and usable ends"
        rising = (first[1:] >= first[:-1]).all()
        yield rising and (first[0], first[-1]) == (0, len(arcs)), "each junction's arcs"
        yield within(arcs[:, TARGET], 0, len(finals)), "a junction at the end of each arc"
        yield arcs[:, STATE].min() >= -1 and self.depths is not None, "a state or none on each arc"


def search_graph(
    ends: np.ndarray,
    states: np.ndarray,
    words: np.ndarray,
    weights: np.ndarray,
    skip_weights: np.ndarray,
    finals: np.ndarray,
) -> SearchGraph:
    """From arcs in any order. `ends` is (arcs, 2)."""
    order = np.argsort(2 * ends[:, 0].astype(np.int64) + (states != NO_STATE), kind="stable")
    arcs = np.empty((len(order), 3), np.int32)
    arcs[:, TARGET], arcs[:, STATE], arcs[:, WORD] = ends[order, 1], states[order], words[order]
    first = np.append(0, np.cumsum(np.bincount(ends[:, 0], minlength=len(finals))))
    weights, skip_weights, finals = (
        a.astype(np.float32) for a in (weights[order], skip_weights[order], finals)
    )
    return SearchGraph(first.astype(np.int32), arcs, weights, skip_weights, finals, 0)


def finite_transitions(log_transitions: np.ndarray) -> np.ndarray:
    """The beam searches take an impossible transition for a very unlikely one."""
    return np.maximum(log_transitions, -1e4)
