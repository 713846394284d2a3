"""Context-dependent units, and the phonetic decision trees that tie their states.

A label is a unit together with its position in a word, like Kaldi's `AH_B`. A context is a triphone
of labels: left, centre and right.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compiled import kernel
from ..reprs import ShortRepr
from ..validation import MAX_NODES, Rules, is_array, within

NO_UNIT = 0
"""The label beyond an utterance's ends, and of a context that does not matter."""
FIRST, INNER, LAST, ALONE = WORD_POSITIONS = range(4)
"""A phone's position in its word: Kaldi's _B, _I, _E and _S."""
LEFT, CENTER, RIGHT = range(3)


def label_count(units: int) -> int:
    """Return the number of labels for so many units, including `NO_UNIT`."""
    return 1 + len(WORD_POSITIONS) * units


def labels_of(units: Sequence[int]) -> list[int]:
    """Return the position-dependent labels of one word's units."""
    positions = [FIRST, *[INNER] * (len(units) - 2), LAST] if len(units) > 1 else [ALONE]
    return [1 + len(WORD_POSITIONS) * u + p for u, p in zip(units, positions, strict=True)]


def unit_of(labels: np.ndarray) -> np.ndarray:
    """Return each label's unit, or -1 for `NO_UNIT`."""
    return (labels - 1) // len(WORD_POSITIONS)


def word_position_of(labels: np.ndarray) -> np.ndarray:
    """Return each label's position in its word: `FIRST`, `INNER`, `LAST` or `ALONE`."""
    return (labels - 1) % len(WORD_POSITIONS)


@dataclass(frozen=True)
class ContextTree(ShortRepr):
    """A decision tree that maps each HMM state of a unit, in any context, to its tied state.

    A tied state is what Kaldi calls a pdf. A branch is a row of `nodes`, or if negative the tied
    state `~branch`.
    """

    roots: np.ndarray
    """(units, states of the longest unit) branches. Units may share them."""
    nodes: np.ndarray
    """(nodes, 4): which label is asked about, the question, and the branches for yes and no.
    A node's branches come after it."""
    questions: np.ndarray
    """(questions, labels): whether each label answers each question with yes."""
    states: int

    @cached_property
    def is_context_dependent(self) -> bool:
        """Whether any node asks about the left or right neighbour."""
        return bool((self.nodes[:, 0] != CENTER).any())

    def states_of(self, contexts: np.ndarray, hmm_states: np.ndarray) -> np.ndarray:
        """Return the tied states for (n, 3) contexts, and (n,) state numbers within the unit."""
        branches = self.roots[unit_of(contexts[:, CENTER]), hmm_states].astype(np.int64)
        labels, nodes = (np.ascontiguousarray(array, np.int64) for array in (contexts, self.nodes))
        return _descend(branches, labels, nodes, np.ascontiguousarray(self.questions, bool))

    @cached_property
    def unit_of_state(self) -> np.ndarray:
        """For each tied state, the first unit whose tree leads to it."""
        units, seen = np.zeros(self.states, np.int64), set()
        for unit, roots in enumerate(self.roots.tolist()):
            while roots:
                if (branch := roots.pop()) in seen:
                    continue
                seen.add(branch)
                if branch < 0:
                    units[~branch] = unit
                else:
                    roots += self.nodes[branch, 2:].tolist()
        return units

    def validation_rules(self) -> Rules:
        nodes, questions = self.nodes, self.questions
        yield is_array(self.roots, (None, None), integer=True), "a table of roots"
        yield nodes.ndim == 2 and is_array(nodes, (len(nodes), 4), integer=True), "a table of nodes"
        yield questions.ndim == 2 and questions.dtype == bool, "a table of answers"
        yield within(nodes[:, 0], 0, 3), "valid context positions"
        yield within(nodes[:, 1], 0, len(questions)), "valid question indices"
        yield 0 < self.states <= MAX_NODES, "a usable number of states"
        branches = np.append(self.roots, nodes[:, 2:])
        yield within(branches, -self.states, len(nodes)), "branches to its nodes and states"
        downward = (nodes[:, 2:] < 0) | (nodes[:, 2:] > np.arange(len(nodes))[:, None])
        yield downward.all(), "branches that lead down"


@kernel
def _descend(
    branches: np.ndarray, contexts: np.ndarray, nodes: np.ndarray, questions: np.ndarray
) -> np.ndarray:
    for i in range(len(branches)):
        branch = branches[i]
        while branch >= 0:
            is_yes = questions[nodes[branch, 1], contexts[i, nodes[branch, 0]]]
            branch = nodes[branch, 3 - is_yes]
        branches[i] = ~branch
    return branches
