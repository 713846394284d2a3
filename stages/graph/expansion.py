"""Expands a network of words into units with cross-word context, and then into HMM states."""

from typing import NamedTuple

import numpy as np

from ..hmm.context_tree import CENTER, LAST, NO_UNIT, label_count, unit_of, word_position_of
from ..hmm.topology import Topology

NO_WORD, CONTINUED = -1, -2
"""Word labels for an arc that begins a silence, and for one that begins nothing."""
NO_STATE = -1
"""The state of an epsilon arc."""
_EPSILON = np.array([[0, 1, NO_STATE]]), np.zeros(1)


class Pronunciations(NamedTuple):
    """Arcs that each carry one pronunciation, between the (n, 2) nodes `ends`.

    Arc i has the next `sizes[i]` of the `labels`. An epsilon arc has the one label `NO_UNIT`.
    """

    ends: np.ndarray
    sizes: np.ndarray
    labels: np.ndarray
    words: np.ndarray
    weights: np.ndarray


class UnitArcs(NamedTuple):
    """Arcs that each carry one unit in context, between the (arcs, 2) nodes `ends`.

    `contexts` is (arcs, 3): the left, centre and right labels. An epsilon arc's are `NO_UNIT`.
    """

    ends: np.ndarray
    contexts: np.ndarray
    words: np.ndarray
    weights: np.ndarray
    node_count: int


class StateArcs(NamedTuple):
    """Arcs that each emit one frame or more from a state, or none if that is `NO_STATE`."""

    ends: np.ndarray
    states: np.ndarray
    words: np.ndarray
    weights: np.ndarray
    skip_weights: np.ndarray
    """The log probability of the arc's transition, within an HMM that has skips."""
    unit_info: np.ndarray
    """(arcs, 3): the unit's label, the state's index in its HMM, and whether the HMM begins."""
    node_count: int


def unit_arcs(topology: Topology, pronunciations: Pronunciations, networks: np.ndarray) -> UnitArcs:
    """Expand pronunciations into units with their cross-word contexts.

    Network i runs between the nodes `networks[i]`, which become 2i and 2i + 1. A node is split by
    the units on either side of it, so every path has its true contexts. Epsilon arcs must not form
    a cycle.
    """
    ends, sizes, labels, words, weights = pronunciations
    count, (owners, offsets) = label_count(len(topology.units)), ragged_indices(sizes)
    is_first, is_last = offsets == 0, offsets == sizes[owners] - 1
    inner = np.arange(len(labels)) + ends.max(initial=networks.max()) + 1
    sources = np.where(is_first, ends[owners, 0], inner - 1)
    targets = np.where(is_last, ends[owners, 1], inner)
    has_context = topology.tree is not None and topology.tree.is_context_dependent
    as_context, is_epsilon = labels * has_context, labels == NO_UNIT
    before = _Neighbors((sources, targets, as_context, is_epsilon), networks[:, 0], count)
    after = _Neighbors((targets, sources, as_context, is_epsilon), networks[:, 1], count)

    arcs, lefts = before.at(sources)
    which, rights = after.at(targets[arcs])
    arcs, lefts = arcs[which], lefts[which]
    emits, centers = ~is_epsilon[arcs], as_context[arcs]
    entered, firsts = after.at(networks[:, 0])
    exited, lasts = before.at(networks[:, 1])
    split_nodes = [
        (sources[arcs], lefts, np.where(emits, centers, rights)),
        (targets[arcs], np.where(emits, centers, lefts), rights),
        (networks[entered, 0], NO_UNIT, firsts),
        (networks[exited, 1], lasts, NO_UNIT),
    ]
    keys = [(node * count + left) * count + right for node, left, right in split_nodes]
    distinct, ids = np.unique(np.concatenate(keys), return_inverse=True)
    starts, stops, entries, exits = np.split(ids + networks.size, np.cumsum([*map(len, keys)])[:-1])
    # Epsilon arcs join each network's two outer nodes to their split copies.
    outer, starts_word = len(entered) + len(exited), is_first[arcs] & emits
    contexts = np.column_stack([lefts * emits, labels[arcs], rights * emits])
    result = UnitArcs(
        np.column_stack([np.r_[starts, 2 * entered, exits], np.r_[stops, entries, 2 * exited + 1]]),
        np.vstack([contexts, np.full((outer, 3), NO_UNIT)]),
        np.r_[np.where(starts_word, words[owners[arcs]], CONTINUED), [CONTINUED] * outer],
        np.r_[np.where(is_first[arcs], weights[owners[arcs]], 0.0), np.zeros(outer)],
        len(distinct) + networks.size,
    )
    return _with_pauses(topology, result) if topology.pause else result


def ragged_indices(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each member's group and its index there, for groups of these sizes end to end."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return groups, np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[groups]


class _Neighbors:
    """The possible left contexts of each node, or with the arcs reversed its right contexts."""

    def __init__(self, arcs: tuple[np.ndarray, ...], boundaries: np.ndarray, count: int) -> None:
        sources, targets, labels, is_epsilon = arcs
        self._count, self._node_count = count, np.r_[sources, targets, boundaries].max() + 1
        direct = np.r_[(targets * count + labels)[~is_epsilon], boundaries * count + NO_UNIT]
        self._keys = np.zeros(0, np.int64)
        while self._add(direct):
            epsilons, passed = self.at(sources[is_epsilon])
            direct = targets[is_epsilon][epsilons] * count + passed

    def _add(self, keys: np.ndarray) -> bool:
        known, keys = len(self._keys), np.sort(np.r_[self._keys, keys], kind="stable")
        self._keys = keys[np.diff(keys, prepend=-1) > 0]
        self._sizes = np.bincount(self._keys // self._count, minlength=self._node_count + 1)
        return len(self._keys) > known

    def at(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a pair for each context of each node: the index in `nodes`, and the label."""
        indices, offsets = ragged_indices(self._sizes[nodes])
        firsts = np.cumsum(self._sizes) - self._sizes
        return indices, self._keys[firsts[nodes[indices]] + offsets] % self._count


def ends_word(topology: Topology, labels: np.ndarray) -> np.ndarray:
    """Return whether each label is the last unit of a word. Silence is no word."""
    silence = topology.unit_numbers.get(topology.silence or "", -1)
    return (labels != NO_UNIT) & (word_position_of(labels) >= LAST) & (unit_of(labels) != silence)


def _with_pauses(topology: Topology, arcs: UnitArcs) -> UnitArcs:
    """Add the short pause after each word. Words that end at one node share it."""
    final = ends_word(topology, arcs.contexts[:, CENTER])
    targets, which = np.unique(arcs.ends[final, 1], return_inverse=True)
    ends, added = arcs.ends.copy(), arcs.node_count + np.arange(len(targets))
    ends[final, 1] = added[which]
    context = [NO_UNIT, *topology.labels([topology.pause or ""]), NO_UNIT]
    return UnitArcs(
        np.vstack([ends, np.column_stack([added, targets])]),
        np.vstack([arcs.contexts, np.tile(context, (len(added), 1))]),
        np.append(arcs.words, np.full(len(added), NO_WORD)),
        np.append(arcs.weights, np.zeros(len(added))),
        arcs.node_count + len(added),
    )


def state_arcs(topology: Topology, arcs: UnitArcs) -> StateArcs:
    """Expand each unit into its HMM states. The existing nodes keep their numbers."""
    of_unit, prototypes = topology.prototypes
    of_arc = np.append(of_unit, len(prototypes))[unit_of(arcs.contexts[:, CENTER])]
    parts, node_count = [], arcs.node_count
    for i in np.flatnonzero(np.bincount(of_arc)).tolist():
        chosen = np.flatnonzero(of_arc == i)
        hmm_arcs, weights = prototypes[i] if i < len(prototypes) else _EPSILON
        inner = max(int(hmm_arcs[:, :2].max()) - 1, 0)
        added = node_count + np.arange(len(chosen) * inner).reshape(len(chosen), inner)
        node_count += added.size
        ends = np.hstack([arcs.ends[chosen], added])[:, hmm_arcs[:, :2]].reshape(-1, 2)
        tiled = (np.tile(a, len(chosen)) for a in (hmm_arcs[:, 2], hmm_arcs[:, 0] == 0, weights))
        parts.append((ends, np.repeat(chosen, len(hmm_arcs)), *tiled))
    ends, origins, slots, starts_unit, skip_weights = map(np.concatenate, zip(*parts, strict=True))
    emits, contexts = slots != NO_STATE, arcs.contexts.take(origins, axis=0)
    states = np.full(len(slots), NO_STATE)
    states[emits] = topology.states_of(contexts.compress(emits, axis=0), slots[emits])
    words = np.where(starts_unit, arcs.words[origins], CONTINUED)
    weights = np.where(starts_unit, arcs.weights[origins], 0.0)
    unit_info = np.column_stack([contexts[:, CENTER], slots, starts_unit])
    return StateArcs(ends, states, words, weights, skip_weights, unit_info, node_count)


def epsilon_depths(epsilons: np.ndarray, node_count: int, max_depth: int = 100) -> np.ndarray:
    """Return each node's depth: the longest path of (n, 2) epsilon arcs that leads to it."""
    depths = np.zeros(node_count, np.int8)
    for depth in range(1, max_depth):
        if not len(epsilons):
            return depths
        depths[epsilons[:, 1]] = depth
        epsilons = epsilons[depths[epsilons[:, 0]] == depth]
    raise ValueError("the graph has a cycle of epsilon arcs")
