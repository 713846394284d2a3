"""The forward pass of the continuous mixture HMM.

`search` has a state's Gaussians in the vector lanes. `search_by_nodes` has nodes there, since a
small mixture would exit_weights most lanes idle.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...lanes import (
    LANES,
    Lanes,
    as_lanes,
    broadcast,
    exp,
    load,
    log,
    maximum,
    reduce_max,
    reduce_sum,
    store,
)
from ...search.trellis_kernels import FIRST, LAST, SOURCE, TARGET, Network

_SMALLEST_POSTERIOR = 1e-12
"""No product of posteriors is subnormal, which some processors make very slow."""
_MASK, _SCORES, _DENSITIES, _BEFORE, _AFTER, _NORMS = 0, 1, 2, 3, 4, 6
"""The rows of `search_by_nodes`'s scratch. The last two have one for each way."""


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


@kernel
def _join(
    network: Network, old: np.ndarray, t: int, nonemitting: np.ndarray, exits: np.ndarray
) -> None:
    """Eqs. 11 and 12: the best score of each non-emitting node before frame t, and its origin."""
    _, _, exit_weights, hmms, _, epsilons, epsilon_weights, nonemitting_count = network
    for k in range(nonemitting_count):
        nonemitting[k] = 0.0 if t == k == 0 else -np.inf
    for c in range(len(hmms)):
        last, target = np.uint64(hmms[c, LAST]), np.uint64(hmms[c, TARGET])
        if old[last] + exit_weights[last] > nonemitting[target]:
            nonemitting[target], exits[target] = old[last] + exit_weights[last], last
    for k in range(len(epsilons)):
        source, target = np.uint64(epsilons[k, 0]), np.uint64(epsilons[k, 1])
        if nonemitting[source] + epsilon_weights[k] > nonemitting[target]:
            nonemitting[target] = nonemitting[source] + epsilon_weights[k]
            exits[target] = exits[source]


@kernel
def _trace_back(
    came_from: np.ndarray, node: int, score: float
) -> tuple[np.ndarray, np.ndarray, float]:
    path, entered = np.zeros(len(came_from), np.int64), np.zeros(len(came_from), np.bool_)
    for t in range(len(path) - 1 if score > -np.inf else -1, -1, -1):
        path[t], way = node, came_from[t, node]
        entered[t], node = way < 0, way if way >= 0 else ~way
    return path, entered, score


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
        _join(network, old, t, nonemitting, exits)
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
                            store(after, node * width + b, maximum(share, _SMALLEST_POSTERIOR))
                    score, way, other_score = other_score, other_way, -np.inf
                new[j], best_score = best, max(best_score, best)
                arriving, origin = old[j] + exit_weights[j], node
        old, new, before, after = new, old, after, before
    return _trace_back(came_from, exits[-1], nonemitting[-1])


@kernel
def _lay_out(
    tables: Tables, source: int | np.int64, target: np.int64, terms: np.ndarray, lane: int
) -> None:
    """One lane of (terms, Gaussians, lanes) becomes those of a pair of states."""
    rows, size = tables.sizes[source], tables.sizes[target]
    rows = rows * (rows + 1) // 2 if tables.quadratic else rows
    start = tables.starts[source, target]
    for row in range(len(terms)):
        for m in range(size):
            terms[row, m, lane] = tables.terms[start + row * size + m] if row < rows else 0


@kernel
def search_by_nodes(
    scores: np.ndarray, network: Network, tables: Tables, scratch: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Do the same as `search` without a beam, from (frames, Gaussians) scores.

    A node is reached in two ways: by staying, and from the node before it. `scratch` is
    (blocks of nodes, 8, Gaussians, lanes), and `terms` (blocks, ways, terms, Gaussians, lanes).
    """
    columns, self_loops, exit_weights, hmms, hmm_weights, _, _, nonemitting_count = network
    sizes, quadratic, scale = tables.sizes, tables.quadratic, np.float32(tables.scale)
    count, states, width = len(columns), len(tables.masks), scratch.shape[2]
    # By block and way: the most Gaussians that a source has. Staying gives the targets' too.
    largest = np.ones((len(scratch), 2), np.int64)
    sources = np.full(len(scratch) * LANES, states)
    scratch[:, _MASK], scratch[:, _SCORES] = -np.inf, -np.inf
    scratch[:, _MASK, 0], scratch[:, _SCORES, 0] = 0, 0
    is_first = np.zeros(count, np.bool_)
    is_first[hmms[:, FIRST]] = True
    # For each Gaussian of each node: its place in the scratch, and where its score comes from.
    places, gaussians = np.empty(count * width, np.uint32), np.empty(count * width, np.uint32)
    unweighting, flat_scratch, used = np.empty(count * width, np.float32), scratch.reshape(-1), 0
    for j in range(count):
        b, lane, s = j // LANES, j % LANES, np.int64(columns[j])
        scratch[b, _MASK, : sizes[s], lane] = 0
        _lay_out(tables, s, s, terms[b, 0], lane)
        largest[b, 0] = max(largest[b, 0], sizes[s])
        if not is_first[j]:
            sources[j] = columns[j - 1]
            _lay_out(tables, sources[j], s, terms[b, 1], lane)
            largest[b, 1] = max(largest[b, 1], sizes[sources[j]])
        for m in range(sizes[s]):
            places[used] = ((b * scratch.shape[1] + _SCORES) * width + m) * LANES + lane
            gaussians[used], unweighting[used] = tables.first[s] + m, tables.unweighting[s, m]
            used += 1
    came_from = np.empty((len(scores), count), np.int32)
    old, arriving, origins = np.full(count + 1, -np.inf), np.empty(count), np.arange(count) - 1
    nonemitting, exits = np.empty(nonemitting_count), np.full(nonemitting_count, count)
    gains, moved = (
        np.empty((2, len(scratch) * LANES), np.float32),
        np.zeros(len(sources), np.float32),
    )
    # Column j + 1 has node j's posteriors, and column 0 an utterance's start.
    posteriors = np.zeros((width, len(sources) + 1), np.float32)
    incoming, stride = np.zeros(posteriors.shape, np.float32), posteriors.shape[1]
    posteriors[0] = 1
    vectors, coefficients = as_lanes(scratch), as_lanes(terms)
    for t in range(len(scores) + 1):
        _join(network, old, t, nonemitting, exits)
        if t == len(scores):
            break
        for j in range(1, count):
            arriving[j] = old[j - 1] + exit_weights[j - 1]
        for m in range(width):
            for start in range(m * stride, (m + 1) * stride - 1, LANES):
                store(incoming, start, load(posteriors, start))
        for c in range(len(hmms)):
            j, entry = hmms[c, FIRST], hmms[c, SOURCE]
            arriving[j], origins[j] = nonemitting[entry] + hmm_weights[c], ~exits[entry]
            column = exits[entry] + 1 if exits[entry] < count else 0
            for m in range(width):
                incoming[m, j] = posteriors[m, column]
            source, b = np.int64(columns[column - 1]) if column else states, j // LANES
            if source != sources[j] or t == 0:
                _lay_out(tables, source, np.int64(columns[j]), terms[b, 1], j % LANES)
                sources[j], largest[b, 1] = source, 1
                for other in range(b * LANES, (b + 1) * LANES):
                    largest[b, 1] = max(largest[b, 1], sizes[sources[other]])
        for k in range(used):
            flat_scratch[places[k]] = scores[t, gaussians[k]] + unweighting[k]

        for b in range(len(scratch)):
            block, size, start = vectors[b], largest[b, 0], b * LANES
            best = block[_SCORES, 0]
            for m in range(1, size):
                best = maximum(block[_SCORES, m], best)
            for m in range(size):
                block[_DENSITIES, m] = exp(scale * (block[_SCORES, m] - best))
            for way in range(2):
                for i in range(largest[b, way]):
                    at = i * stride + start
                    block[_BEFORE, i] = load(incoming, at) if way else load(posteriors, at + 1)
                table, after, highest = (
                    coefficients[b, way],
                    block[_AFTER + way],
                    broadcast(-np.inf),
                )
                for m in range(size):  # eq. 16, or the logarithm of eq. 25
                    prior, row = block[_MASK, m], 0
                    for i in range(largest[b, way]):
                        inner = broadcast(0) if quadratic else table[i, m]
                        for k in range(i + 1 if quadratic else 0):
                            inner += block[_BEFORE, k] * table[np.uint64(row + k), m]
                        prior, row = prior + block[_BEFORE, i] * inner, row + i + 1
                    after[m], highest = prior, maximum(prior, highest)
                mass = norm = broadcast(0)
                for m in range(size):  # eqs. 14 and 23
                    prior = exp(after[m] - highest) if quadratic else maximum(after[m], 0)
                    after[m] = prior * block[_DENSITIES, m]
                    norm, mass = norm + prior, mass + after[m]
                store(gains, way * len(sources) + start, best + log(mass / norm) * (1 / scale))
                block[_NORMS + way, 0] = 1 / mass

        for j in range(count):  # eqs. 19 and 21
            staying, moving = old[j] + self_loops[j] + gains[0, j], arriving[j] + gains[1, j]
            moved[j] = moving > staying
            old[j] = moving if moving > staying else staying
            came_from[t, j] = origins[j] if moving > staying else j
        for b in range(len(scratch)):  # eq. 22
            block, chosen = vectors[b], load(moved, b * LANES)
            stayed, came = (1 - chosen) * block[_NORMS, 0], chosen * block[_NORMS + 1, 0]
            for m in range(largest[b, 0]):
                share = stayed * block[_AFTER, m] + came * block[_AFTER + 1, m]
                store(posteriors, m * stride + b * LANES + 1, maximum(share, _SMALLEST_POSTERIOR))
    return _trace_back(came_from, exits[-1], nonemitting[-1])
