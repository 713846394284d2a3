"""Two-pass decoding with unsupervised fMLLR, for a model from speaker-adaptive training (SAT)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..features.features import FrontEnd
from ..graph.decoding_graph import DecodingGraph
from ..graph.grammar import GrammarWeights
from ..graph.pruning import make_beam
from ..hmm.emission import Occupancy
from ..hmm.gmm import gmm_of
from ..hmm.model import Model
from ..reprs import ShortRepr
from ..search.lattice import Lattice
from ..training.sat import SatResult
from ..transform.fmllr import FmllrEstimator, apply_transform
from ..validation import Rules
from .decoders import BeamDecoder, require_hclg, state_posteriors
from .protocols import Rescorer, SpeakerLattices
from .recognizer import Recognizer
from .rescoring import AcousticRescorer, MllrRescorer, same_gaussians

_SI_BEAM_SHARE, _SI_ACTIVE_SHARE = 0.7, 0.25
_SI_FRAMES = 10_000
"""About this much of a speaker's speech gives a transform that is good enough to search by."""
_MIN_POSTERIOR = 0.05


@dataclass(frozen=True)
class FmllrSearch(ShortRepr):
    """A first pass that adapts the features to each speaker.

    A narrow search with `si_model`, of about 100 s of the speaker's speech, gives a transform, with
    which `sat_model` searches all of it. Those lattices give a better transform, which the
    rescorers use. So the recogniser's own model never searches, and all refinements of one SAT
    model can share their lattices.
    """

    si_model: Model
    sat_model: Model

    def decoder(self, model: Model, grammar: GrammarWeights) -> "FmllrDecoder":
        if model.topology.states != self.sat_model.topology.states:
            raise ValueError("the rescoring model must have the SAT model's tied states")
        return FmllrDecoder(self.si_model, self.sat_model, require_hclg(grammar))

    def validation_rules(self) -> Rules:
        yield self.sat_model.topology.is_speech.any(), "at least one state that is not silence"
        yield same_gaussians(self.si_model, self.sat_model), "the same Gaussians throughout"


class FmllrAdapter:
    """Estimates one speaker's fMLLR transform for a SAT model."""

    def __init__(self, si_model: Model, sat_model: Model) -> None:
        self._si_model, self._sat_model = si_model, sat_model
        self._is_speech = sat_model.topology.is_speech

    @cached_property
    def _estimator(self) -> FmllrEstimator:
        return FmllrEstimator(gmm_of(self._sat_model), self._is_speech)

    def adapt(
        self, utterances: Sequence[np.ndarray], occupancies: Sequence[Occupancy | None]
    ) -> tuple[Model, Sequence[np.ndarray]]:
        """The SAT model and adapted frames, or the SI model if there is too little speech."""
        if (transform := self._first_transform(utterances, occupancies)) is None:
            return self._si_model, utterances
        return self._sat_model, [apply_transform(frames, transform) for frames in utterances]

    def _first_transform(
        self, utterances: Sequence[np.ndarray], occupancies: Sequence[Occupancy | None]
    ) -> np.ndarray | None:
        if (rough := self._transform(utterances, occupancies, self._si_model, None)) is None:
            return None
        return self._transform(utterances, occupancies, self._sat_model, rough)

    def _transform(
        self,
        utterances: Sequence[np.ndarray],
        occupancies: Sequence[Occupancy | None],
        model: Model,
        previous: np.ndarray | None,
    ) -> np.ndarray | None:
        """Estimate fMLLR on speech frames, whose Gaussians `model` picks after `previous`."""
        parts = [(utterances[0][:0], np.zeros(0, np.int64), np.zeros(0))]
        for frames, occupancy in zip(utterances, occupancies, strict=True):
            if occupancy:
                rows, states, weights = occupancy
                kept = self._is_speech[states] & (weights > _MIN_POSTERIOR)
                parts.append((frames[rows[kept]], states[kept], weights[kept]))
        frames, states, weights = map(np.concatenate, zip(*parts, strict=True))
        gaussians = gmm_of(model).best_gaussians(apply_transform(frames, previous), states)
        return self._estimator(frames, gaussians, weights.astype(np.float32))


class FmllrDecoder(FmllrAdapter):
    """The search of an `FmllrSearch` first pass."""

    def __init__(self, si_model: Model, sat_model: Model, hclg: DecodingGraph) -> None:
        super().__init__(si_model, sat_model)
        self._si, self._sat = BeamDecoder(si_model, hclg), BeamDecoder(sat_model, hclg)
        self._hclg = hclg

    def lattices(self, utterances: Sequence[np.ndarray]) -> SpeakerLattices:
        stride = max(round(sum(map(len, utterances)) / _SI_FRAMES), 1)
        transform = self._unsupervised_transform(utterances[::stride])
        if len(utterances[::stride]) < len(utterances):
            if transform is not None:
                return self._in_halves(utterances, transform)
            # Those utterances were mostly silence.
            transform = self._unsupervised_transform(utterances)
        if transform is None:
            return self._si.lattices(utterances)
        lattices = self._adapted_lattices(utterances, transform)
        return SpeakerLattices(lattices, self._reestimated(utterances, lattices, transform))

    def _in_halves(self, utterances: Sequence[np.ndarray], first: np.ndarray) -> SpeakerLattices:
        """Search with a transform that comes from a sample, and improve it on the way."""
        lattices: list[Lattice | None] = [None] * len(utterances)
        transform = first
        for half in (slice(1, None, 2), slice(0, None, 2)):
            lattices[half] = self._adapted_lattices(utterances[half], transform)
            transform = self._reestimated(utterances, lattices, transform)
        frames = [apply_transform(x, transform) for x in utterances]
        rescored = AcousticRescorer().rescore(self._sat.model, self._hclg, frames, lattices)
        return SpeakerLattices(tuple(lattices), self._reestimated(utterances, rescored, transform))

    def _adapted_lattices(
        self, utterances: Sequence[np.ndarray], transform: np.ndarray
    ) -> tuple[Lattice | None, ...]:
        return self._sat.lattices([apply_transform(x, transform) for x in utterances]).lattices

    def _reestimated(
        self,
        utterances: Sequence[np.ndarray],
        lattices: Sequence[Lattice | None],
        transform: np.ndarray,
    ) -> np.ndarray:
        posteriors = state_posteriors(lattices, self._hclg)
        better = self._transform(utterances, posteriors, self._sat.model, transform)
        return transform if better is None else better

    def _unsupervised_transform(self, utterances: Sequence[np.ndarray]) -> np.ndarray | None:
        beam = self._hclg.beam
        max_active = max(round(_SI_ACTIVE_SHARE * beam.max_active), 1)
        narrow = make_beam(_SI_BEAM_SHARE * beam.width, max_active, beam.lattice_beam / 3)
        lattices = self._si.lattices(utterances, narrow).lattices
        return self._first_transform(utterances, state_posteriors(lattices, self._hclg))

    def rescoring_frames(
        self, utterances: Sequence[np.ndarray], transform: np.ndarray | None
    ) -> Sequence[np.ndarray] | None:
        # Without a transform, the frames must not be rescored with a SAT model.
        si_means, sat_means = gmm_of(self._si.model).means, gmm_of(self._sat.model).means
        if transform is None and not np.array_equal(si_means, sat_means):
            return None
        return [apply_transform(frames, transform) for frames in utterances]


def make_fmllr_recognizer(
    trained: SatResult,
    grammar: DecodingGraph,
    model: Model | None = None,
    mllr: bool = False,
    front_end: FrontEnd | None = None,
) -> Recognizer:
    """Make a recogniser that decodes with fMLLR and rescores its lattices, optionally with MLLR.

    `model` is a refinement of the SAT model, which still searches and gives the transforms. It may
    have any emission model, and may have been trained with more feature transforms after fMLLR.
    `front_end` replaces the one before adaptation, for instance by one that removes noise.
    """
    model, base = model or trained.model, trained.model.front_end
    steps = model.front_end.steps[len(base.steps) :] if base and model.front_end else ()
    if mllr and steps:
        raise ValueError("MLLR needs a model of the SAT model's own features")
    model, si_model, sat_model = (
        replace(each, front_end=front_end or base, checkpoints=())
        for each in (model, trained.si_model, trained.model)
    )
    rescorer: Rescorer = MllrRescorer(sat_model) if mllr else AcousticRescorer(steps=steps)
    return Recognizer(
        model, grammar, first_pass=FmllrSearch(si_model, sat_model), rescorers=(rescorer,)
    )
