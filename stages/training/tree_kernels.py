"""The compiled loops of tree building. Moments are rows of [count, sums, sums of squares]."""

import math

import numpy as np

from ..compiled import kernel

_FACTORS_PER_LOG = 8


@kernel
def add_moments(
    moments: np.ndarray, owners: np.ndarray, values: np.ndarray, rows: np.ndarray
) -> None:
    """Add each frame `values[rows[t]]` to the moments of row `owners[t]`."""
    width = values.shape[1]
    for t in range(len(rows)):
        sums, frame = moments[owners[t]], values[rows[t]]
        sums[0] += 1
        for k in range(np.uint64(width)):
            value = np.float64(frame[k])
            sums[np.uint64(1) + k] += value
            sums[np.uint64(1 + width) + k] += value * value


@kernel
def _log_likelihood(moments: np.ndarray, floor: np.ndarray) -> float:
    """As `questions.cluster_log_likelihood`."""
    width, scale, total = len(floor), 1 / moments[0], 0.0
    for start in range(0, width, _FACTORS_PER_LOG):
        product = 1.0
        for k in range(start, min(start + _FACTORS_PER_LOG, width)):
            variance = moments[1 + width + k] * scale - (moments[1 + k] * scale) ** 2
            product *= max(variance, floor[k])
            total += 1.0 if variance >= floor[k] else variance / floor[k]
        total += math.log(product)
    return -0.5 * moments[0] * total


@kernel
def find_best_split(
    rows: np.ndarray,
    contexts: np.ndarray,
    moments: np.ndarray,
    questions: np.ndarray,
    floor: np.ndarray,
    min_frames: float,
) -> tuple[float, int, int]:
    """Return the gain, context position and question of the best split of these rows.

    Each part must have `min_frames` or more. Gains are rounded, and the first of equal ones wins,
    so the order of sums decides nothing.
    """
    best, width = (0.0, 0, 0), moments.shape[1]
    yes, no = np.empty(width), np.empty(width)
    for side in range(3 if len(rows) > 1 else 0):
        label_rows, labels = np.full(questions.shape[1], -1), np.empty(questions.shape[1], np.int64)
        sums, count = np.zeros((min(len(rows), len(label_rows)) + 1, width)), 0
        for row in rows:
            if label_rows[contexts[row, side]] < 0:
                label_rows[contexts[row, side]], labels[count] = count, contexts[row, side]
                count += 1
            for k in range(width):
                sums[label_rows[contexts[row, side]], k] += moments[row, k]
                sums[-1, k] += moments[row, k]
        total = sums[-1]
        unsplit = _log_likelihood(total, floor)
        for question in range(len(questions)):
            answers, frames = questions[question], 0.0
            for i in range(count):
                frames += sums[i, 0] * answers[labels[i]]
            if min(frames, total[0] - frames) < min_frames:
                continue
            # Always the part with the first label, so that the same parts give the same sums.
            yes[:] = 0
            for i in range(count):
                if answers[labels[i]] == answers[labels[0]]:
                    for k in range(width):
                        yes[k] += sums[i, k]
            for k in range(width):
                no[k] = total[k] - yes[k]
            gain = _log_likelihood(yes, floor) + _log_likelihood(no, floor) - unsplit
            gain = np.rint(1000 * gain) / 1000
            if gain > best[0]:
                best = gain, side, question
    return best
