"""Lattice rescoring with another acoustic model, or with means adapted by MLLR."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..features.features import FeatureTransform, frame_step_rules
from ..graph.grammar import GrammarWeights
from ..hmm.gmm import GaussianMixtures, gmm_of
from ..hmm.model import Model
from ..search.lattice import Lattice
from ..transform.mllr import MllrEstimator
from ..validation import Rules, no_rules
from .decoders import state_posteriors


@dataclass(frozen=True, kw_only=True)
class AcousticRescorer:
    """Rescores with the recogniser's model, after `steps` have transformed the frames."""

    steps: tuple[FeatureTransform, ...] = ()

    def rescore(
        self,
        model: Model,
        grammar: GrammarWeights,
        utterances: Sequence[np.ndarray],
        lattices: Sequence[Lattice | None],
    ) -> list[Lattice | None]:
        for step in self.steps:
            utterances = [step(frames) for frames in utterances]
        return [
            lattice and self.rescore_lattice(model, grammar, lattice, frames)
            for lattice, frames in zip(lattices, utterances, strict=True)
        ]

    def rescore_lattice(
        self, model: Model, grammar: GrammarWeights, lattice: Lattice, frames: np.ndarray
    ) -> Lattice:
        """One lattice with new acoustic scores."""
        return lattice.rescored(model.emission, frames)

    def validation_rules(self) -> Rules:
        return frame_step_rules(self.steps)


@dataclass(frozen=True)
class MllrRescorer:
    """Rescores with the model's means adapted to the speaker by MLLR.

    The transforms are estimated for `ml_model`, of which the model may be a refinement.
    """

    ml_model: Model

    validation_rules = no_rules

    def rescore(
        self,
        model: Model,
        grammar: GrammarWeights,
        utterances: Sequence[np.ndarray],
        lattices: Sequence[Lattice | None],
    ) -> list[Lattice | None]:
        estimator = MllrEstimator(gmm_of(self.ml_model), model.topology)
        adapted = estimator(gmm_of(model), utterances, state_posteriors(lattices, grammar))
        return [
            lattice and lattice.rescored(emission, frames)
            for lattice, emission, frames in zip(lattices, adapted, utterances, strict=True)
        ]

    def model_rules(self, model: Model) -> Rules:
        """The validation rules that also involve the recogniser's model."""
        yield same_gaussians(model, self.ml_model), "the same Gaussians throughout"


def same_gaussians(model: Model, other: Model) -> bool:
    """Whether both are GMMs with the same dimensions and as many Gaussians in each state."""
    a, b = model.emission, other.emission
    if not (isinstance(a, GaussianMixtures) and isinstance(b, GaussianMixtures)):
        return False
    return np.array_equal(a.first, b.first) and a.means.shape == b.means.shape
