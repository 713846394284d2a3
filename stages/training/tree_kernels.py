"""Compiled loops of the context trees. Moments are rows of [count, sums, sums of squares]."""

import math

import numpy as np

from ..compiled import kernel

_FACTORS_A_LOG = 8


@kernel
def add_moments(
    moments: np.ndarray, owners: np.ndarray, values: np.ndarray, rows: np.ndarray
) -> None:
    width = values.shape[1]
    for t in range(len(rows)):
        own, frame = moments[owners[t]], values[rows[t]]
        own[0] += 1
        for k in range(np.uint64(width)):
            value = np.float64(frame[k])
            own[np.uint64(1) + k] += value
            own[np.uint64(1 + width) + k] += value * value


@kernel
def _fit(moments: np.ndarray, floor: np.ndarray) -> float:
    """As `questions.fit_of`."""
    width, share, total = len(floor), 1 / moments[0], 0.0
    for start in range(0, width, _FACTORS_A_LOG):
        product = 1.0
        for k in range(start, min(start + _FACTORS_A_LOG, width)):
            variance = moments[1 + width + k] * share - (moments[1 + k] * share) ** 2
            product *= max(variance, floor[k])
            total += 1.0 if variance >= floor[k] else variance / floor[k]
        total += math.log(product)
    return -0.5 * moments[0] * total


@kernel
def best_split(
    rows: np.ndarray,
    contexts: np.ndarray,
    moments: np.ndarray,
    questions: np.ndarray,
    floor: np.ndarray,
    least: float,
) -> tuple[float, int, int]:
    """The gain, side and question that part these rows best, with `least` frames in each part.

    Gains are rounded, and of equal ones the first counts, so the order of sums chooses nothing.
    """
    best, width = (0.0, 0, 0), moments.shape[1]
    yes, no = np.empty(width), np.empty(width)
    for side in range(3 if len(rows) > 1 else 0):
        places, labels = np.full(questions.shape[1], -1), np.empty(questions.shape[1], np.int64)
        sums, count = np.zeros((min(len(rows), len(places)) + 1, width)), 0
        for row in rows:
            if places[contexts[row, side]] < 0:
                places[contexts[row, side]], labels[count] = count, contexts[row, side]
                count += 1
            for k in range(width):
                sums[places[contexts[row, side]], k] += moments[row, k]
                sums[-1, k] += moments[row, k]
        total = sums[-1]
        whole = _fit(total, floor)
        for question in range(len(questions)):
            answers, frames = questions[question], 0.0
            for i in range(count):
                frames += sums[i, 0] * answers[labels[i]]
            if min(frames, total[0] - frames) < least:
                continue
            # Always the part with the first label, so that the same parts give the same sums.
            yes[:] = 0
            for i in range(count):
                if answers[labels[i]] == answers[labels[0]]:
                    for k in range(width):
                        yes[k] += sums[i, k]
            for k in range(width):
                no[k] = total[k] - yes[k]
            gain = np.rint(1000 * (_fit(yes, floor) + _fit(no, floor) - whole)) / 1000
            if gain > best[0]:
                best = gain, side, question
    return best
