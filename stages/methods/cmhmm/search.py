"""Search in the continuous mixture HMM (CMHMM), whose mixture weights follow the speech."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...corpora.grouping import group_by
from ...decoding.decoders import ViterbiDecoder
from ...decoding.recognizer import Recognizer
from ...graph.grammar import Grammar, GrammarWeights
from ...graph.trellis_graph import TrellisGraph
from ...hmm.gmm import kernel_gmm
from ...hmm.model import Model
from ...lanes import LANES
from ...search.trellis import Hypothesis, check_finite, check_trellis_size, network
from ...search.trellis_kernels import FIRST, LAST
from ...validation import Rules, no_rules
from . import kernels
from .batch_search import BatchSearch, Result, search_batches, suits
from .kernels import Tables
from .model import (
    MixtureWeightModel,
    PredictedMixtures,
    check_scales,
    gaussian_mixtures,
    mixture_density,
    pair_terms,
    scaled_weights,
)
from .node_search import MAX_GAUSSIANS, Layout, lay_out, search_nodes
from .small_mixtures import term_count

_SHARING = 4
"""So many searches share the scores of a batch. Each keeps its own links in memory."""


@dataclass(frozen=True)
class Cmhmm:
    """A first pass that searches the CMHMM, whose paths remember their Gaussians' posteriors.

    `acoustic_scale` is the power of each Gaussian's density (Windmann, eqs. 7 and 14).
    `dependence` is the power of what the previous frame says of the weights: at 0 it is ignored.
    Paths `beam` below a frame's best are dropped, in the units of the HMM's log-likelihood.
    """

    weight_model: MixtureWeightModel
    acoustic_scale: float
    dependence: float
    beam: float | None = None

    validation_rules = no_rules

    def __post_init__(self) -> None:
        check_scales(self.acoustic_scale, self.dependence)
        if not (self.beam is None or self.beam > 0):
            raise ValueError(f"beam must be positive or null, not {self.beam}")

    @property
    def parameter_count(self) -> int:
        """The number of parameters that it adds to the HMM's."""
        return self.weight_model.parameter_count

    def decoder(self, model: Model, grammar: GrammarWeights) -> "CmhmmDecoder":
        mixture_density(model.emission)
        return CmhmmDecoder(model, grammar, self)

    def model_rules(self, model: Model) -> Rules:
        """The validation rules that also involve the recogniser's model."""
        yield hasattr(self.weight_model, "terms"), "a model of mixture weights"
        if isinstance(self.weight_model, PredictedMixtures):
            yield len(self.weight_model.regimes) == model.topology.states, "regimes for each state"


@dataclass(frozen=True)
class CmhmmDecoder(ViterbiDecoder):
    """The search of a `Cmhmm` first pass. Its scores are by Gaussian, and not by state."""

    cmhmm: Cmhmm

    @cached_property
    def tables(self) -> Tables:
        """The search's coefficients, for each pair of states that can follow each other."""
        mixtures, states = gaussian_mixtures(self.model.emission), self.graph.states
        weight_model, scale = self.cmhmm.weight_model, self.cmhmm.acoustic_scale
        sizes = np.diff(mixtures.first)[states]
        width = -(-sizes.max() // LANES) * LANES
        present = np.arange(width) < sizes[:, None]
        masks = np.where(present, 0, -np.inf).astype(np.float32)
        weights = mixtures.weights[(mixtures.first[states, None] + np.arange(width)) * present]
        unweighting = np.where(present, -np.log(weights), masks).astype(np.float32)
        first_weights = np.concatenate([scaled_weights(mixtures, s, scale) for s in states])
        terms = [np.log(first_weights) if weight_model.quadratic else first_weights]
        starts, filled = np.zeros((len(states) + 1, len(states)), np.int64), sizes.sum()
        starts[-1] = np.cumsum(sizes) - sizes
        pairs, size_of = _neighbours(self.graph), sizes.tolist()
        for group in group_by(pairs, lambda pair: (size_of[pair[0]], size_of[pair[1]])).values():
            sources, targets = np.array(group).T
            scales = scale, self.cmhmm.dependence
            blocks = pair_terms(weight_model, mixtures, states[sources], states[targets], *scales)
            terms.append(blocks.ravel())
            starts[sources, targets] = filled + blocks[0].size * np.arange(len(blocks))
            filled += blocks.size
        return Tables(
            mixtures.first[states].astype(np.int64),
            np.append(sizes, 1).astype(np.int64),
            masks,
            unweighting,
            starts,
            check_finite(np.concatenate([*terms, np.zeros(width)], dtype=np.float32)),
            weight_model.quadratic,
            float(scale),
            tuple(range(0, width, LANES)),
        )

    @cached_property
    def _layout(self) -> Layout | None:
        """The tables for the search with nodes in the lanes, if that is the one to use."""
        suits = self.cmhmm.beam is None and self.tables.sizes.max() <= MAX_GAUSSIANS
        return lay_out(self.tables, self.graph) if suits else None

    @property
    def mixing_operations(self) -> int:
        """Multiply-adds a frame for the weights and mixtures of all nodes, each reached two ways.

        An HMM's first node is counted as if the largest state came before it.
        """
        sizes = self.tables.sizes[self.graph.columns]
        before = np.roll(sizes, 1)
        before[self.graph.hmms[:, FIRST]] = sizes.max()
        sources = np.append(sizes, before)
        terms = term_count(sources, self.tables.quadratic) + sources + 3
        return int(np.tile(sizes, 2) @ terms)

    def scores(self, frames: np.ndarray) -> np.ndarray:
        check_trellis_size(len(frames), self.graph)
        return check_finite(mixture_density(self.model.emission).gaussian_log_likelihoods(frames))

    def best_path(self, scores: np.ndarray) -> Hypothesis | None:
        net = network(self.graph, self.model.log_transitions)
        if self._layout:
            path, starts, score = search_nodes(scores, net, self.tables, self._layout)
            return Hypothesis.of_path(self.graph, path, starts, score) if score > -np.inf else None
        padded = np.append(scores, np.zeros(self.tables.masks.shape[1], np.float32))
        # A beam can lose every path that ends in time; the unpruned search then decides.
        for beam in dict.fromkeys((float(self.cmhmm.beam or np.inf), np.inf)):
            path, starts, score = kernels.search(padded, len(scores), net, self.tables, beam)
            if score > -np.inf:
                return Hypothesis.of_path(self.graph, path, starts, score)
        return None

    def recognize(self, utterances: Iterable[np.ndarray]) -> list[tuple[str, ...]]:
        return [words for words, _ in search_all([self], [*utterances])[0]]

    @cached_property
    def batch_search(self) -> BatchSearch:
        """The tables for the search of many utterances at once."""
        return BatchSearch(self.tables, self.graph, self.model.log_transitions)


def search_all(
    decoders: Sequence[CmhmmDecoder], utterances: Sequence[np.ndarray]
) -> list[list[Result]]:
    """Each decoder's words and score for each utterance. They share the Gaussians' scores.

    The decoders may differ in their weight models, their scales and their grammars' weights.
    """
    first, lengths = decoders[0], [*map(len, utterances)]
    mixtures = kernel_gmm(first.model.emission)
    if mixtures and first.cmhmm.beam is None and suits(first.tables, first.graph, lengths):
        searches = [decoder.batch_search for decoder in decoders]
        groups = (searches[at : at + _SHARING] for at in range(0, len(searches), _SHARING))
        return [found for group in groups for found in search_batches(group, mixtures, utterances)]
    results: list[list[Result]] = [[] for _ in decoders]
    for scores in map(first.scores, utterances):
        for decoder, found in zip(decoders, results, strict=True):
            path = decoder.best_path(scores)
            found.append((path.words, path.score) if path else ((), -np.inf))
    return results


def _neighbours(graph: TrellisGraph) -> list[tuple[int, int]]:
    """Pairs of columns that can follow each other: any HMM's end may meet any HMM's start."""
    columns = graph.columns.tolist()
    firsts, lasts = graph.hmms[:, FIRST].tolist(), graph.hmms[:, LAST].tolist()
    pairs = {(column, column) for column in columns}
    for first, last in zip(firsts, lasts, strict=True):
        pairs.update((columns[node], columns[node + 1]) for node in range(first, last))
    ends, beginnings = {columns[node] for node in lasts}, {columns[node] for node in firsts}
    return sorted(pairs.union((end, beginning) for end in ends for beginning in beginnings))


def make_cmhmm(
    model: Model,
    grammar: Grammar,
    weight_model: MixtureWeightModel,
    acoustic_scale: float = 1.0,
    dependence: float | None = None,
    beam: float | None = None,
) -> Recognizer:
    """Make a recogniser whose first pass searches the continuous mixture HMM (CMHMM).

    Without `dependence`, the acoustic scale serves for it too, as in the paper.
    """
    dependence = acoustic_scale if dependence is None else dependence
    first_pass = Cmhmm(weight_model, acoustic_scale, dependence, beam)
    return Recognizer(replace(model, checkpoints=()), grammar, first_pass=first_pass)
