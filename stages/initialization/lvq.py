"""Learning vector quantisation of labelled frames. A codebook is (classes, size, dimensions)."""

import numpy as np

from ..compiled import kernel

_VOTERS = 5


def classified_rightly(
    points: np.ndarray, labels: np.ndarray, candidates: np.ndarray, electorate: np.ndarray
) -> np.ndarray:
    """Whether each candidate's class leads among its 5 nearest others. Both hold indices."""
    voters = points[electorate]
    distances = 0.5 * (voters**2).sum(axis=1) - points[candidates] @ voters.T
    distances[candidates[:, None] == electorate] = np.inf
    votes = np.zeros((len(candidates), labels.max() + 1), np.int64)
    rows = np.arange(len(candidates))
    for _ in range(min(_VOTERS, len(electorate) - 1)):
        nearest = distances.argmin(axis=1)
        votes[rows, labels[electorate[nearest]]] += 1
        distances[rows, nearest] = np.inf
    return np.asarray(votes[rows, labels[candidates]] == votes.max(axis=1))


@kernel
def adapt_codebook(
    units: np.ndarray,
    size: int,
    samples: np.ndarray,
    labels: np.ndarray,
    optimised: bool,
    rate: float,
    window: float,
    stabiliser: float,
) -> None:
    """OLVQ1 if `optimised`, else LVQ3 (Kurimo, eqs. 4 and 5), in place on (dimensions, units).

    Unit m is of class m // size.
    """
    count = units.shape[1]
    distances, own_rates = np.empty(count, np.float32), np.full(count, rate)
    for step in range(len(samples)):
        for m in range(count):
            distances[m] = 0
        for d in range(len(units)):
            for m in range(count):
                gap = samples[step, d] - units[d, m]
                distances[m] += gap * gap
        best = second = 0
        least = next_least = np.float32(np.inf)
        for m in range(count):
            if distances[m] < next_least:
                second, next_least = m, distances[m]
                if next_least < least:
                    best, second, least, next_least = second, best, next_least, least
        best_right, second_right = best // size == labels[step], second // size == labels[step]
        sign, gain = 1.0 if best_right else -1.0, rate * (1 - step / len(samples))
        best_gain = second_gain = 0.0
        if optimised:
            best_gain = sign * own_rates[best]
            own_rates[best] = min(own_rates[best] / (1 + best_gain), rate)
        elif best_right and second_right:
            best_gain = second_gain = stabiliser * gain
        elif best_right != second_right and least > next_least * ((1 - window) / (1 + window)) ** 2:
            best_gain, second_gain = sign * gain, -sign * gain
        for d in range(len(units)):
            units[d, best] += best_gain * (samples[step, d] - units[d, best])
            units[d, second] += second_gain * (samples[step, d] - units[d, second])


def lvq3(
    codebook: np.ndarray,
    points: np.ndarray,
    labels: np.ndarray,
    generator: np.random.Generator,
    phases: tuple[tuple[int, float], tuple[int, float]] = ((10, 0.1), (50, 0.03)),
    window: float = 0.3,
    stabiliser: float = 0.1,
) -> np.ndarray:
    """OLVQ1 and then LVQ3, on all classes at once. A phase is (samples a unit, first rate)."""
    size = codebook.shape[1]
    units = codebook.reshape(-1, codebook.shape[2]).T.astype(np.float32, order="C")
    for optimised, (samples, rate) in zip((True, False), phases, strict=True):
        drawn = generator.integers(len(points), size=samples * units.shape[1])
        adapt_codebook(
            units, size, points[drawn], labels[drawn], optimised, rate, window, stabiliser
        )
    return units.T.reshape(codebook.shape)
