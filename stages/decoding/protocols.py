"""The parts of a recogniser: a first pass, which searches, and rescorers of its lattices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..graph.grammar import GrammarWeights
from ..graph.trellis_graph import TrellisGraph
from ..hmm.model import Model
from ..reprs import ShortRepr
from ..search.lattice import Lattice
from ..search.trellis import Hypothesis


@dataclass(frozen=True)
class SpeakerLattices(ShortRepr):
    """A first pass's result for one speaker: each utterance's lattice, and any fMLLR transform."""

    lattices: tuple[Lattice | None, ...]
    transform: np.ndarray | None = None


class PathDecoder(Protocol):
    """A search that gives each utterance's best path, and no lattice."""

    @property
    def graph(self) -> TrellisGraph:
        """The graph that it searches."""

    def scores(self, frames: np.ndarray) -> np.ndarray:
        """One utterance's log-likelihoods, which decoders of one emission model can share."""

    def best_path(self, scores: np.ndarray) -> Hypothesis | None:
        """The best path under these log-likelihoods; None if no path fits."""


class LatticeDecoder(Protocol):
    """A search that gives lattices. It sees all of a speaker's utterances, so it may adapt."""

    def lattices(self, utterances: Sequence[np.ndarray]) -> SpeakerLattices:
        """Search one speaker's utterances."""

    def rescoring_frames(
        self, utterances: Sequence[np.ndarray], transform: np.ndarray | None
    ) -> Sequence[np.ndarray] | None:
        """The frames that rescorers see; None if this speaker's lattices must stay as they are."""


class FirstPass(Protocol):
    """A frozen dataclass with the settings of a search."""

    def decoder(self, model: Model, grammar: GrammarWeights) -> PathDecoder | LatticeDecoder:
        """The search for this model and grammar. It is kept from one utterance to the next."""


class Rescorer(Protocol):
    """A frozen dataclass that gives lattices new scores."""

    def rescore(
        self,
        model: Model,
        grammar: GrammarWeights,
        utterances: Sequence[np.ndarray],
        lattices: Sequence[Lattice | None],
    ) -> Sequence[Lattice | None]:
        """One speaker's lattices with new scores. An utterance without a path has None."""
