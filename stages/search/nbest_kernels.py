"""Numba kernels for the N-best searches.

The search of strings is the tree-trellis algorithm (Soong and Huang, 1991). It extends partial
hypotheses backwards, an arc at a time. Each is a non-emitting node with the words after it, and has
a loss for each of a range of times: how far below the best score the best path through it lies.
"""

from typing import Any

import numpy as np

from ..compiled import inlined, kernel
from .trellis_kernels import FIRST, LAST, SOURCE, TARGET, WORD, Network

_HASH_MULTIPLIER = 6364136223846793005
_NODE, _SUFFIX, _PARENT, _ARC, _EARLIEST, _LATEST, _LOSSES, _MOVES, _SIBLING = range(9)
"""The fields of a partial hypothesis.

Its loss at time t is `losses[_LOSSES - t]`. If its `_ARC` is an HMM of n nodes, `moves[_MOVES - t n
+ j]` says whether it leaves node j after t frames. `_SIBLING` is an earlier one at the same node.
"""


def work_arrays(net: Network, room: int, rows: int) -> tuple[np.ndarray, ...]:
    """Allocate what `search` works in, for `rows` paths. `room` must exceed the frames."""
    return (
        np.empty((room // 16, 9), np.int64),  # the partial hypotheses
        np.empty(8 * room, np.int64),  # their moves
        np.empty(room, np.int64),  # the queue of arcs to extend them by
        np.empty(net[-1], np.int64),  # the newest hypothesis at each non-emitting node
        np.empty(room, np.int64),  # the words of one
        np.empty(rows, np.int64),  # the hashes of the strings found
        np.empty(room),  # the hypotheses' losses
        np.empty(room),  # the queue's keys
        np.empty(len(net[0])),  # the cells of `_through_hmm`
        np.empty(3 * rows - 3),  # the least losses beyond the beam, in order
    )


@inlined
def _gap(best: float, score: float, resolution: float) -> float:
    """An arc that loses only by rounding loses nothing, so that ties are searched depth-first."""
    return 0.0 if best - score < resolution else best - score


@inlined
def _through_hmm(
    trellis: tuple,
    net: Network,
    beam: float,
    partials: np.ndarray,
    child: int,
    losses: np.ndarray,
    moves: np.ndarray,
    cells: np.ndarray,
) -> int:
    """Run Viterbi backwards over the child's HMM, for its losses and moves. Return the last time.

    `cells` has the nodes' losses after t frames. They are finite only from `low` to `high`.
    """
    (nodes, nonemitting, resolution), (_, log_loop, log_exit, hmms, weights, _, _, _) = trellis, net
    parent, h = partials[child, _PARENT], partials[child, _ARC]
    first, last, source, target = hmms[h, FIRST], hmms[h, LAST], hmms[h, SOURCE], hmms[h, TARGET]
    t, earliest, low, high = partials[parent, _LATEST], partials[parent, _EARLIEST], last, last
    row, out = partials[child, _MOVES] - t * (last + 1 - first), partials[child, _LOSSES]
    for j in range(first, last + 1):
        cells[j] = np.inf
    while t > 0:
        if t >= earliest:
            leaving = losses[partials[parent, _LOSSES] - t]
            leaving += _gap(nonemitting[t, target], nodes[t, last] + log_exit[last], resolution)
            if leaving < cells[last]:
                cells[last], moves[row + last], high = leaving, 1, last
        while low < high and not cells[low] <= beam:
            cells[low], low = np.inf, low + 1
        while low < high and not cells[high] <= beam:
            cells[high], high = np.inf, high - 1
        if t <= earliest and not cells[high] <= beam:
            break
        t, row = t - 1, row + last + 1 - first
        losses[out - t], moves[row + high] = np.inf, 0
        for j in range(low, high + 1):
            if j > first:
                gap = nodes[t, j] + log_loop[j] - (nodes[t, j - 1] + log_exit[j - 1])
                loss = cells[j] + (gap if gap > 0 else 0.0)
                moves[row + j - 1] = loss < cells[j - 1]
                cells[j - 1] = loss if loss < cells[j - 1] else cells[j - 1]
            else:
                gap = nodes[t, j] + log_loop[j] - (nonemitting[t, source] + weights[h])
                losses[out - t] = cells[j] + (gap if gap > 0 else 0.0)
            cells[j] -= gap if gap < 0 else 0.0
        low -= low > first
    return t


@inlined
def _set_times(
    partials: np.ndarray, new: int, earliest: int, latest: int, losses: np.ndarray, beam: float
) -> None:
    """Keep the times within the beam, at which no hypothesis with the same words is as good."""
    at, other = partials[new, _LOSSES], partials[new, _SIBLING]
    while other:
        if partials[other, _SUFFIX] == partials[new, _SUFFIX]:
            for t in range(partials[other, _EARLIEST], partials[other, _LATEST] + 1):
                if (
                    earliest <= t <= latest
                    and losses[partials[other, _LOSSES] - t] <= losses[at - t]
                ):
                    losses[at - t] = np.inf
        other = partials[other, _SIBLING]
    while earliest <= latest and not losses[at - latest] <= beam:
        latest -= 1
    while earliest <= latest and not losses[at - earliest] <= beam:
        earliest += 1
    partials[new, _EARLIEST], partials[new, _LATEST] = earliest, latest


@inlined
def _arc_loss(
    trellis: tuple, net: Network, partials: np.ndarray, new: int, arc: int, losses: np.ndarray
) -> float:
    """Return the least loss of the hypothesis with this arc before it: inf if it cannot be."""
    (nodes, nonemitting, resolution), (_, _, log_exit, hmms, _, epsilons, weights, _) = trellis, net
    node, at, k, least = partials[new, _NODE], partials[new, _LOSSES], arc - len(hmms), np.inf
    earliest, latest = partials[new, _EARLIEST], partials[new, _LATEST]
    if k == len(epsilons):
        return losses[at] if node == 0 and earliest == 0 and latest >= 0 else least
    if (hmms[arc, TARGET] if k < 0 else epsilons[k, 1]) != node:
        return least
    column = hmms[arc, LAST] if k < 0 else epsilons[k, 0]
    for t in range(earliest, latest + 1):
        score = (
            nodes[t, column] + log_exit[column] if k < 0 else nonemitting[t, column] + weights[k]
        )
        loss = losses[at - t] + _gap(nonemitting[t, node], score, resolution)
        least = loss if loss < least else least
    return least


@inlined
def _read_words(partials: np.ndarray, link: int, hmms: np.ndarray, words: np.ndarray) -> int:
    """Write a hypothesis's words, and return their number."""
    length = 0
    while partials[link, _PARENT]:
        if partials[link, _ARC] < len(hmms) and hmms[partials[link, _ARC], WORD] >= 0:
            words[length], length = hmms[partials[link, _ARC], WORD], length + 1
        link = partials[link, _PARENT]
    return length


@inlined
def _read_path(
    partials: np.ndarray,
    link: int,
    hmms: np.ndarray,
    moves: np.ndarray,
    path: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Write a complete hypothesis's node at each frame, and mark where its HMMs start."""
    t = 0
    while partials[link, _PARENT]:
        h = partials[link, _ARC]
        if h < len(hmms):
            j, size, starts[t] = hmms[h, FIRST], hmms[h, LAST] + 1 - hmms[h, FIRST], True
            while j <= hmms[h, LAST]:
                path[t], t = j, t + 1
                j += moves[partials[link, _MOVES] - t * size + j]
        link = partials[link, _PARENT]


@inlined
def _pop(keys: np.ndarray, queue: np.ndarray, size: int) -> tuple[float, int]:
    """Take the entry with the least key out of a short queue; the greatest if several tie."""
    top = 0
    for i in range(size):
        if keys[i] < keys[top] or (keys[i] == keys[top] and queue[i] > queue[top]):
            top = i
    key, entry = keys[top], queue[top]
    keys[top], queue[top] = keys[size - 1], queue[size - 1]
    return key, entry


@kernel
def search(
    trellis: tuple,
    net: Network,
    transcript: np.ndarray,
    beam: float,
    work: tuple,
    totals: np.ndarray,
    paths: np.ndarray,
    starts: np.ndarray,
    best_words: np.ndarray,
) -> tuple[int, float]:
    """Fill in the `RankedPaths` within `beam` of the best, with their losses as `totals`.

    `trellis` is that of the emitting nodes, that of the others, and the size of their rounding
    errors. It returns the number of `best_words`, or -1 if it needs larger `work_arrays`, and a
    beam that is likely to hold all the paths. The arcs are numbered: first the HMMs, then the
    epsilon arcs, and last the start of the utterance.
    """
    (_, nonemitting, resolution), (_, _, _, hmms, _, epsilons, weights, count) = trellis, net
    frames, n_arcs = len(nonemitting) - 1, len(hmms) + len(epsilons) + 1
    partials, moves, queue, newest, words, found, losses, keys, cells, excluded = work
    for node in range(count):
        newest[node] = 0  # hypothesis 0 stands for none
    for i in range(len(excluded)):
        excluded[i] = np.inf
    one: Any = np.int64(1)  # a literal would compile the callees a second time
    new = n_losses = next_row = one
    suffix = n_moves = queued = done = n_words = one - 1
    node, earliest, latest = count - 1, frames, frames
    partials[1, _PARENT], partials[1, _LOSSES], losses[0] = 0, frames, 0.0
    while queued + n_arcs <= len(queue):
        partials[new, _NODE], partials[new, _SUFFIX] = node, suffix
        partials[new, _SIBLING], newest[node] = newest[node], new
        _set_times(partials, new, earliest, latest, losses, beam)
        for arc in range(n_arcs):
            loss = _arc_loss(trellis, net, partials, new, arc, losses)
            if loss <= beam:  # a tie goes to the newest hypothesis, and to its first arc
                keys[queued], queue[queued], queued = loss, new * n_arcs - arc, queued + 1
            elif loss < excluded[len(excluded) - 1]:
                for i in range(len(excluded)):
                    if loss < excluded[i]:
                        excluded[i], loss = loss, excluded[i]

        while True:  # until an arc other than the start comes first
            if not queued or next_row == len(totals):
                return n_words, excluded[len(excluded) - 1]
            (loss, entry), queued = _pop(keys, queue, queued), queued - 1
            parent, arc = -(-entry // n_arcs), -entry % n_arcs
            suffix, repeats = partials[parent, _SUFFIX], 0
            if arc < n_arcs - 1:
                break
            for i in range(done):
                repeats += found[i] == suffix
            if not repeats:
                length = _read_words(partials, parent, hmms, words)
                row = 0 if length == len(transcript) else next_row
                for i in range(length):
                    row = next_row if row or words[i] != transcript[i] else 0
                    best_words[i] = best_words[i] if done else words[i]
                _read_path(partials, parent, hmms, moves, paths[row], starts[row])
                totals[row], found[done], n_words = loss, suffix, n_words if done else length
                done, next_row = done + 1, next_row + (row > 0)

        new, earliest, latest = new + 1, partials[parent, _EARLIEST], partials[parent, _LATEST]
        size = hmms[arc, LAST] + 1 - hmms[arc, FIRST] if arc < len(hmms) else 0
        at = n_losses + latest
        if new == len(partials) or at >= len(losses) or n_moves + (latest + 1) * size > len(moves):
            break
        partials[new, _PARENT], partials[new, _ARC], partials[new, _LOSSES] = parent, arc, at
        if arc < len(hmms):
            partials[new, _MOVES] = n_moves + latest * size - hmms[arc, FIRST]
            earliest = _through_hmm(trellis, net, beam, partials, new, losses, moves, cells)
            n_moves += (latest + 1 - earliest) * size
            node, latest = hmms[arc, SOURCE], latest - 1
            if hmms[arc, WORD] >= 0:
                suffix = (suffix ^ (suffix >> 29)) * _HASH_MULTIPLIER + hmms[arc, WORD] + 1
        else:
            node, target = epsilons[arc - len(hmms), 0], epsilons[arc - len(hmms), 1]
            for t in range(earliest, latest + 1):
                score = nonemitting[t, node] + weights[arc - len(hmms)]
                gap = _gap(nonemitting[t, target], score, resolution)
                losses[at - t] = losses[partials[parent, _LOSSES] - t] + gap
        n_losses = at + 1 - earliest
    return -1, beam
