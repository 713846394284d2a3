"""The forward pass of the continuous mixture HMM, with a state's Gaussians in the vector lanes.

A small mixture would leave most lanes idle, so `node_search` has nodes there.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...fixed_arrays import Fixed, flat
from ...lanes import (
    LANES,
    Lanes,
    broadcast,
    exp,
    load,
    maximum,
    reduce_max,
    reduce_sum,
    store,
)
from ...search.trellis_kernels import FIRST, LAST, SOURCE, TARGET, Network

SMALLEST_POSTERIOR = 1e-12
"""No product of posteriors is subnormal, which some processors make very slow."""


class Tables(NamedTuple):
    """A graph's states in the order of its columns. Arrays that are read by lanes are padded."""

    first: np.ndarray
    """Each state's first Gaussian in a frame's scores."""
    sizes: np.ndarray
    masks: np.ndarray
    """(states, width): 0 for each Gaussian, and then minus infinity."""
    unweighting: np.ndarray
    """(states, width): `masks` less the log mixture weights."""
    starts: np.ndarray
    """(states + 1, states): where a pair's terms begin. The last row is an utterance's start."""
    terms: np.ndarray
    quadratic: bool
    scale: float
    blocks: tuple[int, ...]
    """Where each vector of Gaussians begins. A tuple's length is known to the compiler."""


@inlined
def _predict(
    terms: np.ndarray, start: int, stride: int, before: np.ndarray, row: int, count: int, form: bool
) -> Lanes:
    """Eq. 16, or the logarithm of eq. 25, from `count` posteriors that begin at `row`."""
    result = broadcast(0)
    for i in range(count):
        if form:
            inner = broadcast(0)
            for j in range(i + 1):
                inner += before[np.uint64(row + j)] * load(terms, start)
                start += stride
        else:
            inner = load(terms, start)
            start += stride
        result += before[np.uint64(row + i)] * inner
    return result


@inlined
def join_paths(network: Network, old: Fixed, t: int, nonemitting: Fixed, exits: Fixed) -> None:
    """Eqs. 11 and 12: the best score of each non-emitting node before frame t, and its origin."""
    exit_weights, hmms, width = flat(network[2]), flat(network[3]), network[3].shape[1]
    epsilons, epsilon_weights = flat(network[5]), flat(network[6])
    for k in range(network[7]):
        nonemitting[k] = 0.0 if t == k == 0 else -np.inf
    for h in range(len(network[3])):
        last, target = hmms[width * h + LAST], hmms[width * h + TARGET]
        score = old[last] + exit_weights[last]
        if score > nonemitting[target]:
            nonemitting[target], exits[target] = score, last
    for k in range(len(network[5])):
        source, target = epsilons[2 * k], epsilons[2 * k + 1]
        score = nonemitting[source] + epsilon_weights[k]
        if score > nonemitting[target]:
            nonemitting[target], exits[target] = score, exits[source]


@kernel
def trace_back(came_from: np.ndarray, node: int, path: np.ndarray, entered: np.ndarray) -> None:
    """Fill in the nodes of the path that ends in `node`, and where an HMM starts on it."""
    for t in range(len(path) - 1, -1, -1):
        path[t], way = node, came_from[t, node]
        entered[t], node = way < 0, way if way >= 0 else ~way


@kernel
def search(
    scores: np.ndarray, frames: int, network: Network, tables: Tables, beam: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Run Windmann's algorithm 1: each frame's node, whether an HMM starts there, and the score.

    `scores` is (frames, Gaussians) flattened and padded. Scores are divided by the acoustic scale,
    so transitions and grammar keep the weights that they have in the HMM.
    """
    columns, self_loops, exit_weights, hmms, hmm_weights, _, _, nonemitting_count = network
    first, sizes, masks, unweighting, starts, terms, quadratic, scale, blocks = tables
    count, states, width = len(columns), len(masks), LANES * len(blocks)
    gaussians = (len(scores) - width) // max(frames, 1)
    # Node `count` stands for the start of the utterance, with one certain Gaussian.
    old, new = np.full(count + 1, -np.inf), np.full(count + 1, -np.inf)
    before = np.full((count + 1) * width, np.float32(1))
    after = np.full((count + 1) * width, np.float32(1))
    likelihoods, trial = np.empty(states * width, np.float32), np.empty(width, np.float32)
    peaks = np.empty(states, np.float32)
    nonemitting, exits = np.empty(nonemitting_count), np.full(nonemitting_count, count)
    came_from = np.empty((frames, count), np.int32)  # complemented where an HMM starts
    best_score = 0.0
    for t in range(frames + 1):
        join_paths(network, flat(old), t, flat(nonemitting), flat(exits))
        if t == frames:
            break

        for s in range(states):
            at, row, highest = t * gaussians + first[s], s * width, broadcast(-np.inf)
            for b in range(0, width, LANES):
                highest = maximum(load(scores, at + b) + load(unweighting, row + b), highest)
            peaks[s] = top = reduce_max(highest)
            for b in range(0, width, LANES):
                gap = load(scores, at + b) + load(unweighting, row + b) - top
                store(likelihoods, row + b, exp(scale * gap + load(masks, row + b)))

        threshold, best_score = best_score - beam, -np.inf
        for c in range(len(hmms)):
            entry = np.uint64(hmms[c, SOURCE])
            arriving, origin = nonemitting[entry] + hmm_weights[c], ~exits[entry]
            for node in range(hmms[c, FIRST], hmms[c, LAST] + 1):
                j = np.uint64(node)
                s, best = columns[j], -np.inf
                score, way, other_score, other_way = old[j] + self_loops[j], node, arriving, origin
                if other_score > score:
                    score, way, other_score, other_way = other_score, other_way, score, way
                # No mixture beats its best Gaussian, so the worse predecessor is seldom tried.
                while score > threshold and score + peaks[s] > best:
                    previous = np.uint64(way if way >= 0 else ~way)
                    p = np.uint64(columns[previous] if previous < count else states)
                    start, row = starts[p, s], (way if way >= 0 else ~way) * width
                    column, highest, mass, norm = (
                        s * width,
                        broadcast(-np.inf),
                        broadcast(0),
                        broadcast(0),
                    )
                    for b in range(0, width, LANES):
                        prior = _predict(
                            terms, start + b, sizes[s], before, row, sizes[p], quadratic
                        ) + load(masks, column + b)
                        highest = maximum(prior, highest)
                        store(trial, b, prior)
                    top = reduce_max(highest) if quadratic else np.float32(0)
                    for b in range(0, width, LANES):  # eqs. 14 and 23
                        prior = (
                            exp(load(trial, b) - top) if quadratic else maximum(load(trial, b), 0)
                        )
                        joint = prior * load(likelihoods, column + b)
                        store(trial, b, joint)
                        norm += prior
                        mass += joint
                    evidence = reduce_sum(mass)
                    score += peaks[s] + np.log(evidence / reduce_sum(norm)) / scale
                    if score > best:  # eqs. 19, 21 and 22
                        best, came_from[t, j] = score, way
                        for b in range(0, width, LANES):
                            share = load(trial, b) * (np.float32(1) / evidence)
                            store(after, node * width + b, maximum(share, SMALLEST_POSTERIOR))
                    score, way, other_score = other_score, other_way, -np.inf
                new[j], best_score = best, max(best_score, best)
                arriving, origin = old[j] + exit_weights[j], node
        old, new, before, after = new, old, after, before
    path, entered = np.zeros(frames, np.int64), np.zeros(frames, np.bool_)
    if nonemitting[-1] > -np.inf:
        trace_back(came_from, exits[-1], path, entered)
    return path, entered, nonemitting[-1]
