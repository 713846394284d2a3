"""Tiny models with contexts, skips and pauses, and their paths found the slow way."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from hmmlab.stages.hmm.context_tree import ContextTree, label_count
from hmmlab.stages.hmm.topology import SILENCE, Topology
from hmmlab.stages.hmm.transitions import as_skips, silence_skips

PLAIN = Topology(
    units=("a", "b", "c", SILENCE),
    sizes=(2, 1, 3, 2),
    lexicon={"x": (("a",),), "y": (("b",), ("b", "a")), "z": (("c", "b", "a"),)},
    silence=SILENCE,
)


def random_tree(random, topology, depth=3):
    questions = random.random((12, label_count(len(topology.units)))) < 0.5
    nodes, leaves = [], []

    def grow(depth):
        if not depth:
            leaves.append(None)
            return ~(len(leaves) - 1)
        nodes.append(None)
        own = len(nodes) - 1
        nodes[own] = random.integers(3), random.integers(12), grow(depth - 1), grow(depth - 1)
        return own

    roots = np.full((len(topology.units), max(topology.sizes)), -1)
    for unit, size in enumerate(topology.sizes):
        fixed = topology.units[unit] in (topology.silence, topology.pause)
        roots[unit] = np.resize([grow(0 if fixed else depth) for _ in range(size)], len(roots[0]))
    return ContextTree(roots, np.array(nodes), questions, len(leaves))


def topology_of(kind, random):
    """`kind` holds any of the words tied, skips and pause."""
    topology = PLAIN
    if "skips" in kind:
        jumps = as_skips(np.array([[3, 1, 0, 0], [0, 2, 1, 0], [0, 0, 1, 1], [1, 0, 0, 4.0]]))
        topology = replace(topology, skips={"c": jumps, SILENCE: silence_skips(2)})
    if "pause" in kind:
        skips = (topology.skips or {}) | {"sp": ((0.3, 0.7), (0.0, 1.0))}
        units, sizes = (*topology.units, "sp"), (*topology.sizes, 1)
        topology = replace(topology, units=units, sizes=sizes, pause="sp", skips=skips)
    return replace(topology, tree=random_tree(random, topology)) if "tied" in kind else topology


KINDS = ["plain", "tied", "skips", "pause", "tied skips pause"]


def spoken_scores(model, scores, words, combine=max):
    """Over each choice of pronunciations and silences, by a dense matrix of its own."""
    topology, found = model.topology, []
    for spellings in product(*map(topology.pronunciations, words)):
        for silences in product((False, True), repeat=len(words) + 1):
            quiet = [(topology.silence, *topology.labels([topology.silence]))]
            units = quiet * silences[0]
            for spelling, silent in zip(spellings, silences[1:], strict=True):
                units += zip(spelling, topology.labels(spelling), strict=True)
                units += [(topology.pause, None)] * bool(topology.pause) + quiet * silent
            found.append(_through(model, scores, units, combine))
    return combine(found)


def _through(model, scores, units, combine):
    topology, heard = model.topology, [0, *(label for _, label in units if label), 0]
    entering, place = [0.0] + [-math.inf] * len(scores), 0
    for unit, label in units:
        place += bool(label)
        context = heard[place - 1 : place + 2] if label else [0, *topology.labels([unit]), 0]
        size = topology.sizes[topology.units.index(unit)]
        states = topology.states_of(np.array([context] * size), np.arange(size))
        with np.errstate(divide="ignore"):
            ways = np.log((topology.skips or {}).get(unit, np.eye(size + 1)))
        stay, leave = model.log_transitions[states].T
        inside, leaving = np.full(size, -math.inf), []
        for t in range(len(scores) + 1):
            onward = np.append(entering[t], inside + leave)[:, None] + ways
            leaving.append(combine(list(onward[:, -1])))
            if t < len(scores):
                arriving = [combine([inside[j] + stay[j], *onward[:, j]]) for j in range(size)]
                inside = arriving + scores[t, states].astype(float)
        entering = leaving
    return entering[-1]
