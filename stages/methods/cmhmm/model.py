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

_PAIRS_AT_ONCE = 64
"""Few enough that their matrices stay in the processor's cache."""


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


def _members(mixtures: GaussianMixtures, states: np.ndarray) -> np.ndarray:
    """The (states, Gaussians) rows of states that have equally many Gaussians."""
    first = mixtures.first[states]
    return first[:, None] + np.arange(mixtures.first[states[0] + 1] - first[0])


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
    def _places(self) -> dict[tuple[int, ...], int]:
        pairs = map(tuple, self.pairs.tolist())
        return dict(zip(pairs, range(len(self.probabilities)), strict=True))

    def terms(
        self, mixtures: GaussianMixtures, source: int, target: int, scale: float, dependence: float
    ) -> np.ndarray:
        """Windmann, eq. 16, where `dependence` equals `scale`."""
        return self._terms(mixtures, np.array([source]), np.array([target]), scale, dependence)[0]

    def _terms(
        self,
        mixtures: GaussianMixtures,
        sources: np.ndarray,
        targets: np.ndarray,
        scale: float,
        dependence: float,
    ) -> np.ndarray:
        weights = mixtures.weights[_members(mixtures, targets)][:, None]
        table = np.repeat(weights**scale, _members(mixtures, sources).shape[1], axis=1)
        pairs = zip(sources.tolist(), targets.tolist(), strict=True)
        places = np.array([self._places.get(pair, -1) for pair in pairs])
        if (listed := places >= 0).any():
            blocks = self.probabilities[places[listed], : table.shape[1], : table.shape[2]]
            table[listed] *= (blocks / weights[listed]) ** dependence
        return table / table.sum(axis=2, keepdims=True)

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
        return self._terms(mixtures, np.array([source]), np.array([target]), scale, dependence)[0]

    def _terms(
        self,
        mixtures: GaussianMixtures,
        sources: np.ndarray,
        targets: np.ndarray,
        scale: float,
        dependence: float,
    ) -> np.ndarray:
        before, gaussians = _members(mixtures, sources), _members(mixtures, targets)
        shares, size = self.regimes[targets], self.offsets.shape[1]
        matrices = (shares @ self.matrices.reshape(-1, size * size)).reshape(-1, size, size)
        predicted = mixtures.means[before] @ matrices.transpose(0, 2, 1)
        predicted += (shares @ self.offsets)[:, None]
        variances = mixtures.variances[gaussians]
        distances = predicted[:, None] - mixtures.means[gaussians][:, :, None]
        distances /= np.sqrt(variances)[:, :, None]
        rows, columns = np.tril_indices(before.shape[1])
        forms = (distances @ distances.transpose(0, 1, 3, 2))[..., rows, columns]
        forms += np.log(variances).sum(axis=2, keepdims=True)
        forms = np.log(mixtures.weights[gaussians, None]) - 0.5 * dependence * forms
        terms = (forms * np.where(rows == columns, 1, 2)).transpose(0, 2, 1)
        return terms - terms.max(axis=2, keepdims=True)  # the same for every Gaussian

    def validation_rules(self) -> Rules:
        yield is_array(self.offsets, (None, None)), "an offset for each regime"
        regimes, size = self.offsets.shape
        yield is_array(self.matrices, (regimes, size, size)), "a matrix for each regime"
        yield is_array(self.regimes, (None, regimes)), "each state's regimes"


def pair_terms(
    weight_model: MixtureWeightModel,
    mixtures: GaussianMixtures,
    sources: np.ndarray,
    targets: np.ndarray,
    scale: float,
    dependence: float,
) -> np.ndarray:
    """Stack the `terms` of pairs of states that are all of the same two sizes."""
    model = weight_model
    if type(model) is MixtureTransitions or type(model) is PredictedMixtures:  # no subclass
        runs = (slice(at, at + _PAIRS_AT_ONCE) for at in range(0, len(sources), _PAIRS_AT_ONCE))
        parts = [model._terms(mixtures, sources[r], targets[r], scale, dependence) for r in runs]
        return np.concatenate(parts)
    pairs = zip(sources.tolist(), targets.tolist(), strict=True)
    return np.array([model.terms(mixtures, *pair, scale, dependence) for pair in pairs])
