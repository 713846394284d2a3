"""Codebook selection: sample frames tell which codebooks are worth scoring between them."""

import numpy as np

from ... import lanes
from ...compiled import inlined, kernel
from ...lanes import LANES
from .window_kernels import COLUMN

SAMPLE_SPACING = 4
"""The usual distance between sample frames. It is never over 5, the states of a phoneme."""
MAX_SAMPLES = 64
"""The sample frames of one chunk, each of which has a bit of an int64."""


@inlined
def sample_count(frames: int) -> int:
    """Return the number of samples for a chunk, which fills whole windows."""
    usual, least = frames // SAMPLE_SPACING + LANES // 2, -(-frames // (SAMPLE_SPACING + 1)) + LANES
    return max(usual, least) // LANES * LANES


@kernel
def select_windows(
    windows: np.ndarray, result: np.ndarray, inputs: tuple, estimates: np.ndarray, is_retry: bool
) -> int:
    """List the `windows` to score, and return their number.

    `sampled` is each run's greatest log density at the frames `bounds`, and has a row to spare. A
    run is scored between two samples if it is within `beam` of the best at either, and `result` is
    filled with estimates. The retry lists the other runs, between samples where the best that was
    `found` for some frame is a beam below the best at both.
    """
    found, sampled, bounds, runs, beam = inputs
    samples, width, best, count, doubtful = len(bounds), result.shape[1], sampled[len(runs)], 0, 0
    for n in range(0, samples, LANES):
        top = lanes.broadcast(-np.inf)
        for r in range(len(runs)):
            top = lanes.maximum(top, lanes.load(sampled, r * MAX_SAMPLES + n))
        lanes.store(best, n, top)
    for n in range(samples - 1):
        if is_retry:
            limit = min(best[n], best[n + 1]) - beam
            for t in range(bounds[n], bounds[n + 1]):
                doubtful |= int(not found[np.uint64(t)] >= limit) << n
            continue
        for r in range(len(runs)):
            mean = np.float32(0.5) * (sampled[r, n] + sampled[r, n + 1])
            lanes.store(estimates, runs[r, COLUMN], lanes.broadcast(mean))
        for t in range(bounds[n], bounds[n + 1]):
            for s in range(0, width, LANES):
                lanes.store_first(result, t * width + s, lanes.load(estimates, s), width - s)
    for r in range(len(runs) if doubtful or not is_retry else 0):
        near, start = 0, 0  # `near` and `doubtful` have a bit for each interval
        for n in range(samples):
            near |= int(not sampled[r, n] < best[n] - np.float32(beam)) << n
        near |= near >> 1
        chosen = doubtful & ~near if is_retry else near
        for n in range(samples - 1 if chosen else 0):
            if chosen >> n & 1 and start < bounds[n + 1]:
                windows[count, 0], windows[count, 1] = r, max(start, bounds[n])
                count, start = count + 1, windows[count, 1] + LANES
    return count
