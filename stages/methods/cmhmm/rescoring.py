"""Lattice rescoring with the CMHMM, for models too large for its own search."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...decoding.fmllr import make_fmllr_recognizer
from ...decoding.recognizer import Recognizer
from ...decoding.rescoring import AcousticRescorer
from ...features.features import FrontEnd
from ...graph.decoding_graph import DecodingGraph
from ...graph.grammar import GrammarWeights
from ...hmm.gmm import GaussianMixtures, gmm_of
from ...hmm.model import Model
from ...ignored import ignored_notes
from ...search.lattice import EMISSION, Lattice
from ...search.lattice_kernels import SOURCE, STATE, TARGET
from ...training.sat import SatResult
from ...validation import Rules, has_states
from .model import PredictedMixtures, check_scales


class _Tables(NamedTuple):
    """`matrices` and `offsets` are each state's own prediction. `log_peaks` has no weights."""

    first: np.ndarray
    means: np.ndarray
    half_precisions: np.ndarray
    log_peaks: np.ndarray
    log_weights: np.ndarray
    matrices: np.ndarray
    offsets: np.ndarray
    scale: float
    dependence: float


@dataclass(frozen=True)
class CmhmmRescorer(AcousticRescorer):
    """Rescores by Windmann's algorithm 1 with eq. 25, over the paths of a lattice.

    As there, only the best path into a node hands on its Gaussians' posteriors.
    """

    mixtures: GaussianMixtures
    weight_model: PredictedMixtures
    acoustic_scale: float
    dependence: float

    def __post_init__(self) -> None:
        check_scales(self.acoustic_scale, self.dependence)
        shape = len(self.mixtures.first) - 1, self.mixtures.means.shape[1]
        if shape != (len(self.weight_model.regimes), self.weight_model.offsets.shape[1]):
            raise ValueError("the CMHMM's weight model was made for other states or features")

    @cached_property
    def _tables(self) -> _Tables:
        mixtures, predicted = self.mixtures, self.weight_model
        arrays = (
            mixtures.means,
            0.5 / mixtures.variances,
            -0.5 * np.log(2 * np.pi * mixtures.variances).sum(axis=1),
            np.log(np.maximum(mixtures.weights, 1e-300)),
            np.tensordot(predicted.regimes, predicted.matrices, 1),
            predicted.regimes @ predicted.offsets,
        )
        return _Tables._make(
            (
                mixtures.first.astype(np.int64),
                *(np.ascontiguousarray(array, np.float32) for array in arrays),
                float(self.acoustic_scale),
                float(self.dependence),
            )
        )

    @property
    def parameter_count(self) -> int:
        """The number of parameters that it adds to the HMM's."""
        return self.weight_model.parameter_count

    def rescore_lattice(
        self, model: Model, grammar: GrammarWeights, lattice: Lattice, frames: np.ndarray
    ) -> Lattice:
        return self.rescored(lattice, frames, grammar.lm_scale, grammar.insertion_penalty)

    def rescored(
        self, lattice: Lattice, frames: np.ndarray, lm_scale: float, insertion_penalty: float
    ) -> Lattice:
        """The lattice with the CMHMM's scores. The two weights choose each node's best path."""
        lattice.check(frames)
        steps, scores = lattice.arcs, lattice.scores.copy()
        rest = lattice.weights(lm_scale, insertion_penalty) - scores[:, EMISSION]
        # Steps that differ only in their length come together, so each can go on from the last.
        sources, firsts = np.unique(steps[:, SOURCE], return_index=True)
        turns = firsts[np.searchsorted(sources, steps[:, SOURCE])]
        order = np.lexsort((lattice.durations, steps[:, STATE], turns))
        frames = self.mixtures.check_frames(frames)
        scores[:, EMISSION] = _emissions(steps, order, lattice.times, rest, frames, self._tables)
        return replace(lattice, scores=scores)

    def model_rules(self, model: Model) -> Rules:
        """The validation rules that also involve the recogniser's model."""
        yield has_states(self.mixtures, model.topology.states), "a CMHMM of its states"


def make_fmllr_cmhmm(
    trained: SatResult,
    grammar: DecodingGraph,
    model: Model | None = None,
    mllr: bool = False,
    front_end: FrontEnd | None = None,
    weight_model: PredictedMixtures | None = None,
    acoustic_scale: float = 1.0,
    dependence: float | None = None,
) -> Recognizer:
    """Make a recogniser that decodes with fMLLR, and rescores its lattices with the CMHMM.

    The scales are those of `make_cmhmm`. Without a `weight_model` this is the control, as
    `make_fmllr_recognizer` makes it.
    """
    recognizer = make_fmllr_recognizer(trained, grammar, model, mllr, front_end)
    if weight_model is None:
        unused = {"acoustic_scale": acoustic_scale, "dependence": dependence}
        notes = ignored_notes(make_fmllr_cmhmm, "without a weight_model", **unused)
        return recognizer.with_notes(*notes)
    if not isinstance(acoustic := recognizer.rescorers[0], AcousticRescorer):
        raise ValueError("the CMHMM cannot rescore with MLLR")
    scales = acoustic_scale, acoustic_scale if dependence is None else dependence
    cmhmm = CmhmmRescorer(gmm_of(recognizer.model), weight_model, *scales, steps=acoustic.steps)
    return replace(recognizer, rescorers=(cmhmm,))


@kernel
def _emissions(
    steps: np.ndarray,
    order: np.ndarray,
    times: np.ndarray,
    rest: np.ndarray,
    frames: np.ndarray,
    tables: _Tables,
) -> np.ndarray:
    """Each step's score. A path's posteriors matter only by the mean that they expect."""
    result, best = np.zeros(len(steps)), np.full(len(times), -np.inf)
    expected = np.zeros((len(times), frames.shape[1]), np.float32)
    mean, predicted = expected[0].copy(), expected[0].copy()
    scratch = np.empty((2, np.diff(tables.first).max()), np.float32)
    best[0], source, state, t, total = 0.0, -1, -1, 0, 0.0
    for step in order:
        if steps[step, SOURCE] != source or steps[step, STATE] != state:
            source, state = steps[step, SOURCE], steps[step, STATE]
            t, total = times[source], 0.0
            for d in range(len(mean)):
                mean[d] = expected[source, d]
        target = steps[step, TARGET]
        while t < times[target]:
            total += _advance(tables, state, frames[t], t > 0, mean, predicted, scratch)
            t += 1
        result[step] = total
        if best[source] + rest[step] + total > best[target]:
            best[target] = best[source] + rest[step] + total
            for d in range(len(mean)):
                expected[target, d] = mean[d]
    return result


@kernel
def _advance(
    tables: _Tables,
    state: int,
    frame: np.ndarray,
    has_past: bool,
    mean: np.ndarray,
    predicted: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """One frame's score (eqs. 14 and 23). `mean` goes from the previous frame's to this one's."""
    first, means, halves, log_peaks, log_weights, matrices, offsets, scale, dependence = tables
    width, size = len(mean), first[state + 1] - first[state]
    for i in range(width):
        value = offsets[state, i]
        for d in range(width):
            value += matrices[state, i, d] * mean[d]
        predicted[i] = value
    top_prior = top_joint = np.float32(-np.inf)
    for m in range(size):
        g = np.uint64(first[state] + m)
        prior = likelihood = log_peaks[g]
        for d in range(width):
            prior -= halves[g, d] * (predicted[d] - means[g, d]) ** 2
            likelihood -= halves[g, d] * (frame[d] - means[g, d]) ** 2
        # Eq. 25, or eq. 24 in an utterance's first frame.
        scratch[0, m] = log_weights[g] + dependence * prior if has_past else scale * log_weights[g]
        scratch[1, m] = scratch[0, m] + scale * likelihood
        top_prior, top_joint = max(top_prior, scratch[0, m]), max(top_joint, scratch[1, m])
    norm = mass = np.float32(0)
    for m in range(size):
        scratch[1, m] = np.exp(max(scratch[1, m] - top_joint, np.float32(-40)))
        norm += np.exp(max(scratch[0, m] - top_prior, np.float32(-40)))
        mass += scratch[1, m]
    for d in range(width):
        mean[d] = 0
    for m in range(size):  # eq. 22
        g, share = np.uint64(first[state] + m), scratch[1, m] / mass
        for d in range(width):
            mean[d] += share * means[g, d]
    return (top_joint - top_prior + np.log(mass / norm)) / scale
