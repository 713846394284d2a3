"""Numba kernels for the unpruned forward pass, posteriors and best path.

Scores are float64 logarithms throughout, so nothing underflows. Row t of a trellis holds the scores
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

_MAX_GAP = 18.0
"""A score this far below another adds under 2e-8 to their sum."""
REPORTED_POSTERIOR = 1e-5
"""Smaller posteriors are left out of the results."""
FOLLOWED_POSTERIOR = 1e-7
"""Smaller posteriors are pruned in the backward pass."""


@inlined
def _log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b)) within 3e-6, by series that vectorise where libm's functions do not."""
    high, low = (a, b) if a > b else (b, a)
    gap = low - high
    y = np.float32(gap if gap > -_MAX_GAP else -_MAX_GAP) * np.float32(1 / 32)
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
    if summed and abs(a - b) < _MAX_GAP:
        return _log_add(a, b)
    return a if a > b else b


@kernel
def forward(scores: np.ndarray, network: Network, summed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Run the forward pass, summing over paths or, unless `summed`, keeping the best.

    Returns the trellises (frames + 1, emitting nodes) and (frames + 1, non-emitting nodes).
    """
    columns, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, n_nonemitting = network
    frames, count = len(scores), len(columns)
    nodes = np.empty((frames + 1, count))
    nonemitting = np.full((frames + 1, n_nonemitting), -np.inf)
    arriving, emitted = np.empty(count + 1), np.empty(count, np.float32)
    for j in range(count):
        nodes[0, j] = -np.inf
    nonemitting[0, 0] = 0.0
    for t in range(frames + 1):
        for j in range(count):
            arriving[j + 1] = nodes[t, j] + log_exit[j]
        for h in range(len(hmms)):
            target, leaving = np.uint64(hmms[h, TARGET]), arriving[np.uint64(hmms[h, LAST] + 1)]
            nonemitting[t, target] = _combine(nonemitting[t, target], leaving, summed)
        for k in range(len(epsilons)):
            source, target = np.uint64(epsilons[k, 0]), np.uint64(epsilons[k, 1])
            through = nonemitting[t, source] + eps_weights[k]
            nonemitting[t, target] = _combine(nonemitting[t, target], through, summed)
        if t == frames:
            break
        for h in range(len(hmms)):
            entering = nonemitting[t, np.uint64(hmms[h, SOURCE])] + hmm_weights[h]
            arriving[np.uint64(hmms[h, FIRST])] = entering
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
    """Run forward-backward over utterances laid end to end.

    Returns each utterance's log-likelihood, the sparse posteriors (frame, node, weight), and the
    expected number of exits from each node. The backward pass hands each posterior to its
    predecessors in proportion to their forward scores, so it visits only likely nodes.
    """
    columns, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, n_nonemitting = network
    count = len(columns)
    totals, exits = np.empty(len(bounds) - 1), np.zeros(count)
    summed = bool(len(bounds))  # a literal True would compile `forward` a second time
    capacity = len(scores) * count
    out_frames, out_nodes = np.empty(capacity, np.int64), np.empty(capacity, np.int64)
    out_weights, used = np.empty(capacity), 0
    for u in range(len(bounds) - 1):
        nodes, nonemitting = forward(scores[bounds[u] : bounds[u + 1]], network, summed)
        totals[u] = nonemitting[-1, -1]
        if not totals[u] > -np.inf:
            continue
        node_mass, nonemitting_mass = np.zeros(count), np.zeros(n_nonemitting)
        occupied = np.zeros(len(hmms), np.bool_)
        nonemitting_mass[-1] = 1.0
        for t in range(len(nodes) - 1, 0, -1):
            for k in range(len(epsilons) - 1, -1, -1):
                source, target = epsilons[k, 0], epsilons[k, 1]
                if nonemitting_mass[target] > FOLLOWED_POSTERIOR:
                    share = nonemitting[t, source] + eps_weights[k] - nonemitting[t, target]
                    nonemitting_mass[source] += nonemitting_mass[target] * math.exp(share)
            for h in range(len(hmms)):
                last, target = hmms[h, LAST], hmms[h, TARGET]
                if nonemitting_mass[target] > FOLLOWED_POSTERIOR:
                    share = nodes[t, last] + log_exit[last] - nonemitting[t, target]
                    moved = nonemitting_mass[target] * math.exp(share)
                    node_mass[last] += moved
                    exits[last] += moved
                    occupied[h] = True
            for k in range(n_nonemitting):
                nonemitting_mass[k] = 0.0
            for h in range(len(hmms)):
                if not occupied[h]:
                    continue
                occupied[h] = False
                first, source = hmms[h, FIRST], hmms[h, SOURCE]
                for j in range(first, hmms[h, LAST] + 1):
                    mass, node_mass[j] = node_mass[j], 0.0
                    if mass < FOLLOWED_POSTERIOR:
                        continue
                    occupied[h] = True
                    if mass > REPORTED_POSTERIOR:
                        out_frames[used], out_nodes[used] = bounds[u] + t - 1, j
                        out_weights[used] = mass
                        used += 1
                    if j == first:
                        arriving = nonemitting[t - 1, source] + hmm_weights[h]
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
    """Trace back a path of finite score: each frame's node, and whether an HMM starts there."""
    _, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, n_nonemitting = network
    t = len(nodes) - 1
    path, starts = np.empty(t, np.int64), np.zeros(t, np.bool_)
    current = n_nonemitting - 1
    while t > 0:
        best, hmm, earlier = -np.inf, -1, -1
        for h in range(len(hmms)):
            last = hmms[h, LAST]
            if hmms[h, TARGET] == current and nodes[t, last] + log_exit[last] > best:
                best, hmm = nodes[t, last] + log_exit[last], h
        for k in range(len(epsilons)):
            source = epsilons[k, 0]
            if epsilons[k, 1] == current and nonemitting[t, source] + eps_weights[k] > best:
                best, earlier = nonemitting[t, source] + eps_weights[k], source
        if earlier >= 0:
            current = earlier
            continue
        j, current = hmms[hmm, LAST], hmms[hmm, SOURCE]
        while t > 0:
            t -= 1
            path[t] = j
            staying = nodes[t, j] + log_loop[j]
            if j > hmms[hmm, FIRST]:
                if nodes[t, j - 1] + log_exit[j - 1] >= staying:
                    j -= 1
            elif nonemitting[t, current] + hmm_weights[hmm] >= staying:
                starts[t] = True
                break
    return path, starts


@kernel
def read_path(
    path: np.ndarray, starts: np.ndarray, word_of_node: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Read a path's words, and whether it leaves its node after each frame.

    The words are (3, words): each one's label, first frame and end.
    """
    count = 0
    for t in range(len(path)):
        count += starts[t] and word_of_node[path[t]] >= 0
    words, exits = np.empty((3, count), np.int64), np.empty(len(path), np.bool_)
    end = len(path)
    for t in range(len(path) - 1, -1, -1):
        exits[t] = t + 1 == end or starts[t + 1] or path[t + 1] != path[t]
        if starts[t] and word_of_node[path[t]] != CONTINUED:
            if word_of_node[path[t]] >= 0:
                count -= 1
                words[0, count], words[1, count], words[2, count] = word_of_node[path[t]], t, end
            end = t
    return words, exits


@kernel
def viterbi_paths(
    scores: np.ndarray, bounds: np.ndarray, network: Network
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the best paths of utterances laid end to end.

    Returns each one's score, and what `traceback` does. A frame without a path has the node -1.
    """
    totals = np.empty(len(bounds) - 1)
    path, starts = np.empty(len(scores), np.int64), np.empty(len(scores), np.bool_)
    for t in range(len(scores)):
        path[t], starts[t] = -1, False
    summed = not len(bounds)  # a literal False would compile `forward` a second time
    for u in range(len(bounds) - 1):
        nodes, nonemitting = forward(scores[bounds[u] : bounds[u + 1]], network, summed)
        totals[u] = nonemitting[-1, -1]
        if totals[u] > -np.inf:
            best, entered = traceback(nodes, nonemitting, network)
            for t in range(len(best)):
                path[bounds[u] + t], starts[bounds[u] + t] = best[t], entered[t]
    return totals, path, starts


def best_paths(
    scores: np.ndarray, bounds: np.ndarray, network: Network
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return what `posteriors` does, without the weights, for each utterance's best path alone."""
    totals, path, starts = viterbi_paths(scores, bounds, network)
    frames = np.flatnonzero(path >= 0)
    path, leaves = path[frames], np.ones(len(frames))
    leaves[:-1] = starts[frames[1:]] | (path[1:] != path[:-1])
    return totals, frames, path, np.bincount(path, leaves, len(network[0]))
