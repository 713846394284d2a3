"""Search in the continuous mixture HMM (CMHMM), whose mixture weights follow the speech."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...decoding.decoders import ViterbiDecoder
from ...decoding.recognizer import Recognizer
from ...graph.grammar import Grammar, GrammarWeights
from ...graph.trellis_graph import TrellisGraph
from ...hmm.model import Model
from ...lanes import LANES, aligned_zeros
from ...search.trellis import Hypothesis, check_finite, check_trellis_size, network
from ...search.trellis_kernels import FIRST, LAST
from ...validation import Rules, no_rules
from . import kernels
from .kernels import Tables
from .model import (
    MixtureWeightModel,
    PredictedMixtures,
    check_scales,
    gaussian_mixtures,
    gaussians_of,
    mixture_density,
    scaled_weights,
)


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
        unweighting = masks.copy()
        starts = np.zeros((len(states) + 1, len(states)), np.int64)
        terms, filled = [], 0
        for column, state in enumerate(states):
            unweighting[column, : sizes[column]] = -np.log(
                mixtures.weights[gaussians_of(mixtures, state)]
            )
            weights = scaled_weights(mixtures, state, scale)
            terms.append(np.log(weights) if weight_model.quadratic else weights)
            starts[-1, column], filled = filled, filled + len(weights)
        for source, target in _neighbours(self.graph):
            pair = int(states[source]), int(states[target])
            block = weight_model.terms(mixtures, *pair, scale, self.cmhmm.dependence)
            terms.append(block.ravel())
            starts[source, target], filled = filled, filled + block.size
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

    def _terms(self, size: int) -> int:
        """How many coefficients a Gaussian has for a previous state of this size."""
        return size * (size + 1) // 2 if self.cmhmm.weight_model.quadratic else size

    @property
    def mixing_operations(self) -> int:
        """Multiply-adds a frame for the weights and mixtures of all nodes, each reached two ways.

        An HMM's first node is counted as if the largest state came before it.
        """
        sizes = self.tables.sizes[self.graph.columns]
        before = np.roll(sizes, 1)
        before[self.graph.hmms[:, FIRST]] = sizes.max()
        terms = [self._terms(size) + size + 3 for size in (*sizes.tolist(), *before.tolist())]
        return int(np.tile(sizes, 2) @ terms)

    def scores(self, frames: np.ndarray) -> np.ndarray:
        check_trellis_size(len(frames), self.graph)
        return check_finite(mixture_density(self.model.emission).gaussian_log_likelihoods(frames))

    def best_path(self, scores: np.ndarray) -> Hypothesis | None:
        net, size = network(self.graph, self.model.log_transitions), int(self.tables.sizes.max())
        if self.cmhmm.beam is None and size <= LANES // 2:
            blocks = -(-len(self.graph.columns) // LANES)
            scratch = aligned_zeros(blocks, 8, size)
            terms = aligned_zeros(blocks, 2, self._terms(size), size)
            path, starts, score = kernels.search_by_nodes(scores, net, self.tables, scratch, terms)
            return Hypothesis.of_path(self.graph, path, starts, score) if score > -np.inf else None
        padded = np.append(scores, np.zeros(self.tables.masks.shape[1], np.float32))
        # A beam can lose every path that ends in time; the unpruned search then decides.
        for beam in dict.fromkeys((float(self.cmhmm.beam or np.inf), np.inf)):
            path, starts, score = kernels.search(padded, len(scores), net, self.tables, beam)
            if score > -np.inf:
                return Hypothesis.of_path(self.graph, path, starts, score)
        return None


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
