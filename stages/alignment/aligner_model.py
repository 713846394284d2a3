"""The model of `experiment=aligner`: a SAT model, timing models and a dictionary, without HCLG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NoReturn

import numpy as np

from ..corpora.corpus import Lexicon
from ..declarations import uses
from ..decoding.fmllr import FmllrAdapter, FmllrDecoder, FmllrSearch
from ..decoding.recognizer import Recognizer
from ..decoding.rescoring import AcousticRescorer
from ..features.features import Features
from ..graph.dictionary import NO_GRAPH, Dictionary, dictionary_text
from ..graph.grammar import GrammarWeights
from ..hmm.gmm import gmm_of
from ..hmm.model import Model
from ..reprs import ShortRepr
from ..validation import Rules


class _NoSearch(FmllrAdapter):
    """It adapts to a speaker, and says why it cannot decode."""

    def lattices(self, *_: object) -> NoReturn:
        raise ValueError(NO_GRAPH)

    rescoring_frames = lattices


@dataclass(frozen=True)
class AlignerSearch(ShortRepr):
    """An aligner's first pass: given a decoding graph, an `FmllrSearch` with the aligner's model.

    The `timing_models` are monophones with front ends of their own. They place the boundaries of
    the phones that the SAT model has found: see `timing.refine_times`.
    """

    si_model: Model
    timing_models: tuple[Model, ...] = ()

    def decoder(self, model: Model, grammar: GrammarWeights) -> FmllrDecoder | _NoSearch:
        if isinstance(grammar, Dictionary):
            return _NoSearch(self.si_model, model)
        return FmllrSearch(self.si_model, model).decoder(model, grammar)

    def validation_rules(self) -> Rules:
        return _timing_rules(self.timing_models)

    def model_rules(self, model: Model) -> Rules:
        return FmllrSearch(self.si_model, model).validation_rules()


def _timing_rules(models: Sequence[Model]) -> Rules:
    for model in models:
        topology = model.topology
        yield model.front_end, "a front end for each timing model"
        yield not (topology.tree and topology.tree.is_context_dependent), "monophones for timing"
        yield topology.silence, "silence in each timing model"
        yield topology.silence == models[0].topology.silence, "one name for silence"
        yield (model.self_loop_prob % 1 > 0).all(), "timing states that can loop and exit"


@uses("train_dev")
def make_aligner(
    model: Model, si_model: Model, features: Features, timing: Mapping[str, Model] | None = None
) -> Recognizer:
    """Make an aligner of a SAT model, its speaker-independent model and any `timing` models.

    It holds each word of the features' lexicon that the model has units for, and no decoding graph.
    The first timing model decides where the pauses are.
    """
    return aligner_of(model, si_model, features.lexicon, [*(timing or {}).values()])


def aligner_of(
    model: Model, si_model: Model, lexicon: Lexicon, timing: Sequence[Model]
) -> Recognizer:
    """Do what `make_aligner` does, for any lexicon."""
    for holds, requirement in _timing_rules(timing):
        if not holds:
            raise ValueError(f"an aligner must have {requirement}")
    known = model.topology.with_words(lexicon | model.topology.lexicon).lexicon
    si_model, *timing = (_compact(_without_words(each)) for each in (si_model, *timing))
    return Recognizer(
        _compact(model),
        Dictionary(dictionary=dictionary_text(known)),
        first_pass=AlignerSearch(si_model, tuple(timing)),
        rescorers=(AcousticRescorer(),),
    )


def _without_words(model: Model) -> Model:
    """The aligner holds the words and the history once. A topology needs one word to be valid."""
    topology = replace(model.topology, lexicon=dict(islice(model.topology.lexicon.items(), 1)))
    return replace(model, topology=topology, epochs=(), notes=())


def _compact(model: Model) -> Model:
    """Gaussians are scored in single precision, so they are stored in it, at half the size."""
    gmm = gmm_of(model)
    means, variances = gmm.means.astype(np.float32), gmm.variances.astype(np.float32)
    return replace(model, emission=replace(gmm, means=means, variances=variances), checkpoints=())
