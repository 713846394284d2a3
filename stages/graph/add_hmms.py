"""Puts each HMM's run of sounds in place of its arc, sharing what the runs have in common.

Composing, determinising and minimising in OpenFst gives nearly the same graph, in several times
the time and memory. No such general method is needed: runs can only share a beginning if they
leave the same state, and an end if they lead to the same.
"""

import numpy as np

from ..compiled import inlined, kernel
from .expansion import ragged_indices
from .openfst import ARC, EPSILON, Transducer

_COST_STEPS = 1024
"""In one unit of cost. States whose costs agree so far are merged."""
_FEW_MERGES = 1e-3


def prefix_trees(fst: Transducer, sequences: np.ndarray) -> tuple[Transducer, Transducer]:
    """Input i becomes the row `runs[i]`, which ends at its first `EPSILON`. `own` is used up.

    The second result holds links, from the end of a run that several arcs share to their targets.
    """
    sequences, ranks = np.unique(sequences, return_inverse=True, axis=0)
    fst.arcs["input"] = ranks.ravel().astype(np.int32)[fst.arcs["input"]]
    order = np.argsort(
        fst.sources.astype(np.int64) * len(sequences) + fst.arcs["input"], kind="stable"
    )
    sources, arcs, states = fst.sources[order], fst.arcs[order], len(fst.finals)
    del order
    made: list[tuple[np.ndarray, np.ndarray]] = []
    links: list[tuple[np.ndarray, np.ndarray]] = []
    for depth in range(sequences.shape[1] + 1):
        sounds = sequences[arcs["input"], depth] if depth < sequences.shape[1] else 0 * sources
        ended = sounds == EPSILON
        ends = arcs[ended]
        ends["input"] = EPSILON
        (links if depth else made).append((sources[ended], ends))
        sources, arcs, sounds = sources[~ended], arcs[~ended], sounds[~ended]
        if not len(arcs):
            break
        opens = np.append(True, (sources[1:] != sources[:-1]) | (sounds[1:] != sounds[:-1]))
        firsts, groups = np.flatnonzero(opens), np.cumsum(opens, dtype=np.int32) - 1
        alone, shared = np.append(opens[1:], True)[firsts], arcs[firsts]
        # A shared arc takes the sum of the probabilities, and leaves each run the rest of its own.
        shared["cost"] = -np.logaddexp.reduceat(-arcs["cost"], firsts)
        arcs["cost"] -= shared["cost"][groups]
        shared["output"][~alone], arcs["output"][firsts[alone]] = EPSILON, EPSILON
        is_last = (sequences[:, depth + 1 :] == EPSILON).all(axis=1)[shared["input"]]
        inner = ~(alone & is_last)
        shared["input"] = sounds[firsts]
        shared["target"][inner] = states + np.arange(count := int(inner.sum()))
        states += count
        made.append((sources[firsts], shared))
        sources, arcs = shared["target"][groups[inner[groups]]], arcs[inner[groups]]
    finals = np.append(fst.finals, np.full(states - len(fst.finals), np.inf, np.float32))
    return _joined(made, finals, fst.start), _joined(links, finals, fst.start)


def _joined(parts: list[tuple[np.ndarray, np.ndarray]], finals: np.ndarray, at: int) -> Transducer:
    sources = np.concatenate([np.zeros(0, np.int32), *(part[0] for part in parts)])
    arcs = np.concatenate([np.zeros(0, ARC), *(part[1] for part in parts)])
    parts.clear()
    return Transducer(sources, arcs, finals, at)


def remove_epsilons(fst: Transducer, epsilons: Transducer) -> Transducer:
    """Each link gives way to copies of its target's arcs, unless a word or an end is in the way."""
    wanted = np.zeros(len(fst.finals), bool)
    wanted[epsilons.arcs["target"]] = True
    after = np.flatnonzero(wanted[fst.sources])
    after = after[np.argsort(fst.sources[after], kind="stable")]
    counts = np.bincount(fst.sources[after], minlength=len(wanted))
    speaks = np.zeros(len(wanted), bool)
    speaks[fst.sources[after[fst.arcs["output"][after] != EPSILON]]] = True
    targets = epsilons.arcs["target"]
    stays = (fst.finals[targets] < np.inf) | (
        speaks[targets] & (epsilons.arcs["output"] != EPSILON)
    )
    which, nth = ragged_indices(counts[targets] * ~stays)
    copies = fst.arcs[after[(np.cumsum(counts) - counts)[targets][which] + nth]]
    copies["cost"] += epsilons.arcs["cost"][which]
    copies["output"] += epsilons.arcs["output"][which]
    parts = [
        fst[:2],
        (epsilons.sources[stays], epsilons.arcs[stays]),
        (epsilons.sources[which], copies),
    ]
    return _joined(parts, fst.finals, fst.start)


def merge_states(fst: Transducer) -> Transducer:
    """Merges states with the same arcs, until few are left, and drops those out of reach.

    States are numbered depth first from 0, so that a search finds a path's next arcs close by.
    """
    states = len(fst.finals)
    stand_ins = np.arange(states, dtype=np.int32)
    fields = fst.arcs["input"], fst.arcs["output"], fst.arcs["cost"], fst.arcs["target"]
    while _merge(fst.sources, *fields, fst.finals, stand_ins) > _FEW_MERGES * states:
        pass
    kept = np.flatnonzero(stand_ins[fst.sources] == fst.sources).astype(np.int32)
    kept = kept[np.argsort(fst.sources[kept], kind="stable")]
    first = np.append(0, np.cumsum(np.bincount(fst.sources[kept], minlength=states)))
    old_states, old_arcs = _depth_first(
        first, stand_ins[fst.arcs["target"][kept]], stand_ins[fst.start]
    )
    numbers = np.zeros(states, np.int32)
    numbers[old_states] = np.arange(len(old_states))
    kept = kept[old_arcs]
    arcs = fst.arcs[kept]
    arcs["target"] = numbers[stand_ins[arcs["target"]]]
    return Transducer(numbers[fst.sources[kept]], arcs, fst.finals[old_states], 0)


@inlined
def _mixed(mark: np.uint64, value: float) -> np.uint64:
    """The last steps of SplitMix64."""
    x = mark + np.uint64(np.int64(value)) + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@kernel
def _merge(
    sources: np.ndarray,
    inputs: np.ndarray,
    outputs: np.ndarray,
    costs: np.ndarray,
    targets: np.ndarray,
    finals: np.ndarray,
    stand_ins: np.ndarray,
) -> int:
    """One round; gives the number of merges. States are compared by 128-bit marks of their arcs."""
    marks = np.zeros((len(finals), 2), np.uint64)
    for arc in range(len(sources)):
        if stand_ins[sources[arc]] == sources[arc]:
            for half in range(2):
                mark = _mixed(_mixed(_mixed(np.uint64(0), half), inputs[arc]), outputs[arc])
                mark = _mixed(mark, np.rint(costs[arc] * _COST_STEPS))
                marks[sources[arc], half] += _mixed(mark, stand_ins[targets[arc]])
    table, merges = np.full(2 * len(finals), -1, np.int32), 0
    for state in range(len(finals)):
        if stand_ins[state] != state:
            stand_ins[state] = stand_ins[stand_ins[state]]  # an earlier one, which is settled
            continue
        if finals[state] < np.inf:
            marks[state, 0] += _mixed(np.uint64(1), np.rint(finals[state] * _COST_STEPS))
        place = np.int64(marks[state, 0] % np.uint64(len(table)))
        while table[place] >= 0:
            other = table[place]
            if marks[other, 0] == marks[state, 0] and marks[other, 1] == marks[state, 1]:
                stand_ins[state], merges = other, merges + 1
                break
            place = (place + 1) % len(table)
        else:
            table[place] = state
    return merges


@kernel
def _depth_first(
    first: np.ndarray, targets: np.ndarray, start: int
) -> tuple[np.ndarray, np.ndarray]:
    """The states within reach, and their arcs."""
    seen, waiting = np.zeros(len(first), np.bool_), np.empty(len(first), np.int32)
    states, arcs = np.empty(len(first), np.int32), np.empty(len(targets), np.int32)
    seen[start], waiting[0], depth, state_count, arc_count = True, start, 1, 0, 0
    while depth:
        depth -= 1
        state = states[state_count] = waiting[depth]
        state_count += 1
        for arc in range(first[state], first[state + 1]):
            arcs[arc_count] = arc
            arc_count += 1
            if not seen[targets[arc]]:
                seen[targets[arc]], waiting[depth] = True, targets[arc]
                depth += 1
    return states[:state_count], arcs[:arc_count]
