"""Ties the states of triphones by decision trees (Young, Odell and Woodland, 1994)."""

import heapq
from dataclasses import dataclass, replace

import numpy as np

from ..features.features import Features
from ..hmm.contexts import CENTRE, ContextTree, label_count, unit_of
from ..hmm.mixtures import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.forced import FRAMES, SLOT, Alignment
from .questions import families, find_questions, fit_of
from .untrained import after_start

_FLOOR_SHARE = 0.01


@dataclass(frozen=True)
class ContextStatistics:
    """A row for each state of a unit in each context that was heard."""

    contexts: np.ndarray
    slots: np.ndarray
    moments: np.ndarray
    """(rows, 1 + 2 * dimensions): the frames, their sums, and those of their squares."""


def context_statistics(
    topology: Topology, features: Features, alignment: Alignment
) -> ContextStatistics:
    from scipy.sparse import csr_array

    visits = np.column_stack([alignment.contexts(topology), alignment.visits[:, SLOT]])
    shape = (*[label_count(len(topology.units))] * 3, max(topology.sizes))
    keys, which = np.unique(np.ravel_multi_index(tuple(visits.T), shape), return_inverse=True)
    rows, owners = alignment.rows(features), np.repeat(which, alignment.visits[:, FRAMES])
    moments = np.zeros((len(keys), 1 + 2 * features.dimensions))
    for part in np.array_split(np.argsort(owners, kind="stable"), len(rows) // 100_000 + 1):
        frames, own = features.values[rows[part]].astype(float), owners[part]
        members = csr_array((np.ones(len(own)), (own - own[0], np.arange(len(own)))))
        moments[own[0] : own[-1] + 1] += members @ np.column_stack([own * 0 + 1, frames, frames**2])
    *contexts, slots = np.unravel_index(keys, shape)
    return ContextStatistics(np.column_stack(contexts), slots, moments)


def family_tree(topology: Topology) -> ContextTree:
    """It asks nothing: a unit shares its states with its other stresses, in any context."""
    family, numbers = families(topology), dict[tuple[int, int], int]()
    roots = np.full((len(family), max(topology.sizes)), -1)
    for unit, size in enumerate(topology.sizes):
        roots[unit, :size] = [
            ~numbers.setdefault((family[unit], s), len(numbers)) for s in range(size)
        ]
    roots = np.where(
        np.arange(roots.shape[1]) < np.array(topology.sizes)[:, None], roots, roots[:, :1]
    )
    questions = np.zeros((0, label_count(len(family))), bool)
    return ContextTree(roots, np.zeros((0, 4), np.int64), questions, len(numbers))


def grow_tree(
    topology: Topology,
    statistics: ContextStatistics,
    floor: np.ndarray,
    states: int,
    least_frames: float,
) -> ContextTree:
    """Splits whichever leaf gains most, up to `states`. Silence and garbage stay whole."""
    start, contexts, moments = family_tree(topology), statistics.contexts, statistics.moments
    units = unit_of(contexts[:, CENTRE])
    thirds = (6 * statistics.slots + 3) // (2 * np.array(topology.sizes)[units])
    by_unit = np.zeros((len(topology.units), 3, moments.shape[1]))
    np.add.at(by_unit, (units, thirds), moments)
    questions = find_questions(topology, by_unit, floor)
    root_of_row = start.states_of(contexts, statistics.slots)
    # Each leaf is its rows, and the place in `branches` that leads to it.
    branches = [~state for state in range(start.states)]
    leaves = [(np.flatnonzero(root_of_row == state), state) for state in range(start.states)]
    asked: list[tuple[int, int]] = []
    splits: list[tuple[float, int, int, int]] = []

    def offer(leaf: int) -> None:
        rows = leaves[leaf][0]
        gain, side, question = _best_split(
            contexts[rows], moments[rows], questions, floor, least_frames
        )
        if gain > 0:
            heapq.heappush(splits, (-gain, leaf, side, question))

    for leaf in np.flatnonzero(replace(topology, tying=start).is_speech).tolist():
        offer(leaf)
    while splits and len(leaves) < states:
        _, leaf, side, question = heapq.heappop(splits)
        rows, place = leaves[leaf]
        yes = questions[question, contexts[rows, side]]
        branches[place] = len(asked)
        asked.append((side, question))
        leaves[leaf] = rows[yes], len(branches)
        leaves.append((rows[~yes], len(branches) + 1))
        branches += [~leaf, ~(len(leaves) - 1)]
        offer(leaf)
        offer(len(leaves) - 1)
    ways = np.array(branches)
    nodes = np.hstack([np.array(asked, int).reshape(-1, 2), ways[start.states :].reshape(-1, 2)])
    return ContextTree(ways[~start.roots], nodes, questions, len(leaves))


def _best_split(
    contexts: np.ndarray,
    moments: np.ndarray,
    questions: np.ndarray,
    floor: np.ndarray,
    least: float,
) -> tuple[float, int, int]:
    """Its gain, side and question. Of questions that part the rows alike, the evenest counts."""
    total, best = moments.sum(axis=0), (0.0, 0, 0)
    if total[0] < 2 * least:
        return best
    whole = fit_of(total, floor)
    by_evenness = np.argsort(np.abs(questions.mean(axis=1) - 0.5), kind="stable")
    for side in range(3):
        order = np.argsort(contexts[:, side], kind="stable")
        labels, first = np.unique(contexts[order, side], return_index=True)
        answers = questions[:, labels][by_evenness]
        # Only one of each way to part them is tried, so rounding chooses nothing.
        packed = np.packbits(answers ^ answers[:, :1], axis=1)
        packed = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")
        distinct = np.unique(packed, return_index=True)[1]
        yes = answers[distinct] @ np.add.reduceat(moments[order], first)
        if (usable := np.minimum(yes[:, 0], total[0] - yes[:, 0]) >= max(least, 1)).any():
            gains = (fit_of(yes[usable], floor) + fit_of(total - yes[usable], floor) - whole).round(
                3
            )
            if gains.max() > best[0]:
                best = float(gains.max()), side, int(by_evenness[distinct[usable][gains.argmax()]])
    return best


def tie_states(
    model: Model, features: Features, alignment: Alignment, states: int, least_frames: float = 50
) -> Model:
    """A new tree for the model's units, and one Gaussian for each tied state.

    The features may be others than those that were aligned, if they have the same frames.
    """
    statistics = context_statistics(model.topology, features, alignment)
    total = statistics.moments.sum(axis=0)
    mean, squares = np.split(total[1:] / total[0], 2)
    floor = np.where(squares - mean**2 > 1e-9 * squares, _FLOOR_SHARE * (squares - mean**2), 1.0)
    tree = grow_tree(model.topology, statistics, floor, states, least_frames)
    moments = np.tile(total / total[0], (tree.states, 1))  # one average frame, for unheard states
    np.add.at(moments, tree.states_of(statistics.contexts, statistics.slots), statistics.moments)
    means, squares = np.split(moments[:, 1:] / moments[:, :1], 2, axis=1)
    variances, first = np.maximum(squares - means**2, floor), np.arange(tree.states + 1)
    emission = GaussianMixtures(means, variances, np.ones(tree.states), first, floor)
    topology = replace(model.topology, tying=tree, untrained=())
    tied = Model(topology, np.full(tree.states, 0.6), emission, features.front_end)
    return after_start(tied.with_notes(*model.notes), alignment.states(topology))
