"""Ties the states of triphones by decision trees (Young, Odell and Woodland, 1994)."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..corpora.dataset import Shard
from ..features.features import Features
from ..hmm.context_tree import CENTER, ContextTree, label_count, unit_of
from ..hmm.gmm import single_gaussians
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..parallel import map_shards, reduce_shards, sum_arrays
from ..reprs import ShortRepr
from ..search.align import FRAMES, HMM_STATE, Alignment
from ..transform.moments import add_rows
from . import tree_kernels
from .questions import find_questions, phone_sets
from .untrained import mark_untrained, other_notes

_VARIANCE_FLOOR = 0.01
"""A fraction of the global variance."""
_SHARDS_PER_SUM, _MAX_SUMS = 4, 32
"""The statistics of all contexts are large, so several shards share each copy of them."""


@dataclass(frozen=True)
class ContextStatistics(ShortRepr):
    """Tree-building statistics: a row for each HMM state of each context seen in training."""

    contexts: np.ndarray
    hmm_states: np.ndarray
    moments: np.ndarray
    """(rows, 1 + 2 * dimensions): the count, the sums, and the sums of squares."""


def context_statistics(
    topology: Topology, features: Features, alignment: Alignment
) -> ContextStatistics:
    """Accumulate the statistics for tree building, as Kaldi's `acc-tree-stats` does."""
    parts = [
        (part, replace(features.shard(part.indices), utterances=()))
        for part in alignment.parts(features)
    ]
    size = max(_SHARDS_PER_SUM, -(-len(parts) // _MAX_SUMS))
    groups = [parts[start : start + size] for start in range(0, len(parts), size)]
    topology = replace(topology, lexicon={})
    seen = np.unique(np.concatenate([*map_shards(_distinct_keys, (topology,), groups)]))
    (moments,) = reduce_shards(_moments_by_key, (topology, seen), groups, sum_arrays)
    *contexts, hmm_states = np.unravel_index(seen, _key_shape(topology))
    return ContextStatistics(np.column_stack(contexts), hmm_states, moments)


def _key_shape(topology: Topology) -> tuple[int, ...]:
    return (*[label_count(len(topology.units))] * 3, max(topology.sizes))


def _keys(topology: Topology, part: Alignment) -> np.ndarray:
    """Number each visit by its context and its HMM state."""
    columns = *part.contexts(topology).T, part.visits[:, HMM_STATE]
    return np.ravel_multi_index(columns, _key_shape(topology))


def _distinct_keys(topology: Topology, parts: Sequence[tuple[Alignment, Shard]]) -> np.ndarray:
    keys = np.sort(np.concatenate([_keys(topology, part) for part, _ in parts]))
    return keys[np.diff(keys, prepend=-1) > 0]


def _moments_by_key(
    topology: Topology, seen: np.ndarray, parts: Sequence[tuple[Alignment, Shard]]
) -> list[np.ndarray]:
    moments = np.zeros((len(seen), 1 + 2 * parts[0][1].values.shape[1]))
    for part, shard in parts:
        owners = np.repeat(np.searchsorted(seen, _keys(topology, part)), part.visits[:, FRAMES])
        values = np.ascontiguousarray(shard.values, np.float32)
        tree_kernels.add_moments(moments, owners, values, shard.rows)
    return [moments]


def monophone_tree(topology: Topology) -> ContextTree:
    """Make a tree without questions, in which a phone's stress variants share their states."""
    sets, numbers = phone_sets(topology), dict[tuple[int, int], int]()
    roots = np.full((len(sets), max(topology.sizes)), -1)
    for unit, size in enumerate(topology.sizes):
        leaves = [~numbers.setdefault((sets[unit], s), len(numbers)) for s in range(size)]
        roots[unit] = leaves + leaves[:1] * (roots.shape[1] - size)
    questions = np.zeros((0, label_count(len(sets))), bool)
    return ContextTree(roots, np.zeros((0, 4), np.int64), questions, len(numbers))


def build_tree(
    topology: Topology,
    statistics: ContextStatistics,
    floor: np.ndarray,
    states: int,
    min_frames: float,
) -> ContextTree:
    """Build a decision tree of up to `states` leaves, splitting the one that gains most.

    Both parts of a split have at least `min_frames`. Silence and garbage are not split.
    """
    initial, contexts, moments = monophone_tree(topology), statistics.contexts, statistics.moments
    units = unit_of(contexts[:, CENTER])
    # The third of its phone in which each state's middle lies: 0, 1 or 2.
    thirds = (6 * statistics.hmm_states + 3) // (2 * np.array(topology.sizes)[units])
    by_unit = np.zeros((len(topology.units), 3, moments.shape[1]))
    add_rows(by_unit.reshape(-1, moments.shape[1]), 3 * units + thirds, moments)
    questions = find_questions(topology, by_unit, floor)
    # Of questions that split a leaf alike, the most balanced one wins.
    order = np.argsort(np.abs(questions.mean(axis=1) - 0.5), kind="stable")
    sorted_questions = np.ascontiguousarray(questions[order])
    root_of_row = initial.states_of(contexts, statistics.hmm_states)
    # Each leaf is its rows, and the entry of `branches` that leads to it.
    branches = [~state for state in range(initial.states)]
    leaves = [(np.flatnonzero(root_of_row == state), state) for state in range(initial.states)]
    nodes: list[tuple[int, int]] = []
    splits: list[tuple[float, int, int, int]] = []

    def push_best_split(leaf: int) -> None:
        gain, position, question = tree_kernels.find_best_split(
            leaves[leaf][0], contexts, moments, sorted_questions, floor, float(max(min_frames, 1))
        )
        if gain > 0:
            heapq.heappush(splits, (-gain, leaf, position, int(order[question])))

    for leaf in np.flatnonzero(replace(topology, tree=initial).is_speech).tolist():
        push_best_split(leaf)
    while splits and len(leaves) < states:
        _, leaf, position, question = heapq.heappop(splits)
        rows, branch = leaves[leaf]
        yes = questions[question, contexts[rows, position]]
        branches[branch] = len(nodes)
        nodes.append((position, question))
        leaves[leaf] = rows[yes], len(branches)
        leaves.append((rows[~yes], len(branches) + 1))
        branches += [~leaf, ~(len(leaves) - 1)]
        push_best_split(leaf)
        push_best_split(len(leaves) - 1)
    targets = np.array(branches)
    table = np.hstack([np.array(x, int).reshape(-1, 2) for x in (nodes, targets[initial.states :])])
    return ContextTree(targets[~initial.roots], table, questions, len(leaves))


def tie_states(
    model: Model, features: Features, alignment: Alignment, states: int, min_frames: float = 50
) -> Model:
    """Build a decision tree for the model's units, and give each tied state one Gaussian.

    The features may differ from those that were aligned, if they have the same number of frames.
    """
    stats = context_statistics(model.topology, features, alignment)
    total = stats.moments.sum(axis=0)
    mean, squares = np.split(total[1:] / total[0], 2)
    variance = squares - mean**2
    floor = np.where(variance > 1e-9 * squares, _VARIANCE_FLOOR * variance, 1.0)
    tree = build_tree(model.topology, stats, floor, states, min_frames)
    moments = np.tile(total / total[0], (tree.states, 1))  # one average frame, for unseen states
    add_rows(moments, tree.states_of(stats.contexts, stats.hmm_states), stats.moments)
    means, squares = np.split(moments[:, 1:] / moments[:, :1], 2, axis=1)
    emission = single_gaussians(means, squares - means**2, floor)
    topology = replace(model.topology, tree=tree, untrained=())
    tied = Model(topology, np.full(tree.states, 0.6), emission, features.front_end)
    if tree.states > states:
        note = f"{states} tied states were asked for, but the monophones alone have {tree.states}."
        tied = tied.with_notes(note)
    return mark_untrained(tied.with_notes(*other_notes(model)), moments[:, 0] - 1)
