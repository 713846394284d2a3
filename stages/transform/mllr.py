"""Moves a model's means to one speaker, by MLLR for each unit (Leggetter and Woodland, 1995)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..hmm.emission import Occupancy
from ..hmm.gmm import GaussianMixtures
from ..hmm.topology import Topology
from .moments import weighted_outers, with_ones

_PRIOR_FRAMES, _FOLDS = 500.0, 5


class MllrEstimator:
    """Each unit's regression is drawn to no change, as if by many of its own frames.

    The speaker's utterances are dealt into folds, and each fold's model learns from the others.
    A model that had learned an utterance's errors would only repeat them.
    """

    def __init__(self, target: GaussianMixtures, topology: Topology) -> None:
        self._target = target
        units = topology.unit_of_state[target.state_of_gaussian]
        self._classes = [np.flatnonzero(units == unit) for unit in np.unique(units)]
        self._prior = np.zeros(len(units))
        for own in self._classes:
            self._prior[own] = _PRIOR_FRAMES * target.weights[own] / target.weights[own].sum()

    def __call__(
        self,
        gmm: GaussianMixtures,
        utterances: Sequence[np.ndarray],
        occupancies: Sequence[Occupancy | None],
    ) -> list[GaussianMixtures]:
        """For each utterance, `mixtures` with the moves that the target's means would make."""
        target, folds = self._target, min(_FOLDS, len(utterances))
        statistics = np.array([target.new_statistics() for _ in range(folds)])
        for number, (frames, occupancy) in enumerate(zip(utterances, occupancies, strict=True)):
            if occupancy:
                target.accumulate(statistics[number % folds], frames, occupancy)
        total = statistics.sum(axis=0)
        moved = [replace(gmm, means=gmm.means + self._moves(total - own)) for own in statistics]
        return [moved[number % folds] for number in range(len(utterances))]

    def _moves(self, statistics: np.ndarray) -> np.ndarray:
        counts, residuals, _ = self._target.centered_statistics(statistics)
        moves = np.zeros_like(residuals)
        for own in self._classes:
            means, variances = self._target.means[own], self._target.variances[own]
            rows = with_ones(means - means.mean(axis=0))
            squares = weighted_outers(rows, (counts[own] + self._prior[own, None]) / variances)
            # A unit may have fewer Gaussians than the regression has coefficients.
            size = np.arange(len(squares))
            squares[:, size, size] += 0.1 * (self._prior[own, None] / variances).T @ variances
            linear = (residuals[own] / variances).T @ rows
            moves[own] = rows @ np.linalg.solve(squares, linear[:, :, None])[:, :, 0].T
        return moves
