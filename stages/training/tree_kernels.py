"""The compiled loops of tree building. Moments are rows of [count, sums, sums of squares]."""

import math

import numpy as np

from ..compiled import inlined, kernel

_FACTORS_PER_LOG = 8
_MAX_BITS = 62
"""A split of up to so many labels is noted as an integer, so that it is tried only once."""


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
def _log_likelihood(moments: np.ndarray, floor: np.ndarray, floored: np.ndarray) -> float:
    """As `questions.cluster_log_likelihood`. `floored` gets the variances."""
    width, scale = np.uint64(len(floor)), 1 / moments[0]
    one, total = np.uint64(1), 0.0
    for k in range(width):
        variance = moments[one + width + k] * scale - (moments[one + k] * scale) ** 2
        floored[k] = max(variance, floor[k])
        total += variance / floored[k]
    for start in range(0, len(floor), _FACTORS_PER_LOG):
        product = 1.0
        for k in range(np.uint64(start), np.uint64(min(start + _FACTORS_PER_LOG, len(floor)))):
            product *= floored[k]
        total += math.log(product)
    return -0.5 * moments[0] * total


@inlined
def _add(total: np.ndarray, moments: np.ndarray) -> None:
    for k in range(len(total)):
        total[k] += moments[k]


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
    best, width, label_count = (0.0, 0, 0), moments.shape[1], questions.shape[1]
    total, yes, no, floored = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width)
    label_rows, labels = np.empty(label_count, np.int64), np.empty(label_count, np.int64)
    tried = np.empty(len(questions), np.int64)
    for side in range(3 if len(rows) > 1 else 0):
        sums, count, tries = np.zeros((min(len(rows), label_count), width)), 0, 0
        label_rows[:], total[:] = -1, 0
        for row in rows:
            if label_rows[contexts[row, side]] < 0:
                label_rows[contexts[row, side]], labels[count] = count, contexts[row, side]
                count += 1
            _add(sums[label_rows[contexts[row, side]]], moments[row])
        for i in range(count):
            _add(total, sums[i])
        unsplit = _log_likelihood(total, floor, floored)
        for question in range(len(questions)):
            # Always the part with the first label, so that the same parts give the same sums.
            answers, frames, members = questions[question], 0.0, 0
            for i in range(np.uint64(count)):
                is_member = answers[np.uint64(labels[i])] == answers[labels[0]]
                frames, members = frames + sums[i, 0] * is_member, 2 * members + is_member
            if min(frames, total[0] - frames) < min_frames:
                continue
            repeats = 0
            for i in range(np.uint64(tries if count <= _MAX_BITS else 0)):
                repeats += tried[i] == members
            if repeats:
                continue
            tried[tries], tries, yes[:] = members, tries + 1, 0
            for j in range(count):
                if answers[labels[j]] == answers[labels[0]]:
                    _add(yes, sums[j])
            for k in range(width):
                no[k] = total[k] - yes[k]
            gain = _log_likelihood(yes, floor, floored) + _log_likelihood(no, floor, floored)
            gain = np.rint(1000 * (gain - unsplit)) / 1000
            if gain > best[0]:
                best = gain, side, question
    return best
