"""Expands each triphone of CLG into its HMM states, sharing prefixes and suffixes: HCLG.

Composing with H, determinising and minimising in OpenFst gives nearly the same graph, in several
times the time and memory. No such general method is needed: state sequences can only share a prefix
if they leave the same FST state, and a suffix if they lead to the same one.
"""

import numpy as np

from ..compiled import inlined, kernel
from .expansion import ragged_indices
from .openfst import ARC, EPSILON, Transducer

_COST_STEPS = 1024
"""Costs are quantised to this many steps a unit, when states are compared for merging."""
_MIN_MERGE_RATE = 1e-3

_Part = tuple[np.ndarray, np.ndarray]
"""Source states, and their arcs."""


def prefix_trees(fst: Transducer, sequences: np.ndarray) -> tuple[Transducer, Transducer]:
    """Replace input label i by the labels `sequences[i]`, in a prefix tree at each state.

    A sequence ends at its first `EPSILON`, and `fst` is overwritten. The second result holds
    epsilon arcs, from the end of a sequence that several arcs share to their targets.
    """
    sequences, ranks = np.unique(sequences, return_inverse=True, axis=0)
    count, width = sequences.shape
    fst.arcs["input"] = ranks.ravel().astype(np.int32)[fst.arcs["input"]]
    order = np.argsort(fst.sources.astype(np.int64) * count + fst.arcs["input"], kind="stable")
    sources, arcs, states = fst.sources[order], fst.arcs[order], len(fst.finals)
    del order
    parts, epsilons = list[_Part](), list[_Part]()
    for depth in range(width + 1):
        labels = sequences[arcs["input"], depth] if depth < width else 0 * sources
        ended = labels == EPSILON
        ends = arcs[ended]
        ends["input"] = EPSILON
        (epsilons if depth else parts).append((sources[ended], ends))
        sources, arcs, labels = sources[~ended], arcs[~ended], labels[~ended]
        if not len(arcs):
            break
        is_first = np.append(True, (sources[1:] != sources[:-1]) | (labels[1:] != labels[:-1]))
        firsts, groups = np.flatnonzero(is_first), np.cumsum(is_first, dtype=np.int32) - 1
        is_single, shared = np.append(is_first[1:], True)[firsts], arcs[firsts]
        # A shared arc takes the sum of the probabilities, and each sequence keeps its remainder.
        shared["cost"] = -np.logaddexp.reduceat(-arcs["cost"], firsts)
        arcs["cost"] -= shared["cost"][groups]
        shared["output"][~is_single], arcs["output"][firsts[is_single]] = EPSILON, EPSILON
        is_last = (sequences[:, depth + 1 :] == EPSILON).all(axis=1)[shared["input"]]
        inner = ~(is_single & is_last)
        shared["input"] = labels[firsts]
        shared["target"][inner] = states + np.arange(added := int(inner.sum()))
        states += added
        parts.append((sources[firsts], shared))
        sources, arcs = shared["target"][groups[inner[groups]]], arcs[inner[groups]]
    finals = np.append(fst.finals, np.full(states - len(fst.finals), np.inf, np.float32))
    return _joined(parts, finals, fst.start), _joined(epsilons, finals, fst.start)


def _joined(parts: list[_Part], finals: np.ndarray, start: int) -> Transducer:
    sources = np.concatenate([np.zeros(0, np.int32), *(part[0] for part in parts)])
    arcs = np.concatenate([np.zeros(0, ARC), *(part[1] for part in parts)])
    parts.clear()
    return Transducer(sources, arcs, finals, start)


def remove_epsilons(fst: Transducer, epsilons: Transducer) -> Transducer:
    """Join `epsilons` to the FST, replacing each by copies of its target's arcs where possible.

    An epsilon arc is kept if its target is final, or if a copy would have to carry two words.
    """
    wanted = np.zeros(len(fst.finals), bool)
    wanted[epsilons.arcs["target"]] = True
    outgoing = np.flatnonzero(wanted[fst.sources])
    outgoing = outgoing[np.argsort(fst.sources[outgoing], kind="stable")]
    counts = np.bincount(fst.sources[outgoing], minlength=len(wanted))
    has_word = np.zeros(len(wanted), bool)
    has_word[fst.sources[outgoing[fst.arcs["output"][outgoing] != EPSILON]]] = True
    sources, arcs, targets = epsilons.sources, epsilons.arcs, epsilons.arcs["target"]
    kept = (fst.finals[targets] < np.inf) | (has_word[targets] & (arcs["output"] != EPSILON))
    which, offsets = ragged_indices(counts[targets] * ~kept)
    copies = fst.arcs[outgoing[(np.cumsum(counts) - counts)[targets][which] + offsets]]
    copies["cost"] += arcs["cost"][which]
    copies["output"] += arcs["output"][which]
    parts = [fst[:2], (sources[kept], arcs[kept]), (sources[which], copies)]
    return _joined(parts, fst.finals, fst.start)


def merge_states(fst: Transducer) -> Transducer:
    """Minimise approximately: merge states with the same arcs, and drop unreachable ones.

    It stops when a round merges few states. States are numbered depth first from 0, so that a
    search finds a path's next arcs close by in memory.
    """
    states = len(fst.finals)
    merged = np.arange(states, dtype=np.int32)
    while _merge(fst.sources, fst.arcs, fst.finals, merged) > _MIN_MERGE_RATE * states:
        pass
    kept = np.flatnonzero(merged[fst.sources] == fst.sources).astype(np.int32)
    kept = kept[np.argsort(fst.sources[kept], kind="stable")]
    first = np.append(0, np.cumsum(np.bincount(fst.sources[kept], minlength=states)))
    old_states, old_arcs = _depth_first(first, merged[fst.arcs["target"][kept]], merged[fst.start])
    ids = np.zeros(states, np.int32)
    ids[old_states] = np.arange(len(old_states))
    kept = kept[old_arcs]
    arcs = fst.arcs[kept]
    arcs["target"] = ids[merged[arcs["target"]]]
    return Transducer(ids[fst.sources[kept]], arcs, fst.finals[old_states], 0)


@inlined
def _hash(key: np.uint64, value: float) -> np.uint64:
    """Mix a value into a hash, by the last steps of SplitMix64."""
    x = key + np.uint64(np.int64(value)) + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@kernel
def _merge(sources: np.ndarray, arcs: np.ndarray, finals: np.ndarray, merged: np.ndarray) -> int:
    """Do one round of merges, and return their number. States are compared by 128-bit hashes."""
    hashes = np.zeros((len(finals), 2), np.uint64)
    for i in range(len(sources)):
        if merged[sources[i]] == sources[i]:
            for half in range(2):
                key = _hash(_hash(_hash(np.uint64(0), half), arcs[i]["input"]), arcs[i]["output"])
                key = _hash(key, np.rint(arcs[i]["cost"] * _COST_STEPS))
                hashes[sources[i], half] += _hash(key, merged[arcs[i]["target"]])
    table, merges = np.full(2 * len(finals), -1, np.int32), 0
    for state in range(len(finals)):
        if merged[state] != state:
            merged[state] = merged[merged[state]]  # earlier, and so final
            continue
        if finals[state] < np.inf:
            hashes[state, 0] += _hash(np.uint64(1), np.rint(finals[state] * _COST_STEPS))
        bucket = np.int64(hashes[state, 0] % np.uint64(len(table)))
        while table[bucket] >= 0:
            other = table[bucket]
            if hashes[other, 0] == hashes[state, 0] and hashes[other, 1] == hashes[state, 1]:
                merged[state], merges = other, merges + 1
                break
            bucket = (bucket + 1) % len(table)
        else:
            table[bucket] = state
    return merges


@kernel
def _depth_first(
    first: np.ndarray, targets: np.ndarray, start: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the reachable states and their arcs, in depth-first order."""
    seen, stack = np.zeros(len(first), np.bool_), np.empty(len(first), np.int32)
    states, arcs = np.empty(len(first), np.int32), np.empty(len(targets), np.int32)
    seen[start], stack[0], depth, state_count, arc_count = True, start, 1, 0, 0
    while depth:
        depth -= 1
        state = states[state_count] = stack[depth]
        state_count += 1
        for arc in range(first[state], first[state + 1]):
            arcs[arc_count] = arc
            arc_count += 1
            if not seen[targets[arc]]:
                seen[targets[arc]], stack[depth] = True, targets[arc]
                depth += 1
    return states[:state_count], arcs[:arc_count]
