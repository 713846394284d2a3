"""The forward pass of the continuous mixture HMM, with a state's Gaussians in the vector lanes."""

from typing import NamedTuple

import numpy as np

from ..compiled import inlined, kernel
from ..hmm.trellis_kernels import FIRST, LAST, SOURCE, TARGET, Network
from ..lanes import LANES, Lanes, exp, larger, load, peak, spread, store, total

_SMALLEST_POSTERIOR = 1e-12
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
    result = spread(0)
    for i in range(count):
        if form:
            inner = spread(0)
            for j in range(i + 1):
                inner += before[np.uint64(row + j)] * load(terms, start)
                start += stride
        else:
            inner = load(terms, start)
            start += stride
        result += before[np.uint64(row + i)] * inner
    return result


@kernel
def search(
    scores: np.ndarray, frames: int, network: Network, tables: Tables, beam: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Windmann's algorithm 1: each frame's node, whether a chain starts there, and the score.

    `scores` is (frames, Gaussians) flattened and padded. Scores are divided by the acoustic scale,
    so transitions and grammar keep the weights that they have in the HMM.
    """
    columns, stay, leave, chains, chain_weights, links, link_weights, junction_count = network
    first, sizes, masks, unweighting, starts, terms, quadratic, scale, blocks = tables
    count, states, width = len(columns), len(masks), LANES * len(blocks)
    gaussians = (len(scores) - width) // max(frames, 1)
    # Node `count` stands for the start of the utterance, with one certain Gaussian.
    old, new = np.full(count + 1, -np.inf), np.full(count + 1, -np.inf)
    before = np.full((count + 1) * width, np.float32(1))
    after = np.full((count + 1) * width, np.float32(1))
    likelihoods, trial = np.empty(states * width, np.float32), np.empty(width, np.float32)
    peaks = np.empty(states, np.float32)
    junctions, exits = np.empty(junction_count), np.full(junction_count, count)
    came_from = np.empty((frames, count), np.int32)  # complemented where a chain starts
    leader = 0.0
    for t in range(frames + 1):
        for k in range(junction_count):
            junctions[k] = 0.0 if t == k == 0 else -np.inf
        for c in range(len(chains)):  # eqs. 11 and 12
            last, target = np.uint64(chains[c, LAST]), np.uint64(chains[c, TARGET])
            if old[last] + leave[last] > junctions[target]:
                junctions[target], exits[target] = old[last] + leave[last], last
        for k in range(len(links)):
            source, target = np.uint64(links[k, 0]), np.uint64(links[k, 1])
            if junctions[source] + link_weights[k] > junctions[target]:
                junctions[target] = junctions[source] + link_weights[k]
                exits[target] = exits[source]
        if t == frames:
            break

        for s in range(states):
            at, row, highest = t * gaussians + first[s], s * width, spread(-np.inf)
            for b in range(0, width, LANES):
                highest = larger(load(scores, at + b) + load(unweighting, row + b), highest)
            peaks[s] = top = peak(highest)
            for b in range(0, width, LANES):
                gap = load(scores, at + b) + load(unweighting, row + b) - top
                store(likelihoods, row + b, exp(scale * gap + load(masks, row + b)))

        threshold, leader = leader - beam, -np.inf
        for c in range(len(chains)):
            junction = np.uint64(chains[c, SOURCE])
            arriving, origin = junctions[junction] + chain_weights[c], ~exits[junction]
            for node in range(chains[c, FIRST], chains[c, LAST] + 1):
                j = np.uint64(node)
                s, best = columns[j], -np.inf
                score, way, other_score, other_way = old[j] + stay[j], node, arriving, origin
                if other_score > score:
                    score, way, other_score, other_way = other_score, other_way, score, way
                # No mixture beats its best Gaussian, so the worse predecessor is seldom tried.
                while score > threshold and score + peaks[s] > best:
                    previous = np.uint64(way if way >= 0 else ~way)
                    p = np.uint64(columns[previous] if previous < count else states)
                    start, row = starts[p, s], (way if way >= 0 else ~way) * width
                    own, highest, mass, norm = s * width, spread(-np.inf), spread(0), spread(0)
                    for b in range(0, width, LANES):
                        prior = _predict(
                            terms, start + b, sizes[s], before, row, sizes[p], quadratic
                        ) + load(masks, own + b)
                        highest = larger(prior, highest)
                        store(trial, b, prior)
                    top = peak(highest) if quadratic else np.float32(0)
                    for b in range(0, width, LANES):  # eqs. 14 and 23
                        prior = (
                            exp(load(trial, b) - top) if quadratic else larger(load(trial, b), 0)
                        )
                        joint = prior * load(likelihoods, own + b)
                        store(trial, b, joint)
                        norm += prior
                        mass += joint
                    evidence = total(mass)
                    score += peaks[s] + np.log(evidence / total(norm)) / scale
                    if score > best:  # eqs. 19, 21 and 22
                        best, came_from[t, j] = score, way
                        for b in range(0, width, LANES):
                            share = load(trial, b) * (np.float32(1) / evidence)
                            store(after, node * width + b, larger(share, _SMALLEST_POSTERIOR))
                    score, way, other_score = other_score, other_way, -np.inf
                new[j], leader = best, max(leader, best)
                arriving, origin = old[j] + leave[j], node
        old, new, before, after = new, old, after, before

    path, entered = np.zeros(frames, np.int64), np.zeros(frames, np.bool_)
    node = exits[-1]
    for t in range(frames - 1 if junctions[-1] > -np.inf else -1, -1, -1):
        path[t], way = node, came_from[t, node]
        entered[t], node = way < 0, way if way >= 0 else ~way
    return path, entered, junctions[-1]
