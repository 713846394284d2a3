"""The steps of scoring tied codebooks, as Numba kernels.

A distance is half a squared Mahalanobis distance. One codebook's distances are computed for a
window of sixteen frames at once, one in each lane. `columns` holds the frames, a column for each.
A row of `windows` gives a run of states, and the window's first column. A row of `runs` gives up to
sixteen consecutive states of one codebook: see `BOOK`. To be ranked, a distance is tagged: its
lowest bits, `mask`, are replaced by its Gaussian's index.
"""

import numpy as np

from ... import lanes
from ...compiled import inlined, kernel
from ...lanes import LANES, Lanes

BOOK, COLUMN, COUNT, OFFSET, STRIDE = range(5)
"""A run's codebook, first column of the scores, and number of states. Their weights for Gaussian m
lie side by side, from OFFSET + m * STRIDE."""
UNROLL = 10
"""The number of Gaussians whose sums stay in the processor's registers together."""
RANKED = 3
"""The number of nearest Gaussians that are ranked in registers, as the distances are computed."""
INT16_NORM = 32000.0
"""The greatest length of a vector of int16. The product of two such vectors fits int32."""


@kernel
def fill_columns(
    columns: np.ndarray,
    frames: np.ndarray,
    rows: np.ndarray,
    center: np.ndarray,
    scales: np.ndarray,
    step: float,
) -> None:
    """Centre and scale `frames[rows]` into `columns`, which has three more rows than dimensions.

    `rows` fills whole windows. In each it rises, and may then repeat its last value as padding.
    Given the `step` in which the means are quantised, it quantises each frame too. The rows are
    then pairs of int16, followed by the unit of their products and by half the squared length.
    """
    width, stride = len(center), columns.shape[1]
    for start in range(0, len(rows), LANES):
        if (
            width >= LANES
            and rows[start + LANES - 2] + 1 == rows[start + LANES - 1] == rows[start] + LANES - 1
        ):
            for tile in range(0, width, LANES):
                k = min(tile, width - LANES)
                source, target = rows[start] * width + k, k * stride + start
                lanes.transpose(frames, source, width, columns, target, stride)
        else:
            for n in range(start, start + LANES):
                t = np.uint64(rows[np.uint64(n)])
                for k in range(width):
                    columns[k, np.uint64(n)] = frames[t, k]
        square = lanes.broadcast(1e-10)
        for k in range(width):
            x = (lanes.load(columns, k * stride + start) - center[k]) * scales[k]
            lanes.store(columns, k * stride + start, x)
            square += x * x
        if step:
            gain, place = INT16_NORM / lanes.sqrt(square), start
            lanes.store(columns, width * stride + start, lanes.broadcast(0))
            for k in range(0, width, 2):  # the maximum replaces NaN
                a = lanes.maximum(lanes.load(columns, k * stride + start) * gain, -32767)
                b = lanes.maximum(lanes.load(columns, (k + 1) * stride + start) * gain, -32767)
                lanes.store(columns, place, lanes.pack_pairs(a, b))
                place += stride
            lanes.store(columns, place, step / gain)
            lanes.store(columns, place + stride, square * 0.5)


@inlined
def _insert(best: tuple, new: Lanes) -> tuple:
    """Return the least three of `new` and the sorted three `best`."""
    first, new = lanes.minimum(best[0], new), lanes.maximum(best[0], new)
    second, new = lanes.minimum(best[1], new), lanes.maximum(best[1], new)
    return first, second, lanes.minimum(best[2], new)


@kernel
def rank_windows(
    ranked: np.ndarray,
    columns: np.ndarray,
    windows: np.ndarray,
    runs: np.ndarray,
    table: np.ndarray,
    precisions: np.ndarray,
    tags: np.ndarray,
    kept: int,
    is_quantized: bool,
) -> None:
    """Put each window's `kept` least tagged distances first in `ranked`, (windows, rows, lanes).

    Up to `RANKED` come in order. For more, `ranked` needs a row for each Gaussian of `table`, which
    is (codebooks, groups, factors, UNROLL): factors for the rows of `columns`, and last a constant.
    `tags` counts from 0 to the mask.
    """
    steps, stride, size = table.shape[2] - 1, columns.shape[1], table.shape[1] * UNROLL
    mask, out, add = tags[-1], lanes.as_lanes(ranked), lanes.add_pair_products
    for w in range(len(windows)):
        book, start = np.uint64(runs[windows[w, 0], BOOK]), windows[w, 1]
        unit, common = lanes.broadcast(1), lanes.broadcast(0)
        if is_quantized:
            unit = lanes.load(columns, start + steps * stride)
            common = lanes.load(columns, start + (steps + 1) * stride)
        else:
            for k in range(steps):
                x = lanes.load(columns, start + k * stride)
                common += x * x * (np.float32(0.5) * precisions[book, k])
        best = lanes.broadcast(3e38), lanes.broadcast(3e38), lanes.broadcast(3e38)
        loser = best[0]  # of the farther in each pair, only the nearest can be among the three
        for group in range(table.shape[1]):
            y = table[book, group]
            a = b = c = d = e = f = g = h = i = j = lanes.broadcast(0)
            if is_quantized:
                for k in range(steps):
                    x = lanes.load(columns, start + k * stride)
                    a, b, c = add(a, x, y[k, 0]), add(b, x, y[k, 1]), add(c, x, y[k, 2])
                    d, e, f = add(d, x, y[k, 3]), add(e, x, y[k, 4]), add(f, x, y[k, 5])
                    g, h, i = add(g, x, y[k, 6]), add(h, x, y[k, 7]), add(i, x, y[k, 8])
                    j = add(j, x, y[k, 9])
            else:
                for k in range(steps):
                    x = lanes.load(columns, start + k * stride)
                    a, b, c, d = a + x * y[k, 0], b + x * y[k, 1], c + x * y[k, 2], d + x * y[k, 3]
                    e, f, g, h = e + x * y[k, 4], f + x * y[k, 5], g + x * y[k, 6], h + x * y[k, 7]
                    i, j = i + x * y[k, 8], j + x * y[k, 9]
            for pair, (p, q) in enumerate(((a, b), (c, d), (e, f), (g, h), (i, j))):
                if is_quantized:
                    p, q = lanes.from_int32(p), lanes.from_int32(q)
                n, m = 2 * pair, group * UNROLL + 2 * pair
                p = p * unit + (common + y[np.uint64(steps), n])
                q = q * unit + (common + y[np.uint64(steps), n + 1])
                p = lanes.with_low_bits(p, mask, tags[np.uint64(m)])
                q = lanes.with_low_bits(q, mask, tags[np.uint64(m + 1)])
                if kept > RANKED:
                    out[w, m], out[w, m + 1] = p, q
                best = _insert(best, lanes.minimum(p, q))
                loser = lanes.minimum(loser, lanes.maximum(p, q))
        if kept <= RANKED:
            out[w, 0], out[w, 1], out[w, 2] = _insert(best, loser)
        elif kept < size:
            for n in range(1, size):
                new = out[w, n]
                for k in range(min(n, kept)):
                    out[w, k], new = lanes.minimum(out[w, k], new), lanes.maximum(out[w, k], new)
                out[w, n] = new


@kernel
def mix_windows(
    result: np.ndarray,
    found: np.ndarray,
    tagged: tuple,
    windows: np.ndarray,
    runs: np.ndarray,
    mixtures: tuple,
) -> None:
    """Write each window's log-likelihoods into `result`, (frames, states), from `kept` distances.

    `bits` is `ranked` seen as int32. `found` is raised to each frame's greatest log density. With
    `is_all`, the distances are of all Gaussians in order. `scratch` has `kept` + 20 vectors for
    each window. Each step goes through all windows, so that none waits for the last one's stores.
    """
    ranked, bits, mask = tagged
    peaks, weights, kept, is_all, scratch = mixtures
    distances, work = lanes.as_lanes(ranked), lanes.as_lanes(scratch)
    width, room, first_sum = result.shape[1], scratch.shape[1] * LANES, (kept + 3) * LANES
    for w in range(len(windows)):
        start, least = windows[w, 1], distances[w, 0]
        for k in range(1, kept if kept > RANKED else 1):
            least = lanes.minimum(distances[w, k], least)
        work[w, 0] = top = peaks[runs[windows[w, 0], BOOK]] - least
        lanes.store(found, start, lanes.maximum(lanes.load(found, start), top))
        work[w, 2] = work[w, 3] = lanes.broadcast(0)
        for k in range(kept):
            work[w, k + 1] = lanes.exp(least - distances[w, k])
    # The states lie in the lanes here. The frames' sums are packed, to need few logarithms.
    for w in range(len(windows)):
        run, sums, densities = runs[windows[w, 0]], w * room + first_sum, scratch[w, 1:]
        count, offset, stride = run[COUNT], run[OFFSET], run[STRIDE]
        if kept <= RANKED:
            for i in range(LANES):
                a = lanes.load(weights, offset + (bits[w, 0, i] & mask) * stride) * densities[0, i]
                b = lanes.load(weights, offset + (bits[w, 1, i] & mask) * stride) * densities[1, i]
                c = lanes.load(weights, offset + (bits[w, 2, i] & mask) * stride) * densities[2, i]
                lanes.store(scratch, sums + i * count, a + b + c)
        elif is_all:
            for s in range(count):
                a = lanes.broadcast(0)
                for k in range(kept):
                    a += work[w, k + 1] * weights[np.uint64(offset + k * stride + s)]
                work[w, kept + 1] = a
                for i in range(LANES):
                    row, lane = divmod(i * count + s, LANES)
                    densities[kept + 2 + row, lane] = densities[kept, i]
        else:
            for i in range(LANES):
                a = lanes.broadcast(0)
                for k in range(kept):
                    place = offset + (bits[w, k, i] & mask) * stride
                    a += lanes.load(weights, place) * densities[k, i]
                lanes.store(scratch, sums + i * count, a)
    for w in range(len(windows)):
        for row in range(runs[windows[w, 0], COUNT]):
            work[w, np.uint64(kept + 3 + row)] = lanes.log(work[w, np.uint64(kept + 3 + row)])
    for w in range(len(windows)):
        run, start = runs[windows[w, 0]], windows[w, 1]
        count, place = run[COUNT], start * width + run[COLUMN]
        for i in range(min(LANES, len(result) - start)):
            logs = lanes.load(scratch, w * room + first_sum + i * count)
            lanes.store_first(result, place + i * width, logs + scratch[w, 0, i], count)
