"""Numba kernels for the MCE loss, and for the occupancy that gives its gradient."""

import math

import numpy as np

from ..compiled import kernel
from ..search.trellis_kernels import FIRST, LAST, WORD

SATURATED = 12.0
"""Beyond this argument the sigmoid's slope is under 1e-5, so the gradient is negligible."""
_FLAT = math.exp(-SATURATED)


@kernel
def sigmoid_loss(
    correct: float, scores: np.ndarray, count: int, sharpness: float, slope: float, shift: float
) -> float:
    """Return the loss, and replace the competitors' `scores` by the loss's derivatives by them."""
    best, total = scores[0], 0.0
    for k in range(len(scores)):
        best = scores[k] if scores[k] > best else best
    for k in range(len(scores)):
        scores[k] = math.exp(sharpness * (scores[k] - best))
        total += scores[k]
    measure = best + math.log(total / count) / sharpness - correct
    loss = 0.5 + 0.5 * math.tanh(0.5 * slope * (measure + shift))
    for k in range(len(scores)):
        scores[k] *= slope * loss * (1 - loss) / total
    return loss


@kernel
def path_differences(
    competitors: np.ndarray,
    correct: np.ndarray,
    slopes: np.ndarray,
    loss: float,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
) -> int:
    """Write the competitors' occupancy less the correct path's, and return the number of entries.

    Shared states cancel exactly, and a flat loss has no entries. They come path by path.
    """
    used = 0
    if loss < _FLAT or 1 - loss < _FLAT:
        return used
    for k in range(len(slopes)):
        for t in range(len(correct)):
            if competitors[k, t] != correct[t]:
                frames[used], states[used], weights[used] = t, competitors[k, t], slopes[k]
                used += 1
    for t in range(len(correct)):
        differs, total = False, 0.0
        for k in range(len(slopes)):
            if competitors[k, t] != correct[t]:
                differs, total = True, total + slopes[k]
        if differs:
            frames[used], states[used], weights[used] = t, correct[t], -total
            used += 1
    return used


@kernel
def isolated_words(
    scores: np.ndarray,
    lengths: np.ndarray,
    words: np.ndarray,
    graph: tuple,
    criterion: tuple,
    losses: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
) -> int:
    """Compute the MCE losses of utterances laid end to end, where a path is one HMM instance.

    `scores` has a column for each node. Each of the transcripts' `words` is replaced by the best
    one. It writes and counts the entries as `path_differences` does, or returns -1 if a transcript
    has no finite score.
    """
    node_states, log_loop, log_exit, hmms, hmm_weights = graph
    count, per_frame, beam, sharpness, slope, shift = criterion
    n_nodes, longest = len(node_states), 1
    for u in range(len(lengths)):
        longest = lengths[u] if lengths[u] > longest else longest
    # Node j is column j + 1, so that each node has a column before it. Row t includes frame t.
    trellis, paths = np.empty((longest, n_nodes + 1)), np.empty((count + 1, longest), np.int64)
    log_start, log_enter, totals = np.empty(n_nodes), np.empty(n_nodes), np.empty(len(hmms))
    slopes, chosen = np.empty(count), np.empty(count + 1, np.int64)
    for h in range(len(hmms)):
        log_start[hmms[h, FIRST]], log_enter[hmms[h, FIRST]] = hmm_weights[h], -np.inf
        for j in range(hmms[h, FIRST], hmms[h, LAST]):
            log_start[j + 1], log_enter[j + 1] = -np.inf, log_exit[j]
    start = used = 0
    for u in range(len(lengths)):
        length = lengths[u]
        if not length:
            return -1
        for j in range(n_nodes):
            trellis[0, j + 1] = log_start[j] + scores[start, j]
        for t in range(1, length):
            trellis[t - 1, 0] = 0.0
            for j in range(n_nodes):
                staying = trellis[t - 1, j + 1] + log_loop[j]
                arriving = trellis[t - 1, j] + log_enter[j]
                better = staying if staying > arriving else arriving
                trellis[t, j + 1] = better + scores[start + t, j]
        for h in range(len(hmms)):
            totals[h] = trellis[length - 1, hmms[h, LAST] + 1] + log_exit[hmms[h, LAST]]

        # The transcript's best pronunciation comes first, and then those of the best other words.
        divisor, found, word = length if per_frame else 1, 0, words[u]
        correct = top = -np.inf
        while found <= count:
            best, score = -1, -np.inf
            for h in range(len(hmms)):
                if totals[h] > score and (found or hmms[h, WORD] == word):
                    best, score = h, totals[h]
            if best < 0 or score < top - divisor * beam:
                break
            if score > top:
                top, words[u] = score, hmms[best, WORD]
            if found:
                slopes[found - 1] = score / divisor
            else:
                correct = score / divisor
            for h in range(len(hmms)):
                if hmms[h, WORD] == hmms[best, WORD]:
                    totals[h] = -np.inf
            chosen[found], found = best, found + 1
        if not -np.inf < correct < np.inf:
            return -1

        losses[u] = 0.0
        if found > 1:
            losses[u] = sigmoid_loss(correct, slopes[: found - 1], count, sharpness, slope, shift)
            for k in range(found):
                j = hmms[chosen[k], LAST]
                for t in range(length - 1, 0, -1):
                    paths[k, t] = node_states[j]
                    j -= trellis[t - 1, j] + log_enter[j] >= trellis[t - 1, j + 1] + log_loop[j]
                paths[k, 0] = node_states[j]
            for k in range(found - 1):
                slopes[k] /= divisor
            out = frames[used:], states[used:], weights[used:]
            own = paths[0][:length]
            end = used + path_differences(paths[1:], own, slopes[: found - 1], losses[u], *out)
            for e in range(used, end):
                frames[e] += start
            used = end
        start += length
    return used
