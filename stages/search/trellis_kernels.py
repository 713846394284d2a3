"""Compiled forward pass, posteriors and best path over a search graph.

Scores are float64 logarithms throughout, so nothing underflows. Row t of a lattice holds the scores
after t frames. `network` is the tuple that `trellis.network` makes.
"""

import math

import numpy as np

from ..compiled import inlined, kernel
from ..graph.expansion import CONTINUED

Network = tuple[
    np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, int
]
FIRST, LAST, SOURCE, TARGET, WORD = range(5)

_FAR = 18.0
"""A score this far below another adds under 2e-8 to their sum."""
REPORTED_POSTERIOR = 1e-5
FOLLOWED_POSTERIOR = 1e-7


@inlined
def _log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b)) within 3e-6, by series that vectorise where libm's functions do not."""
    high, low = (a, b) if a > b else (b, a)
    gap = low - high
    y = np.float32(gap if gap > -_FAR else -_FAR) * np.float32(1 / 32)
    tail = np.float32(1 / 6) + y * np.float32(1 / 24.5)
    ratio = np.float32(1) + y * (np.float32(1) + y * (np.float32(0.5) + y * tail))
    for _ in range(5):  # exp(gap) = exp(gap / 32) ** 32
        ratio *= ratio
    z = ratio / (np.float32(2) + ratio)  # log(1 + ratio) = 2 atanh(z)
    square = z * z
    tail = np.float32(2 / 5) + square * (np.float32(2 / 7) + square * np.float32(2 / 8.2))
    return high + float(z * (np.float32(2) + square * (np.float32(2 / 3) + square * tail)))


@inlined
def _combine(a: float, b: float, summed: bool) -> float:
    if summed and abs(a - b) < _FAR:
        return _log_add(a, b)
    return a if a > b else b


@kernel
def forward(scores: np.ndarray, network: Network, summed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Lattices (frames + 1, nodes) and (frames + 1, junctions) of all paths, or of the best."""
    columns, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, nonemitting_count = (
        network
    )
    frames, count = len(scores), len(columns)
    nodes = np.empty((frames + 1, count))
    nonemitting = np.full((frames + 1, nonemitting_count), -np.inf)
    arriving, emitted = np.empty(count + 1), np.empty(count, np.float32)
    for j in range(count):
        nodes[0, j] = -np.inf
    nonemitting[0, 0] = 0.0
    for t in range(frames + 1):
        for j in range(count):
            arriving[j + 1] = nodes[t, j] + log_exit[j]
        for c in range(len(hmms)):
            target, leaving = np.uint64(hmms[c, TARGET]), arriving[np.uint64(hmms[c, LAST] + 1)]
            nonemitting[t, target] = _combine(nonemitting[t, target], leaving, summed)
        for k in range(len(epsilons)):
            source, target = np.uint64(epsilons[k, 0]), np.uint64(epsilons[k, 1])
            through = nonemitting[t, source] + eps_weights[k]
            nonemitting[t, target] = _combine(nonemitting[t, target], through, summed)
        if t == frames:
            break
        for c in range(len(hmms)):
            entering = nonemitting[t, np.uint64(hmms[c, SOURCE])] + hmm_weights[c]
            arriving[np.uint64(hmms[c, FIRST])] = entering
        for j in range(count):
            emitted[j] = scores[t, columns[j]]
        if summed:
            for j in range(count):
                nodes[t + 1, j] = _log_add(nodes[t, j] + log_loop[j], arriving[j]) + emitted[j]
        else:
            for j in range(count):
                staying = nodes[t, j] + log_loop[j]
                nodes[t + 1, j] = (staying if staying > arriving[j] else arriving[j]) + emitted[j]
    return nodes, nonemitting


@kernel
def posteriors(
    scores: np.ndarray, bounds: np.ndarray, network: Network
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Forward-backward over utterances laid end to end.

    Returns each utterance's log-likelihood, the sparse posteriors (frame, node, weight), and the
    expected number of times that each node is left. The backward pass hands each posterior to its
    predecessors in proportion to their forward scores, so it visits only likely nodes.
    """
    columns, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, nonemitting_count = (
        network
    )
    count = len(columns)
    totals, exits = np.empty(len(bounds) - 1), np.zeros(count)
    summed = bool(len(bounds))  # a literal True would compile `forward` a second time
    room = len(scores) * count
    out_frames, out_nodes = np.empty(room, np.int64), np.empty(room, np.int64)
    out_weights, used = np.empty(room), 0
    for u in range(len(bounds) - 1):
        nodes, nonemitting = forward(scores[bounds[u] : bounds[u + 1]], network, summed)
        totals[u] = nonemitting[-1, -1]
        if not totals[u] > -np.inf:
            continue
        node_mass, nonemitting_mass = np.zeros(count), np.zeros(nonemitting_count)
        occupied = np.zeros(len(hmms), np.bool_)
        nonemitting_mass[-1] = 1.0
        for t in range(len(nodes) - 1, 0, -1):
            for k in range(len(epsilons) - 1, -1, -1):
                source, target = epsilons[k, 0], epsilons[k, 1]
                if nonemitting_mass[target] > FOLLOWED_POSTERIOR:
                    share = nonemitting[t, source] + eps_weights[k] - nonemitting[t, target]
                    nonemitting_mass[source] += nonemitting_mass[target] * math.exp(share)
            for c in range(len(hmms)):
                last, target = hmms[c, LAST], hmms[c, TARGET]
                if nonemitting_mass[target] > FOLLOWED_POSTERIOR:
                    share = nodes[t, last] + log_exit[last] - nonemitting[t, target]
                    moved = nonemitting_mass[target] * math.exp(share)
                    node_mass[last] += moved
                    exits[last] += moved
                    occupied[c] = True
            for k in range(nonemitting_count):
                nonemitting_mass[k] = 0.0
            for c in range(len(hmms)):
                if not occupied[c]:
                    continue
                occupied[c] = False
                first, source = hmms[c, FIRST], hmms[c, SOURCE]
                for j in range(first, hmms[c, LAST] + 1):
                    mass, node_mass[j] = node_mass[j], 0.0
                    if mass < FOLLOWED_POSTERIOR:
                        continue
                    occupied[c] = True
                    if mass > REPORTED_POSTERIOR:
                        out_frames[used], out_nodes[used] = bounds[u] + t - 1, j
                        out_weights[used] = mass
                        used += 1
                    if j == first:
                        arriving = nonemitting[t - 1, source] + hmm_weights[c]
                    else:
                        arriving = nodes[t - 1, j - 1] + log_exit[j - 1]
                    moved = mass / (1 + math.exp(nodes[t - 1, j] + log_loop[j] - arriving))
                    node_mass[j] = mass - moved
                    if j == first:
                        nonemitting_mass[source] += moved
                    else:
                        node_mass[j - 1] += moved
                        exits[j - 1] += moved
    return totals, out_frames[:used], out_nodes[:used], out_weights[:used], exits


@kernel
def traceback(
    nodes: np.ndarray, nonemitting: np.ndarray, network: Network
) -> tuple[np.ndarray, np.ndarray]:
    """The best path of finite score: each frame's node, and whether a chain starts there."""
    _, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, nonemitting_count = network
    t = len(nodes) - 1
    path, starts = np.empty(t, np.int64), np.zeros(t, np.bool_)
    junction = nonemitting_count - 1
    while t > 0:
        best, chain, earlier = -np.inf, -1, -1
        for c in range(len(hmms)):
            last = hmms[c, LAST]
            if hmms[c, TARGET] == junction and nodes[t, last] + log_exit[last] > best:
                best, chain = nodes[t, last] + log_exit[last], c
        for k in range(len(epsilons)):
            if (
                epsilons[k, 1] == junction
                and nonemitting[t, epsilons[k, 0]] + eps_weights[k] > best
            ):
                best, earlier = nonemitting[t, epsilons[k, 0]] + eps_weights[k], epsilons[k, 0]
        if earlier >= 0:
            junction = earlier
            continue
        j, junction = hmms[chain, LAST], hmms[chain, SOURCE]
        while t > 0:
            t -= 1
            path[t] = j
            staying = nodes[t, j] + log_loop[j]
            if j > hmms[chain, FIRST]:
                if nodes[t, j - 1] + log_exit[j - 1] >= staying:
                    j -= 1
            elif nonemitting[t, junction] + hmm_weights[chain] >= staying:
                starts[t] = True
                break
    return path, starts


@kernel
def read_path(
    path: np.ndarray, starts: np.ndarray, word_of_node: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(3, words): each one's label, first frame and end. And whether a frame leaves its node."""
    count = 0
    for t in range(len(path)):
        count += starts[t] and word_of_node[path[t]] >= 0
    spoken, exits = np.empty((3, count), np.int64), np.empty(len(path), np.bool_)
    end = len(path)
    for t in range(len(path) - 1, -1, -1):
        exits[t] = t + 1 == end or starts[t + 1] or path[t + 1] != path[t]
        if starts[t] and word_of_node[path[t]] != CONTINUED:
            if word_of_node[path[t]] >= 0:
                count -= 1
                spoken[0, count], spoken[1, count], spoken[2, count] = word_of_node[path[t]], t, end
            end = t
    return spoken, exits


@kernel
def best_paths(
    scores: np.ndarray, bounds: np.ndarray, network: Network
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """As `posteriors`, without the weights, for each utterance's best path alone."""
    totals, exits = np.empty(len(bounds) - 1), np.zeros(len(network[0]))
    frames, path, used = np.empty(len(scores), np.int64), np.empty(len(scores), np.int64), 0
    summed = not len(bounds)  # a literal False would compile `forward` a second time
    for u in range(len(bounds) - 1):
        nodes, nonemitting = forward(scores[bounds[u] : bounds[u + 1]], network, summed)
        totals[u] = nonemitting[-1, -1]
        if totals[u] > -np.inf:
            own, starts = traceback(nodes, nonemitting, network)
            for t in range(len(own)):
                frames[used], path[used] = bounds[u] + t, own[t]
                exits[own[t]] += t + 1 == len(own) or starts[t + 1] or own[t + 1] != own[t]
                used += 1
    return totals, frames[:used], path[:used], exits
