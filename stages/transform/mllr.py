"""MLLR of the means, with a regression class per unit (Leggetter and Woodland, 1995)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..hmm.emission import Occupancy
from ..hmm.gmm import GaussianMixtures
from ..hmm.topology import Topology
from .moments import weighted_outers, with_ones

_PRIOR_FRAMES, _FOLDS = 500.0, 5


class MllrEstimator:
    """Adapts GMM means to one speaker by MLLR, with statistics under the GMMs `target`.

    A prior of many frames pulls each unit's transform towards the identity. The speaker's
    utterances are divided into folds, and each fold's model is estimated from the others. A model
    that had learned an utterance's errors would only repeat them.
    """

    def __init__(self, target: GaussianMixtures, topology: Topology) -> None:
        self._target = target
        units = topology.unit_of_state[target.state_of_gaussian]
        self._classes = [np.flatnonzero(units == unit) for unit in np.unique(units)]
        self._prior = np.zeros(len(units))
        for rows in self._classes:
            self._prior[rows] = _PRIOR_FRAMES * target.weights[rows] / target.weights[rows].sum()

    def __call__(
        self,
        gmm: GaussianMixtures,
        utterances: Sequence[np.ndarray],
        occupancies: Sequence[Occupancy | None],
    ) -> list[GaussianMixtures]:
        """Return, for each utterance, `gmm` with the mean shifts estimated for `target`."""
        target, folds = self._target, min(_FOLDS, len(utterances))
        statistics = np.array([target.new_statistics() for _ in range(folds)])
        for number, (frames, occupancy) in enumerate(zip(utterances, occupancies, strict=True)):
            if occupancy:
                target.accumulate(statistics[number % folds], frames, occupancy)
        total = statistics.sum(axis=0)
        adapted = [replace(gmm, means=gmm.means + self._shifts(total - s)) for s in statistics]
        return [adapted[number % folds] for number in range(len(utterances))]

    def _shifts(self, statistics: np.ndarray) -> np.ndarray:
        counts, residuals, _ = self._target.centered_statistics(statistics)
        shifts = np.zeros_like(residuals)
        for rows in self._classes:
            means, variances = self._target.means[rows], self._target.variances[rows]
            inputs = with_ones(means - means.mean(axis=0))
            prior = self._prior[rows, None]
            squares = weighted_outers(inputs, (counts[rows] + prior) / variances)
            # A unit may have fewer Gaussians than the regression has coefficients.
            diagonal = np.arange(len(squares))
            squares[:, diagonal, diagonal] += 0.1 * (prior / variances).T @ variances
            linear = (residuals[rows] / variances).T @ inputs
            shifts[rows] = inputs @ np.linalg.solve(squares, linear[:, :, None])[:, :, 0].T
        return shifts
