"""Recognition that adapts to each speaker, from what it has first recognised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..features.features import FrontEnd, Step, frame_step_rules
from ..graph.decoding_graph import CompiledGrammar, beam_of
from ..hmm.emission import Emission, Occupancy
from ..hmm.gmm import GaussianMixtures, gmm_of
from ..hmm.model import Model
from ..methods.cmhmm.model import PredictedMixtures
from ..methods.cmhmm.rescoring import LatticeCmhmm
from ..search.beam import Search
from ..search.lattice import Lattice
from ..training.triphones import Adaptive
from ..transform.fmllr import FeatureAdapter, transformed
from ..transform.mllr import MeanAdapter
from ..validation import Rules, has_states
from .recognizer import BeamRecognizer, Heard

_FIRST_BEAM_SHARE, _FIRST_ACTIVE_SHARE = 0.7, 0.25
_LEAST_WEIGHT = 0.05

Evidence = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Rows of a speaker's joined frames, with a state and a weight for each."""


@dataclass(frozen=True)
class AdaptiveRecognizer(BeamRecognizer):
    """A narrow pass with `unadapted` gives a speaker's transform, and `target` searches again.

    Its lattices give a better transform, and `model` scores them anew. So refinements of one
    target can share a search. With `adapt_means`, the model's means move to the speaker too.

    `model` may have any density, and sees the adapted frames through `later_steps`. With `cmhmm`
    its mixture weights follow the speech.
    """

    unadapted: Model
    target: Model
    adapt_means: bool = False
    later_steps: tuple[Step, ...] = ()
    cmhmm: LatticeCmhmm | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.adapt_means and (self.later_steps or self.cmhmm):
            raise ValueError("adapt_means needs a model of the target's features, and no CMHMM")

    @cached_property
    def _first_search(self) -> Search:
        return Search(
            self.grammar.network, self.unadapted, self.grammar.scale, self.grammar.penalty
        )

    @cached_property
    def _search(self) -> Search:
        return Search(self.grammar.network, self.target, self.grammar.scale, self.grammar.penalty)

    @cached_property
    def _adapter(self) -> FeatureAdapter:
        return FeatureAdapter(gmm_of(self.target), self.model.topology.is_speech)

    @property
    def first_model(self) -> Model:
        return self.unadapted

    def adapted(
        self, utterances: Sequence[np.ndarray], occupancies: Sequence[Occupancy | None]
    ) -> tuple[Model, Sequence[np.ndarray]]:
        if (transform := self._first_transform(utterances, occupancies)) is None:
            return self.unadapted, utterances
        return self.target, [transformed(own, transform) for own in utterances]

    def hear(self, utterances: Sequence[np.ndarray]) -> Heard:
        beam = self.grammar.beam
        most = max(round(_FIRST_ACTIVE_SHARE * beam.most_active), 1)
        narrow = beam_of(_FIRST_BEAM_SHARE * beam.width, most, beam.lattice / 3)
        first = [self._first_search(frames, narrow, unfinished=True) for frames in utterances]
        if (transform := self._first_transform(utterances, self._occupancies(first))) is None:
            return Heard(
                tuple(self._first_search(own, beam, unfinished=True) for own in utterances)
            )
        lattices = super().hear([transformed(own, transform) for own in utterances]).lattices
        evidence = self._speech(utterances, self._occupancies(lattices))
        better = self._transform(np.concatenate(utterances), evidence, self.target, transform)
        return Heard(lattices, transform if better is None else better)

    def lattices(
        self, utterances: Sequence[np.ndarray], heard: Heard | None = None
    ) -> Sequence[Lattice | None]:
        heard = heard or self.hear(utterances)
        # A model of adapted speech would not fit frames that are not.
        plain, target = (gmm_of(own).means for own in (self.unadapted, self.target))
        if heard.transform is None and not np.array_equal(plain, target):
            return heard.lattices
        adapted = [transformed(own, heard.transform) for own in utterances]
        for step in self.later_steps:
            adapted = [step(frames) for frames in adapted]
        if self.cmhmm:
            weights = self.grammar.scale, self.grammar.penalty
            pairs = zip(heard.lattices, adapted, strict=True)
            return [one and self.cmhmm.rescored(one, frames, *weights) for one, frames in pairs]
        emissions: Sequence[Emission] = [self.model.emission] * len(adapted)
        if self.adapt_means:
            adapter = MeanAdapter(gmm_of(self.target), self.model.topology)
            emissions = adapter(gmm_of(self.model), adapted, self._occupancies(heard.lattices))
        return [
            lattice and lattice.rescored(emission, frames)
            for lattice, emission, frames in zip(heard.lattices, emissions, adapted, strict=True)
        ]

    def _first_transform(
        self, utterances: Sequence[np.ndarray], occupancies: Sequence[Occupancy | None]
    ) -> np.ndarray | None:
        frames, evidence = np.concatenate(utterances), self._speech(utterances, occupancies)
        if (rough := self._transform(frames, evidence, self.unadapted, None)) is None:
            return None
        return self._transform(frames, evidence, self.target, rough)

    def _occupancies(self, lattices: Sequence[Lattice | None]) -> list[Occupancy | None]:
        scale, penalty = self.grammar.scale, self.grammar.penalty
        return [
            one.occupancy(one.posteriors(one.weights(scale, penalty) / max(scale, 1))[1])
            if one
            else None
            for one in lattices
        ]

    def _speech(
        self, utterances: Sequence[np.ndarray], occupancies: Sequence[Occupancy | None]
    ) -> Evidence:
        parts, start = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))], 0
        for frames, own in zip(utterances, occupancies, strict=True):
            if own:
                kept = self.model.topology.is_speech[own.states] & (own.weights > _LEAST_WEIGHT)
                parts.append((start + own.frames[kept], own.states[kept], own.weights[kept]))
            start += len(frames)
        rows, states, weights = map(np.concatenate, zip(*parts, strict=True))
        return rows, states, weights.astype(np.float32)

    def _transform(
        self,
        frames: np.ndarray,
        evidence: Evidence,
        chooser: Model,
        so_far: np.ndarray | None,
    ) -> np.ndarray | None:
        rows, states, weights = evidence
        gaussians = gmm_of(chooser).likeliest(transformed(frames[rows], so_far), states)
        return self._adapter(frames[rows], gaussians, weights)

    def validation_rules(self) -> Rules:
        yield from super().validation_rules()
        topology = self.model.topology
        models, target = (self.unadapted, self.target), self.target.emission
        yield all(own.topology.states == topology.states for own in models), "one set of states"
        yield (
            topology.is_speech.any() and isinstance(target, GaussianMixtures),
            "speech to adapt to",
        )
        yield from frame_step_rules(self.later_steps)
        predicts = not self.cmhmm or has_states(self.cmhmm.mixtures, topology.states)
        yield predicts, "a CMHMM of its states"
        assert isinstance(target, GaussianMixtures)
        for own in (self.unadapted.emission, *[self.model.emission] * self.adapt_means):
            same = isinstance(own, GaussianMixtures) and np.array_equal(own.first, target.first)
            yield same and own.means.shape == target.means.shape, "the same Gaussians throughout"  # type: ignore[attr-defined]


def make_adaptive_recognizer(
    trained: Adaptive,
    grammar: CompiledGrammar,
    model: Model | None = None,
    adapt_means: bool = False,
    front_end: FrontEnd | None = None,
    memory: PredictedMixtures | None = None,
    acoustic_scale: float = 1.0,
    dependence: float | None = None,
) -> AdaptiveRecognizer:
    """`model` is a refinement of the trained one, which still searches and gives the transforms.

    It may have been trained on further steps of the adapted features. `front_end` is another way to
    the features before adaptation, such as one that removes noise. With a `memory` the model is a
    CMHMM, whose settings are those of `make_cmhmm`.
    """
    model, own = model or trained.model, trained.model.front_end
    later = model.front_end.steps[len(own.steps) :] if own and model.front_end else ()
    final, unadapted, target = (
        replace(one, front_end=front_end or own, checkpoints=())
        for one in (model, trained.unadapted, trained.model)
    )
    powers = acoustic_scale, acoustic_scale if dependence is None else dependence
    cmhmm = LatticeCmhmm(gmm_of(model), memory, *powers) if memory else None
    return AdaptiveRecognizer(final, grammar, unadapted, target, adapt_means, later, cmhmm)
