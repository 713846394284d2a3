"""The unpruned Viterbi pass of a large graph in float32, with sixteen nodes in each SIMD vector.

Each row of the trellis is kept near zero, by an offset of its own. A traceback compares scores only
within a row, so it needs no offsets. Where two paths lie within about 1e-3 of each other, it may
choose otherwise than in float64.
"""

from typing import Any

import numpy as np

from .. import lanes
from ..compiled import kernel
from ..lanes import LANES
from .trellis_kernels import FIRST, LAST, SOURCE, TARGET, Network, forward

MIN_WIDE_NODES = 128
"""A smaller graph gains too little to repay the kernel's compilation."""
_LOOP, _STEP, _ENTER, _LEAVE, _GATHERED = range(5)


def viterbi_trellis(
    scores: np.ndarray, net: Network, min_nodes: int | None = None
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return trellises that `traceback` can read, as those of `forward`, and the best score."""
    if len(net[0]) < (MIN_WIDE_NODES if min_nodes is None else min_nodes):
        nodes, nonemitting = forward(scores, net, False)
        return nodes, nonemitting, nonemitting[-1, -1]
    width = -(-len(net[0]) // LANES) * LANES
    rows = _GATHERED + 1 + len(scores) + 1
    memory = np.empty(rows * width + LANES, np.float32)
    start = -memory.__array_interface__["data"][0] // memory.itemsize % LANES
    table = memory[start : start + rows * width].reshape(rows, width)
    nonemitting = np.empty((len(scores) + 1, net[-1]), np.float32)
    return table[_GATHERED + 1 :], nonemitting, _forward(scores, net, table, nonemitting)


@kernel
def _forward(
    scores: np.ndarray, network: Network, table: np.ndarray, nonemitting: np.ndarray
) -> float:
    """Fill in the trellises. That of the emitting nodes follows the working rows of `table`.

    The words of a loop all lie between the same two non-emitting nodes. So the HMMs that lie where
    the middle one does are entered and left in the vectors too, and only the others one by one.
    """
    columns, log_loop, log_exit, hmms, hmm_weights, epsilons, eps_weights, n_nonemitting = network
    count, width, never = len(columns), table.shape[1], np.float32(-np.inf)
    source, target = hmms[len(hmms) // 2, SOURCE], hmms[len(hmms) // 2, TARGET]
    others, n_others = np.empty(len(hmms), np.uint64), 0
    for row in range(_GATHERED + 2):
        for j in range(width):
            table[row, j] = never
    for h in range(len(hmms)):
        first, last = hmms[h, FIRST], hmms[h, LAST]
        for j in range(first, last + 1):
            table[_LOOP, j] = log_loop[j]
            table[_STEP, j] = log_exit[j - 1] if j > first else never
        if hmms[h, SOURCE] == source and hmms[h, TARGET] == target:
            table[_ENTER, first], table[_LEAVE, last] = hmm_weights[h], log_exit[last]
        else:
            others[n_others], n_others = h, n_others + 1
    # A vector's scores are loaded from its first column on, or gathered if they lie apart.
    first_column, scattered, n_scattered = np.empty(width, np.int64), np.empty(count, np.uint64), 0
    for j in range(0, count, LANES):
        end, in_order = min(j + LANES, count), j + LANES <= count
        for i in range(j + 1, end):
            in_order &= columns[i] == columns[i - 1] + 1
        first_column[j] = columns[j] if in_order else -1
        for i in range(end if in_order else j, end):
            scattered[n_scattered], n_scattered = i, n_scattered + 1
    k: Any  # signed in one loop and unsigned in the others
    offset: Any
    offset, peak, leaving = 0.0, np.float32(0), never
    for t in range(len(scores) + 1):
        row = _GATHERED + 1 + t
        for i in range(n_scattered if t < len(scores) else 0):
            table[_GATHERED, scattered[i]] = scores[t, columns[scattered[i]]]
        for k in range(n_nonemitting):
            nonemitting[t, k] = 0 if t == k == 0 else leaving if k == target else never
        for i in range(n_others):
            node, k = np.uint64(hmms[others[i], LAST]), np.uint64(hmms[others[i], TARGET])
            nonemitting[t, k] = max(nonemitting[t, k], table[row, node] + log_exit[node])
        for i in range(len(epsilons)):
            node, k = np.uint64(epsilons[i, 0]), np.uint64(epsilons[i, 1])
            nonemitting[t, k] = max(nonemitting[t, k], nonemitting[t, node] + eps_weights[i])
        if t == len(scores):
            break
        shift, entering = peak if peak > never else np.float32(0), nonemitting[t, source]
        peaks = exits = lanes.broadcast(never)
        for j in range(0, width, LANES):
            if first_column[j] >= 0:
                emitted = lanes.load(scores, t * scores.shape[1] + first_column[j])
            else:
                emitted = lanes.load(table, _GATHERED * width + j)
            stay = lanes.load(table, row * width + j) + lanes.load(table, _LOOP * width + j)
            step = lanes.load(table, row * width + j - 1) + lanes.load(table, _STEP * width + j)
            enter = entering + lanes.load(table, _ENTER * width + j)
            best = lanes.maximum(lanes.maximum(stay, step), enter) + (emitted - shift)
            lanes.store(table, (row + 1) * width + j, best)
            peaks = lanes.maximum(best, peaks)
            exits = lanes.maximum(best + lanes.load(table, _LEAVE * width + j), exits)
        offset, peak, leaving = offset + shift, lanes.reduce_max(peaks), lanes.reduce_max(exits)
        for i in range(n_others):
            node, k = np.uint64(hmms[others[i], FIRST]), np.uint64(hmms[others[i], SOURCE])
            entered = nonemitting[t, k] + hmm_weights[others[i]] + scores[t, columns[node]] - shift
            table[row + 1, node] = max(table[row + 1, node], entered)
            peak = max(peak, table[row + 1, node])
    return offset + nonemitting[-1, -1]
