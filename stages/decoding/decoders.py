"""The two plain searches: unpruned Viterbi over a grammar, and a beam search over HCLG."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..graph.decoding_graph import DecodingGraph
from ..graph.dictionary import NO_GRAPH, Dictionary
from ..graph.grammar import GrammarWeights, require_exact
from ..graph.pruning import Beam
from ..graph.trellis_graph import TrellisGraph
from ..hmm.emission import Occupancy
from ..hmm.model import Model
from ..hmm.scoring import scored_batches
from ..reprs import ShortRepr
from ..search.beam import BeamSearch
from ..search.lattice import Lattice
from ..search.trellis import Hypothesis, best_path, best_words, check_finite
from ..validation import no_rules
from .protocols import LatticeDecoder, PathDecoder, SpeakerLattices


@dataclass(frozen=True)
class ViterbiDecoder(ShortRepr):
    """Unpruned Viterbi search, which suits vocabularies of up to about a thousand words."""

    model: Model
    grammar: GrammarWeights

    @cached_property
    def graph(self) -> TrellisGraph:
        return require_exact(self.grammar).graph(self.model.topology)

    def scores(self, frames: np.ndarray) -> np.ndarray:
        return check_finite(self.model.emission.log_likelihoods(frames, self.graph.states))

    def best_path(self, scores: np.ndarray) -> Hypothesis | None:
        return best_path(scores, self.graph, self.model.log_transitions)

    def scored_batches(
        self, utterances: Iterable[np.ndarray]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The scores of a few utterances at a time, end to end, and the bounds between them."""
        for scores, bounds in scored_batches(self.model.emission, utterances, self.graph.states):
            yield check_finite(scores), bounds

    def recognize(self, utterances: Iterable[np.ndarray]) -> list[tuple[str, ...]]:
        """The words on each utterance's best path; none where no path fits."""
        search = self.graph, self.model.log_transitions
        batches = self.scored_batches(utterances)
        return [words for batch in batches for words in best_words(*batch, *search)]


def plain_viterbi(decoder: PathDecoder | LatticeDecoder) -> ViterbiDecoder | None:
    """Return the decoder if it may search in batches. A subclass may search otherwise."""
    return decoder if type(decoder) is ViterbiDecoder else None


def batch_decoder(decoder: PathDecoder | LatticeDecoder) -> ViterbiDecoder | None:
    """Return the decoder if its own class, and not only a base, can `recognize` in batches."""
    has_own = "recognize" in vars(type(decoder))
    return decoder if isinstance(decoder, ViterbiDecoder) and has_own else None


@dataclass(frozen=True)
class BeamDecoder:
    """Viterbi beam search over HCLG, with lattices."""

    model: Model
    hclg: DecodingGraph

    def __post_init__(self) -> None:
        if self.hclg.states != self.model.topology.states:
            raise ValueError("the decoding graph was compiled for a model with other states")

    @cached_property
    def _search(self) -> BeamSearch:
        hclg = self.hclg
        weights = hclg.lm_scale, hclg.insertion_penalty
        return BeamSearch(hclg.hclg, self.model, *weights, lookahead=True)

    def lattices(
        self, utterances: Sequence[np.ndarray], beam: Beam | None = None
    ) -> SpeakerLattices:
        beam = beam or self.hclg.beam
        lattices = (self._search(frames, beam, allow_partial=True) for frames in utterances)
        return SpeakerLattices(tuple(lattices))

    def rescoring_frames(
        self, utterances: Sequence[np.ndarray], transform: np.ndarray | None
    ) -> Sequence[np.ndarray]:
        return utterances


@dataclass(frozen=True)
class GrammarSearch:
    """The default first pass: a beam search for a decoding graph, and else unpruned Viterbi."""

    validation_rules = no_rules

    def decoder(self, model: Model, grammar: GrammarWeights) -> PathDecoder | LatticeDecoder:
        if isinstance(grammar, DecodingGraph):
            return BeamDecoder(model, grammar)
        return ViterbiDecoder(model, grammar)


def require_hclg(grammar: GrammarWeights) -> DecodingGraph:
    """The grammar, if it is a decoding graph, as anything that works on lattices needs."""
    if isinstance(grammar, Dictionary):
        raise ValueError(NO_GRAPH)
    if not isinstance(grammar, DecodingGraph):
        raise ValueError("lattices come from the beam search, which needs a graph from make_hclg")
    return grammar


def state_posteriors(
    lattices: Sequence[Lattice | None], grammar: GrammarWeights
) -> list[Occupancy | None]:
    """Each lattice's state posteriors, at an acoustic scale of 1 / LM scale."""

    def occupancy(lattice: Lattice) -> Occupancy:
        weights = lattice.weights(grammar.lm_scale, grammar.insertion_penalty)
        return lattice.occupancy(lattice.posteriors(weights / max(grammar.lm_scale, 1))[1])

    return [occupancy(lattice) if lattice else None for lattice in lattices]
