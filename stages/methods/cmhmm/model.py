"""The CMHMM's models of how a frame's mixture weights depend on the frame before."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ...hmm.emission import Scorer
from ...hmm.gmm import GaussianMixtures
from ...reprs import ShortRepr
from ...validation import Rules, is_array
from ..filters.model import FilteredMixtures


class MixtureWeightModel(Protocol):
    """A frozen dataclass that predicts a state's mixture weights from its predecessor's."""

    @property
    def quadratic(self) -> bool:
        """Whether log weights are quadratic in the predecessor's posteriors, or weights linear."""

    @property
    def parameter_count(self) -> int:
        """The number of its trained parameters."""

    def terms(
        self, mixtures: GaussianMixtures, source: int, target: int, scale: float, dependence: float
    ) -> np.ndarray:
        """(terms, target's Gaussians) coefficients of the source state's posteriors.

        If quadratic, the terms are their products in the order of `np.tril_indices`.
        """


def mixture_density(emission: Scorer) -> GaussianMixtures | FilteredMixtures:
    """The emission model, if each of its states has one Gaussian mixture, as the CMHMM needs."""
    if not isinstance(emission, GaussianMixtures | FilteredMixtures):
        raise ValueError(
            f"the CMHMM needs one Gaussian mixture in each state, not {type(emission).__name__}"
        )
    return emission


def gaussian_mixtures(emission: Scorer) -> GaussianMixtures:
    """The GMMs of such an emission model, without any learned filters."""
    density = mixture_density(emission)
    return density.mixtures if isinstance(density, FilteredMixtures) else density


def check_scales(acoustic_scale: float, dependence: float) -> None:
    """Raise a ValueError if a scale factor of the CMHMM is out of range."""
    if not 0 < acoustic_scale <= 1:
        raise ValueError(f"acoustic_scale must lie in (0, 1], not at {acoustic_scale}")
    if not dependence >= 0:
        raise ValueError(f"dependence must be at least 0, not {dependence}")


def gaussians_of(mixtures: GaussianMixtures, state: int) -> slice:
    """The rows of a state's Gaussians."""
    return slice(mixtures.first[state], mixtures.first[state + 1])


def scaled_weights(mixtures: GaussianMixtures, state: int, scale: float) -> np.ndarray:
    """A state's weights under the acoustic scale (Windmann, eqs. 7 and 24)."""
    weights = mixtures.weights[gaussians_of(mixtures, state)] ** scale
    return weights / weights.sum()


@dataclass(frozen=True)
class MixtureTransitions(ShortRepr):
    """A table of P(Gaussian | previous Gaussian) for each (previous state, state) in `pairs`.

    `probabilities[i]` has a row for each Gaussian of the previous state, and is padded with zeros.
    A pair that is not listed uses its state's weights.
    """

    pairs: np.ndarray
    probabilities: np.ndarray

    quadratic = False

    @property
    def parameter_count(self) -> int:
        return int(np.count_nonzero(self.probabilities))

    @cached_property
    def _blocks(self) -> dict[tuple[int, ...], np.ndarray]:
        return dict(zip(map(tuple, self.pairs.tolist()), self.probabilities, strict=True))

    def terms(
        self, mixtures: GaussianMixtures, source: int, target: int, scale: float, dependence: float
    ) -> np.ndarray:
        """Windmann, eq. 16, where `dependence` equals `scale`."""
        weights = mixtures.weights[gaussians_of(mixtures, target)]
        rows = len(mixtures.weights[gaussians_of(mixtures, source)])
        table = np.tile(weights**scale, (rows, 1))
        if (block := self._blocks.get((source, target))) is not None:
            table *= (block[:rows, : len(weights)] / weights) ** dependence
        return table / table.sum(axis=1, keepdims=True)

    def validation_rules(self) -> Rules:
        yield (
            self.pairs.ndim == 2 and self.probabilities.ndim == 3,
            "a table for each pair of states",
        )


@dataclass(frozen=True)
class PredictedMixtures(ShortRepr):
    """Mixture weights from the frame that an SLDM predicts. `regimes[q, s]` is P(s | q)."""

    matrices: np.ndarray
    offsets: np.ndarray
    regimes: np.ndarray

    quadratic = True

    @property
    def parameter_count(self) -> int:
        return self.matrices.size + self.offsets.size + self.regimes.size

    def predict(self, previous: np.ndarray, state: int) -> np.ndarray:
        """The frame that is expected in a state after each row (Windmann, eq. 25, second line)."""
        shares = self.regimes[state]
        return previous @ np.tensordot(shares, self.matrices, 1).T + shares @ self.offsets

    def terms(
        self, mixtures: GaussianMixtures, source: int, target: int, scale: float, dependence: float
    ) -> np.ndarray:
        """Windmann, eq. 25, where `dependence` equals `scale`.

        The predicted frame is linear in the posteriors, which sum to 1. So its log density is a
        quadratic form in them, and the search never has to form the frame.
        """
        gaussians = gaussians_of(mixtures, target)
        predicted = self.predict(mixtures.means[gaussians_of(mixtures, source)], target)
        variances = mixtures.variances[gaussians]
        distances = (predicted - mixtures.means[gaussians, None]) / np.sqrt(variances[:, None])
        forms = distances @ distances.transpose(0, 2, 1)
        forms += np.log(variances).sum(axis=1)[:, None, None]
        forms = np.log(mixtures.weights[gaussians, None, None]) - 0.5 * dependence * forms
        rows, columns = np.tril_indices(len(predicted))
        terms = (forms[:, rows, columns] * np.where(rows == columns, 1, 2)).T
        return terms - terms.max(axis=1, keepdims=True)  # the same for every Gaussian

    def validation_rules(self) -> Rules:
        yield is_array(self.offsets, (None, None)), "an offset for each regime"
        regimes, size = self.offsets.shape
        yield is_array(self.matrices, (regimes, size, size)), "a matrix for each regime"
        yield is_array(self.regimes, (None, regimes)), "each state's regimes"
