"""Spells a network of words out: in units with their neighbours across words, then in states."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .contexts import CENTRE, LAST, NO_UNIT, place_of, unit_of
from .topology import Topology

NO_WORD, CONTINUED = -1, -2
"""In place of a word: a silence begins, or what has begun goes on."""
NO_STATE = -1


class Spelling(NamedTuple):
    """One pronunciation between two junctions. Without labels it is a link."""

    source: int
    target: int
    labels: Sequence[int]
    word: int
    weight: float


class UnitArcs(NamedTuple):
    """`ends` is (arcs, 2) junctions, and `contexts` (arcs, 3) labels; a link's are `NO_UNIT`."""

    ends: np.ndarray
    contexts: np.ndarray
    words: np.ndarray
    weights: np.ndarray
    junctions: int


class StateArcs(NamedTuple):
    """An arc emits one frame or more from its state, or none if that is `NO_STATE`."""

    ends: np.ndarray
    states: np.ndarray
    words: np.ndarray
    weights: np.ndarray
    moves: np.ndarray
    """The log probability of the way that the arc takes through a unit with skips."""
    places: np.ndarray
    """(arcs, 3): the unit's label, which of its states this is, and whether it begins here."""
    junctions: int


def unit_arcs(topology: Topology, spellings: Sequence[Spelling], end: int) -> UnitArcs:
    """From junction 0 to `end`, which become 0 and 1. Links must lead to later junctions.

    A junction is split by the units on either side of it, so every path has its true contexts.
    """
    matters = topology.tying is not None and topology.tying.asks_neighbours
    before, after = _neighbours(spellings, end, matters)
    numbers: dict[tuple[int, ...], int] = defaultdict(lambda: len(numbers) + 2)
    rows: list[tuple[float, ...]] = []

    def link(source: int, target: int, weight: float = 0.0) -> None:
        rows.append((source, target, NO_UNIT, NO_UNIT, NO_UNIT, CONTINUED, weight))

    for right in after[0]:
        link(0, numbers[0, NO_UNIT, right])
    for left in before[end]:
        link(numbers[end, left, NO_UNIT], 1)
    for index, (source, target, labels, word, weight) in enumerate(spellings):
        if not labels:
            for left in before[source]:
                for right in after[target]:
                    link(numbers[source, left, right], numbers[target, left, right], weight)
        seen = labels if matters else [NO_UNIT] * len(labels)
        for at, label in enumerate(labels):
            last = at + 1 == len(labels)
            said = (CONTINUED, 0.0) if at else (word, weight)
            for left in seen[at - 1 : at] if at else before[source]:
                start = numbers[(index, at) if at else (source, left, seen[0])]
                for right in after[target] if last else seen[at + 1 : at + 2]:
                    stop = numbers[(target, seen[-1], right) if last else (index, at + 1)]
                    rows.append((start, stop, left, label, right, *said))
    table = np.array(rows, np.float64).reshape(-1, 7)
    whole = table[:, :6].astype(np.int64)
    arcs = UnitArcs(whole[:, :2], whole[:, 2:5], whole[:, 5], table[:, 6], len(numbers) + 2)
    return _with_pauses(topology, arcs) if topology.pause else arcs


def _neighbours(
    spellings: Sequence[Spelling], end: int, matters: bool
) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    """The labels that can come last before each junction, and first after it."""
    if not matters:
        return defaultdict(lambda: [NO_UNIT]), defaultdict(lambda: [NO_UNIT])
    before, after = defaultdict(set, {0: {NO_UNIT}}), defaultdict(set, {end: {NO_UNIT}})
    for source, target, labels, *_ in spellings:
        before[target].update(labels[-1:])
        after[source].update(labels[:1])
    links = sorted(one[:2] for one in spellings if not one.labels)
    for source, target in links:
        before[target] |= before[source]
    for source, target in reversed(links):
        after[source] |= after[target]
    return (
        defaultdict(list, {junction: sorted(own) for junction, own in before.items()}),
        defaultdict(list, {junction: sorted(own) for junction, own in after.items()}),
    )


def ends_word(topology: Topology, labels: np.ndarray) -> np.ndarray:
    silence = topology.unit_numbers.get(topology.silence or "", -1)
    return (labels != NO_UNIT) & (place_of(labels) >= LAST) & (unit_of(labels) != silence)


def _with_pauses(topology: Topology, arcs: UnitArcs) -> UnitArcs:
    """Words that end at one junction share the pause before it."""
    final = ends_word(topology, arcs.contexts[:, CENTRE])
    targets, which = np.unique(arcs.ends[final, 1], return_inverse=True)
    ends, added = arcs.ends.copy(), arcs.junctions + np.arange(len(targets))
    ends[final, 1] = added[which]
    context = [NO_UNIT, *topology.labels([topology.pause or ""]), NO_UNIT]
    return UnitArcs(
        np.vstack([ends, np.column_stack([added, targets])]),
        np.vstack([arcs.contexts, np.tile(context, (len(added), 1))]),
        np.append(arcs.words, np.full(len(added), NO_WORD)),
        np.append(arcs.weights, np.zeros(len(added))),
        arcs.junctions + len(added),
    )


def state_arcs(topology: Topology, arcs: UnitArcs) -> StateArcs:
    """Each arc gives way to its unit's states. The junctions keep their numbers."""
    shapes, ways = topology.shapes
    shape_of_arc = np.append(shapes, len(ways))[unit_of(arcs.contexts[:, CENTRE])]
    parts, junctions = [], arcs.junctions
    for shape in np.unique(shape_of_arc).tolist():
        own = np.flatnonzero(shape_of_arc == shape)
        steps, moves = ways[shape] if shape < len(ways) else (np.array([[0, 1, NO_STATE]]), [0.0])
        inner = max(int(steps[:, :2].max()) - 1, 0)
        added = junctions + np.arange(len(own) * inner).reshape(len(own), inner)
        junctions += added.size
        ends = np.hstack([arcs.ends[own], added])[:, steps[:, :2]].reshape(-1, 2)
        tiled = (np.tile(column, len(own)) for column in (steps[:, 2], steps[:, 0] == 0, moves))
        parts.append((ends, np.repeat(own, len(steps)), *tiled))
    ends, origins, slots, opens, moves = map(np.concatenate, zip(*parts, strict=True))
    emits, contexts = slots != NO_STATE, arcs.contexts[origins]
    states = np.full(len(slots), NO_STATE)
    states[emits] = topology.states_of(contexts[emits], slots[emits])
    return StateArcs(
        ends,
        states,
        np.where(opens, arcs.words[origins], CONTINUED),
        np.where(opens, arcs.weights[origins], 0.0),
        moves,
        np.column_stack([contexts[:, CENTRE], slots, opens]),
        junctions,
    )


def link_depths(links: np.ndarray, junctions: int, most: int = 100) -> np.ndarray:
    """(junctions,) the longest run of (links, 2) that leads to each."""
    depths = np.zeros(junctions, np.int8)
    for depth in range(1, most):
        if not len(links):
            return depths
        depths[links[:, 1]] = depth
        links = links[depths[links[:, 0]] == depth]
    raise ValueError("the graph has a way round that takes no frame")
