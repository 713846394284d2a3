"""The compiled loops over frames whose states are known: GMM statistics and the best Gaussians.

The table and `first` are those of `gmm_kernels`. The frames are sorted by state, so that sixteen of
them share each Gaussian's coefficients: state s has the rows `rows[bounds[s]:bounds[s + 1]]` of
`values`. The work arrays come from `lanes.aligned_zeros`:

- `gathered` is `CHUNK` centred frames, each padded to whole vectors.
- `scratch` has a row for each of those columns and each Gaussian of a state, and eleven more.
- `posteriors` has `CHUNK` columns, and a row for each Gaussian of a state and three more.
"""

import numpy as np

from .. import lanes
from ..compiled import inlined, kernel
from ..lanes import LANES
from ..prefetch import prefetch
from .gmm_kernels import block_rows, score_gaussians

CHUNK = 8 * LANES
"""So many of a state's frames are summed in float32, before they join the float64 statistics."""
_PREFETCH_FRAMES = 24


@kernel
def sort_by_state(
    starts: np.ndarray, durations: np.ndarray, states: np.ndarray, weights: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort runs of frames by state, of which there are `count`. Returns bounds, rows and weights.

    The weights have a spare vector at their end.
    """
    bounds = np.zeros(count + 2, np.int64)
    for run in range(len(states)):
        bounds[states[run] + 2] += durations[run]
    for state in range(count):
        bounds[state + 2] += bounds[state + 1]
    rows, row_weights = np.empty(bounds[-1], np.int64), np.zeros(bounds[-1] + LANES, np.float32)
    for run in range(len(states)):
        at, row = np.uint64(bounds[states[run] + 1]), starts[run]
        bounds[states[run] + 1] += durations[run]
        while row < starts[run] + durations[run]:
            rows[at], row_weights[at] = row, weights[run]
            at, row = at + np.uint64(1), row + 1
    return bounds, rows, row_weights


@inlined
def _gather(
    values: np.ndarray,
    centre: np.ndarray,
    rows: np.ndarray,
    start: int,
    end: int,
    gathered: np.ndarray,
    to: int,
    scratch: np.ndarray,
) -> None:
    """Centre up to sixteen frames into `gathered` from row `to`, and into `scratch` as a block."""
    dimensions, width = values.shape[1], gathered.shape[1]
    for entry in range(start, min(start + LANES, end)):
        source, target = rows[np.uint64(entry)] * dimensions, (to + entry - start) * width
        ahead = rows[np.uint64(min(entry + _PREFETCH_FRAMES, len(rows) - 1))] * dimensions
        prefetch(values, ahead + dimensions - 1)
        if dimensions < LANES:
            for k in range(dimensions):
                gathered[to + entry - start, k] = values[rows[entry], k] - centre[k]
            continue
        for column in range(0, dimensions, LANES):
            k = min(column, dimensions - LANES)  # the last sixteen overlap those before
            prefetch(values, ahead + column)
            x = lanes.load(values, source + k) - lanes.load(centre, k)
            lanes.store(gathered, target + k, x)
    for column in range(0, width, LANES):
        lanes.transpose_quads(gathered, to * width + column, width, scratch, column * LANES, LANES)


@inlined
def _add_moments(
    statistics: np.ndarray,
    begin: int,
    end: int,
    dimensions: int,
    gathered: np.ndarray,
    count: int,
    posteriors: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add `count` gathered frames and their squares to the Gaussians `begin` to `end`."""
    width, sums = gathered.shape[1], lanes.as_lanes(scratch)
    for m in range(0, end - begin, 4):
        rows = np.uint64(m), np.uint64(m + 1), np.uint64(m + 2), np.uint64(m + 3)
        for k in range(0, width, LANES):
            a = b = c = d = aa = bb = cc = dd = lanes.broadcast(0.0)
            for i in range(np.uint64(count)):
                x = lanes.load(gathered, np.int64(i) * width + k)
                p, q = posteriors[rows[0], i], posteriors[rows[1], i]
                r, s = posteriors[rows[2], i], posteriors[rows[3], i]
                a, b, c, d = a + x * p, b + x * q, c + x * r, d + x * s
                x *= x
                aa, bb, cc, dd = aa + x * p, bb + x * q, cc + x * r, dd + x * s
            sums[0], sums[1], sums[2], sums[3] = a, b, c, d
            sums[4], sums[5], sums[6], sums[7] = aa, bb, cc, dd
            for j in range(min(4, end - begin - m)):
                at = (begin + m + j) * statistics.shape[1] + k
                if at + dimensions + LANES <= statistics.size:  # the padding adds zeros
                    lanes.add_to(statistics, at, sums[j])
                    lanes.add_to(statistics, at + dimensions, sums[4 + j])
                    continue
                for lane in range(min(LANES, dimensions - k)):
                    statistics[begin + m + j, k + lane] += scratch[j, lane]
                    statistics[begin + m + j, dimensions + k + lane] += scratch[4 + j, lane]


@kernel
def accumulate_frames(
    statistics: np.ndarray,
    values: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    bounds: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    gathered: np.ndarray,
    scratch: np.ndarray,
    posteriors: np.ndarray,
) -> float:
    """Accumulate each frame's [x, x², 1] in its state's Gaussians, by their posteriors.

    Few states are occupied in a frame, so this beats a dense matrix product. Returns the weighted
    sum of the log-likelihoods.
    """
    dimensions, scores, log_likelihood = len(centre), lanes.as_lanes(scratch), 0.0
    base = block_rows(dimensions)
    for state in range(len(first) - 1):
        begin, end = first[state], first[state + 1]
        gaussians = range(np.uint64(base), np.uint64(base + end - begin))
        for chunk in range(bounds[state], bounds[state + 1], CHUNK):
            stop = min(chunk + CHUNK, bounds[state + 1])
            for start in range(chunk, stop, LANES):
                _gather(values, centre, rows, start, stop, gathered, start - chunk, scratch)
                score_gaussians(table, begin, end, dimensions, scratch, base)
                peak, total = scores[base], lanes.broadcast(0.0)
                for m in gaussians:
                    peak = lanes.maximum(peak, scores[m])
                for m in gaussians:
                    scores[m] = lanes.exp(scores[m] - peak)
                    total += scores[m]
                scores[0] = lanes.load(weights, start)
                if stop - start < LANES:
                    scratch[0, stop - start :] = 0
                log_likelihood += lanes.reduce_sum(scores[0] * (peak + lanes.log(total)))
                scale = scores[0] / total
                for j in range(end - begin):
                    shares = scores[np.uint64(base + j)] * scale
                    lanes.store(posteriors, j * CHUNK + start - chunk, shares)
            for j in range(end - begin):
                total = lanes.broadcast(0.0)
                for i in range(0, stop - chunk, LANES):
                    total += lanes.load(posteriors, j * CHUNK + i)
                statistics[begin + j, 2 * dimensions] += lanes.reduce_sum(total)
            count = stop - chunk
            _add_moments(statistics, begin, end, dimensions, gathered, count, posteriors, scratch)
    return log_likelihood


@kernel
def choose_gaussians(
    values: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    bounds: np.ndarray,
    rows: np.ndarray,
    gathered: np.ndarray,
    scratch: np.ndarray,
) -> np.ndarray:
    """Return each frame's most likely Gaussian in its state. `rows` holds each frame once."""
    dimensions, best = len(centre), np.empty(len(rows), np.int64)
    base = block_rows(dimensions)
    for state in range(len(first) - 1):
        begin, end, stop = first[state], first[state + 1], bounds[state + 1]
        for start in range(bounds[state], stop, LANES):
            _gather(values, centre, rows, start, stop, gathered, 0, scratch)
            score_gaussians(table, begin, end, dimensions, scratch, base)
            for i in range(np.uint64(min(LANES, stop - start))):
                top, peak = 0, scratch[base, i]
                for m in range(1, end - begin):
                    score = scratch[np.uint64(base + m), i]
                    top, peak = m if score > peak else top, max(score, peak)
                best[rows[start + np.int64(i)]] = begin + top
    return best
