"""Numba kernels that score tied codebooks, find nearest Gaussians and sum their statistics.

`gaussians` and `work` are the tuples of `scoring.CodebookTables`.
"""

import numpy as np

from ... import lanes
from ...compiled import kernel
from ...lanes import LANES
from .selection import MAX_SAMPLES, SAMPLE_SPACING, sample_count, select_windows
from .window_kernels import BOOK, RANKED, UNROLL, fill_columns, mix_windows, rank_windows

CHUNK = (MAX_SAMPLES - 1) * SAMPLE_SPACING // LANES * LANES
"""The frames that are scored while they are in the processor's cache."""
RANKED_WINDOWS = 12
"""The windows that are ranked before their mixtures are summed."""


@kernel
def score_frames(
    result: np.ndarray,
    frames: np.ndarray,
    runs: np.ndarray,
    gaussians: tuple,
    peaks: np.ndarray,
    weights: np.ndarray,
    kept: int,
    ranks: int,
    beam: float,
    work: tuple,
) -> int:
    """Fill in (frames, states) log-likelihoods, and return the number of windows that took.

    `ranks` is `kept` for `rank_windows`. A finite `beam` selects codebooks, in three phases: the
    samples, the selected windows and the retry.
    """
    center, scales, step, table, precisions, tags = gaussians
    columns, rows, windows, ranked, bits, scratch, sampled, bounds, found, estimates = work
    total, chunks = 0, max(-(-len(frames) // CHUNK), 1)
    chunk = max(-(-len(frames) // (chunks * LANES)), 1) * LANES  # so that the last is not short
    for offset in range(0, len(frames), chunk):
        length = min(chunk, len(frames) - offset)
        padded, scores = -(-length // LANES) * LANES, result[offset : offset + length]
        selecting = beam < np.inf and length > 2 * LANES and len(runs) > 1
        samples = sample_count(length) * selecting
        for n in range(padded):
            rows[n], found[n] = offset + min(n, length - 1), -np.inf
        for n in range(samples):
            bounds[n] = n * length // (samples - 1)
            rows[padded + n] = offset + min(bounds[n], length - 1)
        fill_columns(columns, frames, rows[: padded + samples], center, scales, step)
        for phase in range(3 if selecting else 1):
            count, is_sampling = 0, selecting and phase == 0
            if phase:
                inputs = found, sampled, bounds[:samples], runs, beam
                count = select_windows(windows, scores, inputs, estimates, phase == 2)
            else:
                for start in range(padded * selecting, padded + samples, LANES):
                    for run in range(len(runs)):
                        windows[count, 0], windows[count, 1], count = run, start, count + 1
            for first in range(0, count, RANKED_WINDOWS):
                part = windows[first : min(first + RANKED_WINDOWS, count)]
                wanted = 1 if is_sampling else ranks
                rank_windows(ranked, columns, part, runs, table, precisions, tags, wanted, step > 0)
                if is_sampling:
                    for w in range(len(part)):
                        run, start = part[w, 0], part[w, 1] - padded
                        top = peaks[runs[run, BOOK]] - lanes.as_lanes(ranked)[w, 0]
                        lanes.store(sampled, run * MAX_SAMPLES + start, top)
                else:
                    tagged = ranked, bits, np.int64(tags[-1])
                    mixtures = peaks, weights, kept, ranks == ranked.shape[1], scratch
                    mix_windows(scores, found, tagged, part, runs, mixtures)
            total += count
    return total


@kernel
def find_nearest(
    chosen: np.ndarray,
    distances: np.ndarray,
    frames: np.ndarray,
    books: np.ndarray,
    size: int,
    gaussians: tuple,
    pending: np.ndarray,
    work: tuple,
) -> None:
    """Fill in frame t's nearest Gaussians in codebook `books[t]`, and their distances.

    Frames wait in their codebook's row of `pending`, until they fill a window. A row has the
    codebook's number, a count that starts at 0, and sixteen frames.
    """
    center, scales, step, table, precisions, tags = gaussians
    columns, windows, ranked, bits = work
    for t in range(len(frames) + len(pending)):  # and then each codebook's last window
        book = books[t] if t < len(frames) else t - len(frames)
        count, rows = pending[book, 1], pending[book, 2:]
        if t < len(frames):
            rows[count], pending[book, 1], count = t, count + 1, count + 1
        if count == LANES or (count and t >= len(frames)):
            for i in range(count, LANES):
                rows[i] = rows[count - 1]
            windows[0, 0], windows[0, 1], pending[book, 1] = book, 0, 0
            fill_columns(columns, frames, rows, center, scales, step)
            kept = min(chosen.shape[1], RANKED)
            rank_windows(
                ranked, columns, windows[:1], pending, table, precisions, tags, kept, step > 0
            )
            for k in range(kept):
                for i in range(count):  # NaN may have any tag
                    chosen[rows[i], k] = min(bits[0, k, i] & tags[-1], size - 1)
                    distances[rows[i], k] = ranked[0, k, i]


@kernel
def tabulate(
    means: np.ndarray, shifts: np.ndarray, changed: np.ndarray, gaussians: tuple, shorts: np.ndarray
) -> float:
    """Move the `changed` rows of `means` by their `shifts`, clear those, and update the table.

    `shorts` is the table seen as int16. It returns the greatest constant that it wrote.
    """
    center, scales, step, table, precisions, _ = gaussians
    size, width, greatest = len(means) // len(table), len(center), np.float32(0)
    for n in range(len(changed)):
        g, total = np.uint64(changed[n]), np.float32(0)
        book, member = divmod(changed[n], size)
        group, place = np.uint64(member // UNROLL), member % UNROLL
        for d in range(width):  # the shifts hold the factors for a moment
            means[g, d] = mean = means[g, d] + shifts[g, d]
            negated, precision = center[d] - mean, precisions[book, d]
            total += negated * negated * precision
            quantized = np.rint(negated * scales[d] * np.float32(1 / step))
            shifts[g, d] = quantized if step else negated * precision
        floats, pairs = table[book, group], shorts[book, group]
        for d in range(width):
            if step:  # the bounds matter only until a longer mean has the table made anew
                factor = min(32767, max(-32767, shifts[g, d]))
                pairs[d >> 1, np.uint64(2 * place + (d & 1))] = np.int16(factor)
            else:
                floats[d, np.uint64(place)] = shifts[g, d]
            shifts[g, d] = 0
        floats[-1, place], greatest = total / 2, max(greatest, total / 2)
    return float(greatest)


@kernel
def weighted_sums(
    weights: np.ndarray, codebooks: np.ndarray, chosen: np.ndarray, densities: np.ndarray
) -> np.ndarray:
    """Return (states, frames) sums of the chosen Gaussians' densities, by each state's weights."""
    sums = np.zeros((len(weights), chosen.shape[2]), np.float32)
    for s in range(len(weights)):
        c = codebooks[s]
        for k in range(chosen.shape[1]):
            for t in range(chosen.shape[2]):
                sums[s, t] += weights[s, np.uint32(chosen[c, k, t])] * densities[c, k, t]
    return sums


@kernel
def add_statistics(
    counts: np.ndarray,
    residuals: np.ndarray,
    squares: np.ndarray,
    frames: np.ndarray,
    means: np.ndarray,
    codebooks: np.ndarray,
    states: np.ndarray,
    nearest: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add frame t to Gaussian `nearest[t]` of the codebook of `states[t]`."""
    for t in range(len(frames)):
        c, m, weight = np.uint64(codebooks[states[t]]), np.uint64(nearest[t]), weights[t]
        counts[states[t], m] += weight
        for d in range(frames.shape[1]):
            gap = frames[t, d] - means[c, m, d]
            residuals[c, m, d] += weight * gap
            squares[c, d] += weight * gap * gap
