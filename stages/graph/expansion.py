"""Spells a network of words out: in units with their neighbours across words, then in states."""

from typing import NamedTuple

import numpy as np

from ..hmm.context_tree import CENTRE, LAST, NO_UNIT, label_count, place_of, unit_of
from ..hmm.topology import Topology

NO_WORD, CONTINUED = -1, -2
"""In place of a word: a silence begins, or what has begun goes on."""
NO_STATE = -1


class Pronunciations(NamedTuple):
    """Pronunciations between (n, 2) junctions. Each has `sizes` of the `labels`, in turn.

    A link has the one label `NO_UNIT`.
    """

    ends: np.ndarray
    sizes: np.ndarray
    labels: np.ndarray
    words: np.ndarray
    weights: np.ndarray


class UnitArcs(NamedTuple):
    """`ends` is (arcs, 2) junctions, and `contexts` (arcs, 3) labels; a link's are `NO_UNIT`."""

    ends: np.ndarray
    contexts: np.ndarray
    words: np.ndarray
    weights: np.ndarray
    node_count: int


class StateArcs(NamedTuple):
    """An arc emits one frame or more from its state, or none if that is `NO_STATE`."""

    ends: np.ndarray
    states: np.ndarray
    words: np.ndarray
    weights: np.ndarray
    skip_weights: np.ndarray
    """The log probability of the way that the arc takes through a unit with skips."""
    unit_info: np.ndarray
    """(arcs, 3): the unit's label, which of its states this is, and whether it begins here."""
    node_count: int


def unit_arcs(topology: Topology, pronunciations: Pronunciations, networks: np.ndarray) -> UnitArcs:
    """Network i runs between the junctions `networks[i]`, which become 2i and 2i + 1.

    A junction is split by the units on either side of it, so every path has its true contexts.
    Links must not close a loop.
    """
    labels, count = pronunciations.labels, label_count(len(topology.units))
    owners, places = ragged_indices(pronunciations.sizes)
    opens, closes = places == 0, places == pronunciations.sizes[owners] - 1
    inner = np.arange(len(labels)) + pronunciations.ends.max(initial=networks.max()) + 1
    sources = np.where(opens, pronunciations.ends[owners, 0], inner - 1)
    targets = np.where(closes, pronunciations.ends[owners, 1], inner)
    matters = topology.tying is not None and topology.tying.asks_neighbours
    seen, is_link = labels * matters, labels == NO_UNIT
    before = _Neighbours(sources, targets, seen, is_link, networks[:, 0], count)
    after = _Neighbours(targets, sources, seen, is_link, networks[:, 1], count)

    arcs, lefts = before.at(sources)
    which, rights = after.at(targets[arcs])
    arcs, lefts = arcs[which], lefts[which]
    linking, own = is_link[arcs], seen[arcs]
    entered, firsts = after.at(networks[:, 0])
    left, lasts = before.at(networks[:, 1])
    split = [
        (sources[arcs], lefts, np.where(linking, rights, own)),
        (targets[arcs], np.where(linking, lefts, own), rights),
        (networks[entered, 0], NO_UNIT, firsts),
        (networks[left, 1], lasts, NO_UNIT),
    ]
    keys = [(junction * count + a) * count + b for junction, a, b in split]
    distinct, numbers = np.unique(np.concatenate(keys), return_inverse=True)
    starts, stops, entries, exits = np.split(
        numbers + networks.size, np.cumsum([len(own) for own in keys])[:-1]
    )
    outer, saying = len(entered) + len(left), opens[arcs] & ~linking
    result = UnitArcs(
        np.column_stack([np.r_[starts, 2 * entered, exits], np.r_[stops, entries, 2 * left + 1]]),
        np.vstack(
            [
                np.column_stack([lefts * ~linking, labels[arcs], rights * ~linking]),
                np.full((outer, 3), NO_UNIT),
            ]
        ),
        np.r_[np.where(saying, pronunciations.words[owners[arcs]], CONTINUED), [CONTINUED] * outer],
        np.r_[np.where(opens[arcs], pronunciations.weights[owners[arcs]], 0.0), np.zeros(outer)],
        len(distinct) + networks.size,
    )
    return _with_pauses(topology, result) if topology.pause else result


def ragged_indices(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, end to end: each member's group, and its place in it."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return groups, np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[groups]


class _Neighbours:
    """The labels that can come last before each junction; with the arcs reversed, first after."""

    def __init__(
        self,
        sources: np.ndarray,
        targets: np.ndarray,
        labels: np.ndarray,
        is_link: np.ndarray,
        edges: np.ndarray,
        count: int,
    ) -> None:
        self._count, self._node_count = count, np.r_[sources, targets, edges].max() + 1
        direct = np.r_[(targets * count + labels)[~is_link], edges * count + NO_UNIT]
        self._keys = np.zeros(0, np.int64)
        while self._add(direct):
            links, passed = self.at(sources[is_link])
            direct = targets[is_link][links] * count + passed

    def _add(self, keys: np.ndarray) -> bool:
        known, keys = len(self._keys), np.sort(np.r_[self._keys, keys], kind="stable")
        self._keys = keys[np.diff(keys, prepend=-1) > 0]
        self._sizes = np.bincount(self._keys // self._count, minlength=self._node_count + 1)
        return len(self._keys) > known

    def at(self, node_count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A pair for each label of each junction: the junction's place, and the label."""
        places, nth = ragged_indices(self._sizes[node_count])
        firsts = np.cumsum(self._sizes) - self._sizes
        return places, self._keys[firsts[node_count[places]] + nth] % self._count


def ends_word(topology: Topology, labels: np.ndarray) -> np.ndarray:
    silence = topology.unit_numbers.get(topology.silence or "", -1)
    return (labels != NO_UNIT) & (place_of(labels) >= LAST) & (unit_of(labels) != silence)


def _with_pauses(topology: Topology, arcs: UnitArcs) -> UnitArcs:
    """Words that end at one junction share the pause before it."""
    final = ends_word(topology, arcs.contexts[:, CENTRE])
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
    """Each arc gives way to its unit's states. The junctions keep their numbers."""
    shapes, ways = topology.shapes
    shape_of_arc = np.append(shapes, len(ways))[unit_of(arcs.contexts[:, CENTRE])]
    parts, node_count = [], arcs.node_count
    for shape in np.flatnonzero(np.bincount(shape_of_arc)).tolist():
        own = np.flatnonzero(shape_of_arc == shape)
        steps, skip_weights = (
            ways[shape] if shape < len(ways) else (np.array([[0, 1, NO_STATE]]), [0.0])
        )
        inner = max(int(steps[:, :2].max()) - 1, 0)
        added = node_count + np.arange(len(own) * inner).reshape(len(own), inner)
        node_count += added.size
        ends = np.hstack([arcs.ends[own], added])[:, steps[:, :2]].reshape(-1, 2)
        tiled = (
            np.tile(column, len(own)) for column in (steps[:, 2], steps[:, 0] == 0, skip_weights)
        )
        parts.append((ends, np.repeat(own, len(steps)), *tiled))
    ends, origins, slots, opens, skip_weights = map(np.concatenate, zip(*parts, strict=True))
    emits, contexts = slots != NO_STATE, arcs.contexts[origins]
    states = np.full(len(slots), NO_STATE)
    states[emits] = topology.states_of(contexts[emits], slots[emits])
    return StateArcs(
        ends,
        states,
        np.where(opens, arcs.words[origins], CONTINUED),
        np.where(opens, arcs.weights[origins], 0.0),
        skip_weights,
        np.column_stack([contexts[:, CENTRE], slots, opens]),
        node_count,
    )


def epsilon_depths(epsilons: np.ndarray, node_count: int, max_depth: int = 100) -> np.ndarray:
    """(junctions,) the longest run of (links, 2) that leads to each."""
    depths = np.zeros(node_count, np.int8)
    for depth in range(1, max_depth):
        if not len(epsilons):
            return depths
        depths[epsilons[:, 1]] = depth
        epsilons = epsilons[depths[epsilons[:, 0]] == depth]
    raise ValueError("the graph has a way round that takes no frame")
