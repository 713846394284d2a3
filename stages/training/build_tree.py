"""Ties the states of triphones by decision trees (Young, Odell and Woodland, 1994)."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..features.features import Features
from ..hmm.context_tree import CENTER, ContextTree, label_count, unit_of
from ..hmm.gmm import GaussianMixtures
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..parallel import reduce_shards
from ..search.align import FRAMES, SLOT, AlignedShard, Alignment
from ..transform.moments import add_rows
from . import tree_kernels
from .questions import find_questions, phone_sets
from .untrained import mark_untrained

_FLOOR_SHARE = 0.01


@dataclass(frozen=True)
class ContextStatistics:
    """A row for each state of a unit in each context that was heard."""

    contexts: np.ndarray
    hmm_states: np.ndarray
    moments: np.ndarray
    """(rows, 1 + 2 * dimensions): the frames, their sums, and those of their squares."""


def context_statistics(
    topology: Topology, features: Features, alignment: Alignment
) -> ContextStatistics:
    shape = (*[label_count(len(topology.units))] * 3, max(topology.sizes))
    shards = []
    for part in alignment.parts(features):
        keys = np.ravel_multi_index((*part.contexts(topology).T, part.visits[:, SLOT]), shape)
        frames = replace(features.shard(part.indices), utterances=())
        shards.append(AlignedShard(frames, keys, part.visits[:, FRAMES].copy()))
    heard = np.unique(np.concatenate([np.unique(shard.states) for shard in shards]))

    def added(results: Iterator[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        moments = np.zeros((len(heard), 1 + 2 * features.dimensions))
        for own, sums in results:
            add_rows(moments, np.searchsorted(heard, own), sums)
        return moments

    *contexts, slots = np.unravel_index(heard, shape)
    moments = reduce_shards(_moments_by_state, (), shards, added)
    return ContextStatistics(np.column_stack(contexts), slots, moments)


def _moments_by_state(shard: AlignedShard) -> tuple[np.ndarray, np.ndarray]:
    states, which = np.unique(shard.states, return_inverse=True)
    moments = np.zeros((len(states), 1 + 2 * shard.frames.values.shape[1]))
    values = np.ascontiguousarray(shard.frames.values, np.float32)
    tree_kernels.add_moments(moments, np.repeat(which, shard.durations), values, shard.frames.rows)
    return states, moments


def monophone_tree(topology: Topology) -> ContextTree:
    """It asks nothing: a unit shares its states with its other stresses, in any context."""
    family, numbers = phone_sets(topology), dict[tuple[int, int], int]()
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


def build_tree(
    topology: Topology,
    statistics: ContextStatistics,
    floor: np.ndarray,
    states: int,
    min_frames: float,
) -> ContextTree:
    """Splits whichever leaf gains most, up to `states`. Silence and garbage stay whole."""
    start, contexts, moments = monophone_tree(topology), statistics.contexts, statistics.moments
    units = unit_of(contexts[:, CENTER])
    thirds = (6 * statistics.hmm_states + 3) // (2 * np.array(topology.sizes)[units])
    by_unit = np.zeros((len(topology.units), 3, moments.shape[1]))
    add_rows(by_unit.reshape(-1, moments.shape[1]), 3 * units + thirds, moments)
    questions = find_questions(topology, by_unit, floor)
    # Of questions that part a leaf's rows alike, the evenest counts.
    evenness = np.argsort(np.abs(questions.mean(axis=1) - 0.5), kind="stable")
    by_evenness = np.ascontiguousarray(questions[evenness])
    root_of_row = start.states_of(contexts, statistics.hmm_states)
    # Each leaf is its rows, and the place in `branches` that leads to it.
    branches = [~state for state in range(start.states)]
    leaves = [(np.flatnonzero(root_of_row == state), state) for state in range(start.states)]
    asked: list[tuple[int, int]] = []
    splits: list[tuple[float, int, int, int]] = []

    def offer(leaf: int) -> None:
        gain, side, question = tree_kernels.best_split(
            leaves[leaf][0], contexts, moments, by_evenness, floor, float(max(min_frames, 1))
        )
        if gain > 0:
            heapq.heappush(splits, (-gain, leaf, side, int(evenness[question])))

    for leaf in np.flatnonzero(replace(topology, tree=start).is_speech).tolist():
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


def tie_states(
    model: Model, features: Features, alignment: Alignment, states: int, min_frames: float = 50
) -> Model:
    """A new tree for the model's units, and one Gaussian for each tied state.

    The features may be others than those that were aligned, if they have the same frames.
    """
    statistics = context_statistics(model.topology, features, alignment)
    total = statistics.moments.sum(axis=0)
    mean, squares = np.split(total[1:] / total[0], 2)
    floor = np.where(squares - mean**2 > 1e-9 * squares, _FLOOR_SHARE * (squares - mean**2), 1.0)
    tree = build_tree(model.topology, statistics, floor, states, min_frames)
    moments = np.tile(total / total[0], (tree.states, 1))  # one average frame, for unheard states
    add_rows(
        moments, tree.states_of(statistics.contexts, statistics.hmm_states), statistics.moments
    )
    means, squares = np.split(moments[:, 1:] / moments[:, :1], 2, axis=1)
    variances, first = np.maximum(squares - means**2, floor), np.arange(tree.states + 1)
    emission = GaussianMixtures(means, variances, np.ones(tree.states), first, floor)
    topology = replace(model.topology, tree=tree, untrained=())
    tied = Model(topology, np.full(tree.states, 0.6), emission, features.front_end)
    return mark_untrained(tied.with_notes(*model.notes), moments[:, 0] - 1)
