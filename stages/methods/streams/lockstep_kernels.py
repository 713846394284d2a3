"""The Numba kernel of Baum-Welch for single Gaussians, on sixteen utterances at once.

The utterances share a transcript, and each takes one lane of the SIMD vectors. Their graph is a
list of `Updates`, which together advance the forward scores by one frame. The scores are float32
logarithms, relative to the best of the frame before.
"""

from typing import NamedTuple

import numpy as np

from ... import lanes
from ...compiled import inlined, kernel
from ...lanes import LANES
from ...prefetch import prefetch
from ...search.trellis_kernels import FOLLOWED_POSTERIOR, REPORTED_POSTERIOR

LOG_ZERO = -1e30
"""It is finite, so that the difference of two impossible scores is a number."""
_PREFETCHED_FRAMES = 4


class Updates(NamedTuple):
    """Update i sums a path that stays in node `targets[i]` with one that comes from `sources[i]`.

    `staying` and `arriving` are their log probabilities. The first `len(columns)` updates then emit
    the frame from those rows of the table of Gaussians. The last node is the graph's end.
    """

    targets: np.ndarray
    sources: np.ndarray
    columns: np.ndarray
    staying: np.ndarray
    arriving: np.ndarray
    initial: np.ndarray
    """Each node's score before the first frame."""


class Trellis(NamedTuple):
    """Work arrays from `lanes.aligned_zeros`, for the longest utterance."""

    frames: np.ndarray
    """(frames + 3, dimensions + Gaussians): each frame, and then its scores or its posteriors."""
    rows: np.ndarray
    """(16, dimensions): one frame of each utterance, before they are put into lanes."""
    shares: np.ndarray
    """(frames, updates): the part of each update's sum that arrived."""
    nodes: np.ndarray
    """(nodes,): forward scores, and later posteriors."""
    moved: np.ndarray
    """(updates,): how often each update's arc is expected to be taken."""
    ends: np.ndarray
    """(frames, 2): the end node's score, and what was subtracted from all scores at this frame."""


@inlined
def _load_frames(values: np.ndarray, spans: np.ndarray, center: np.ndarray, work: Trellis) -> None:
    """An utterance's last frame repeats until the longest ends, and so does the last utterance."""
    frames, rows, dimensions = lanes.as_lanes(work.frames), work.rows, len(center)
    width = rows.shape[1]
    for t in range(spans[0, 1] - spans[0, 0]):
        for lane in range(LANES):
            utterance = np.uint64(min(lane, len(spans) - 1))
            start = min(spans[utterance, 0] + t, spans[utterance, 1] - 1) * dimensions
            prefetch(values, start + _PREFETCHED_FRAMES * dimensions)
            prefetch(values, start + _PREFETCHED_FRAMES * dimensions + LANES)
            for k in range(0, dimensions, LANES):
                at = min(k, dimensions - LANES)  # the last sixteen overlap those before
                lanes.store(rows, lane * width + at, lanes.load(values, start + at))
        for k in range(0, dimensions, LANES):
            at = min(k, dimensions - LANES)
            lanes.transpose(rows, at, width, work.frames[t], at * LANES, LANES)
        for k in range(dimensions):
            frames[t, k] -= center[k]


@inlined
def _score(length: int, dimensions: int, table: np.ndarray, work: Trellis) -> None:
    """Each coefficient is loaded once for four frames."""
    frames, squared = lanes.as_lanes(work.frames), np.uint64(dimensions)
    for t in range(0, length, 4):
        t0, t1, t2, t3 = frames[t], frames[t + 1], frames[t + 2], frames[t + 3]
        for gaussian in range(len(table)):
            a = b = c = d = lanes.broadcast(table[gaussian, 2 * dimensions])
            for k in range(squared):
                linear, quadratic = table[gaussian, k], table[gaussian, squared + k]
                a += t0[k] * (linear + t0[k] * quadratic)
                b += t1[k] * (linear + t1[k] * quadratic)
                c += t2[k] * (linear + t2[k] * quadratic)
                d += t3[k] * (linear + t3[k] * quadratic)
            row = dimensions + gaussian
            t0[row], t1[row], t2[row], t3[row] = a, b, c, d


@inlined
def _forward(length: int, net: Updates, work: Trellis) -> None:
    targets, sources, columns, staying, arriving, initial = net
    frames, nodes = lanes.as_lanes(work.frames), lanes.as_lanes(work.nodes)
    shares, ends = lanes.as_lanes(work.shares), lanes.as_lanes(work.ends)
    for node in range(len(initial)):
        nodes[node] = lanes.broadcast(initial[node])
    offset = lanes.broadcast(0.0)
    for t in range(length):
        best = lanes.broadcast(LOG_ZERO)
        for i in range(len(targets)):
            stayed, arrived = nodes[targets[i]] + staying[i], nodes[sources[i]] + arriving[i]
            high = lanes.maximum(stayed, arrived)
            ratio = lanes.exp(lanes.minimum(stayed, arrived) - high)
            shares[t, i] = lanes.where_greater(arrived, stayed, 1.0, ratio) / (1 + ratio)
            z = ratio / (2 + ratio)  # log(1 + ratio) = 2 atanh(z)
            z2 = z * z
            score = high + z * (2 + z2 * (2 / 3 + z2 * (2 / 5 + z2 * (2 / 6.4))))
            if i < len(columns):
                score += frames[t, columns[i]] - offset
                best = lanes.maximum(best, score)
            nodes[targets[i]] = score
        ends[t, 0], ends[t, 1], offset = nodes[len(initial) - 1], offset, best


@inlined
def _backward(
    length: int, dimensions: int, lengths: lanes.Lanes, net: Updates, work: Trellis
) -> None:
    """Each update hands its target's posterior back, in proportion to the forward scores."""
    targets, sources, columns = net.targets, net.sources, net.columns
    frames, masses = lanes.as_lanes(work.frames), lanes.as_lanes(work.nodes)
    shares, counts = lanes.as_lanes(work.shares), lanes.as_lanes(work.moved)
    zero, end = lanes.broadcast(0.0), len(masses) - 1
    for node in range(len(masses)):
        masses[node] = zero
    for t in range(length - 1, -1, -1):
        for row in range(dimensions, frames.shape[1]):
            frames[t, row] = zero
        beyond = lanes.where_greater(lengths, t + 1, 0.0, 1.0)
        masses[end] += lanes.where_greater(lengths, t, beyond, 0.0)
        for i in range(len(targets) - 1, -1, -1):
            mass = masses[targets[i]]
            mass = lanes.where_greater(mass, FOLLOWED_POSTERIOR, mass, 0.0)
            if i < len(columns):
                frames[t, columns[i]] += lanes.where_greater(mass, REPORTED_POSTERIOR, mass, 0.0)
            moved = mass * shares[t, i]
            masses[targets[i]] = mass - moved
            masses[sources[i]] += moved
            counts[i] += moved


@inlined
def _add_moments(
    length: int, dimensions: int, work: Trellis, occupied: np.ndarray, moments: np.ndarray
) -> None:
    frames, zero = lanes.as_lanes(work.frames), lanes.broadcast(0.0)
    for gaussian in range(len(moments)):
        row, count, total = np.uint64(dimensions + gaussian), 0, zero
        for t in range(length):
            occupied[np.uint64(count)] = t
            count += lanes.greater_bits(frames[t, row], zero) > 0
            total += frames[t, row]
        moments[gaussian, 2 * dimensions] += lanes.reduce_sum(total)
        for k in range(0, dimensions, 2):
            a, b = np.uint64(k), np.uint64(k + 1)  # b may be the row after the frame
            sum_a = sum_b = squares_a = squares_b = zero
            for i in range(count):
                at = occupied[i]
                weighted_a, weighted_b = (
                    frames[at, row] * frames[at, a],
                    frames[at, row] * frames[at, b],
                )
                sum_a, squares_a = sum_a + weighted_a, squares_a + weighted_a * frames[at, a]
                sum_b, squares_b = sum_b + weighted_b, squares_b + weighted_b * frames[at, b]
            moments[gaussian, k] += lanes.reduce_sum(sum_a)
            moments[gaussian, dimensions + k] += lanes.reduce_sum(squares_a)
            if k + 1 < dimensions:
                moments[gaussian, k + 1] += lanes.reduce_sum(sum_b)
                moments[gaussian, dimensions + k + 1] += lanes.reduce_sum(squares_b)


@kernel
def add_utterances(
    values: np.ndarray,
    spans: np.ndarray,
    center: np.ndarray,
    table: np.ndarray,
    net: Updates,
    work: Trellis,
    occupied: np.ndarray,
    moments: np.ndarray,
) -> float:
    """Add the occupied [x, x², 1] of the centred frames to `moments`; return the log-likelihood.

    The utterances are the rows `spans` of `values`, longest first, and have at least sixteen
    dimensions. `table` is as in `gmm_kernels`,
    and `occupied` has room for an index of each frame.
    """
    dimensions, log_likelihood = len(center), 0.0
    for first in range(0, len(spans), LANES):
        filled, length = min(LANES, len(spans) - first), spans[first, 1] - spans[first, 0]
        _load_frames(values, spans[first : first + filled], center, work)
        _score(length, dimensions, table, work)
        _forward(length, net, work)
        lanes.store(work.nodes, 0, lanes.broadcast(0.0))
        for lane in range(filled):
            own = spans[first + lane, 1] - spans[first + lane, 0]
            work.nodes[0, lane] = own
            log_likelihood += work.ends[own - 1, 0, lane]
            for t in range(own):
                log_likelihood += work.ends[t, 1, lane]
        _backward(length, dimensions, lanes.load(work.nodes, 0), net, work)
        _add_moments(length, dimensions, work, occupied, moments)
    return log_likelihood
