"""The continuous mixture HMM (CMHMM) on a lattice, for models too large for its own search."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...hmm.gmm import GaussianMixtures
from ...search.lattice import EMISSION, Lattice
from ...search.lattice_kernels import SOURCE, STATE, TARGET
from ...validation import no_rules
from .model import PredictedMixtures, check_powers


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
class LatticeCmhmm:
    """Windmann's algorithm 1 with eq. 25, over the paths of a lattice.

    As there, only the best path into a node hands on its Gaussians' posteriors.
    """

    mixtures: GaussianMixtures
    memory: PredictedMixtures
    acoustic_scale: float
    dependence: float

    def __post_init__(self) -> None:
        check_powers(self.acoustic_scale, self.dependence)
        own = len(self.mixtures.first) - 1, self.mixtures.means.shape[1]
        if own != (len(self.memory.regimes), self.memory.offsets.shape[1]):
            raise ValueError("the CMHMM's memory was made for other states or features")

    @cached_property
    def _tables(self) -> _Tables:
        mixtures, memory = self.mixtures, self.memory
        arrays = (
            mixtures.means,
            0.5 / mixtures.variances,
            -0.5 * np.log(2 * np.pi * mixtures.variances).sum(axis=1),
            np.log(np.maximum(mixtures.weights, 1e-300)),
            np.tensordot(memory.regimes, memory.matrices, 1),
            memory.regimes @ memory.offsets,
        )
        return _Tables._make(
            (
                mixtures.first.astype(np.int64),
                *(np.ascontiguousarray(array, np.float32) for array in arrays),
                float(self.acoustic_scale),
                float(self.dependence),
            )
        )

    def rescored(
        self, lattice: Lattice, frames: np.ndarray, scale: float, penalty: float
    ) -> Lattice:
        """`scale` and `penalty` are the grammar's, by which a node's best path is chosen."""
        lattice.check(frames)
        steps, scores = lattice.steps, lattice.scores.copy()
        rest = lattice.weights(scale, penalty) - scores[:, EMISSION]
        # Steps that differ only in their length come together, so each can go on from the last.
        sources, firsts = np.unique(steps[:, SOURCE], return_index=True)
        turns = firsts[np.searchsorted(sources, steps[:, SOURCE])]
        order = np.lexsort((lattice.durations, steps[:, STATE], turns))
        frames = self.mixtures.checked(frames)
        scores[:, EMISSION] = _emissions(steps, order, lattice.times, rest, frames, self._tables)
        return replace(lattice, scores=scores)

    validation_rules = no_rules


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
    room = np.empty((2, np.diff(tables.first).max()), np.float32)
    best[0], source, state, t, total = 0.0, -1, -1, 0, 0.0
    for step in order:
        if steps[step, SOURCE] != source or steps[step, STATE] != state:
            source, state = steps[step, SOURCE], steps[step, STATE]
            t, total = times[source], 0.0
            for d in range(len(mean)):
                mean[d] = expected[source, d]
        target = steps[step, TARGET]
        while t < times[target]:
            total += _advance(tables, state, frames[t], t > 0, mean, predicted, room)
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
    room: np.ndarray,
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
        foreseen = seen = log_peaks[g]
        for d in range(width):
            foreseen -= halves[g, d] * (predicted[d] - means[g, d]) ** 2
            seen -= halves[g, d] * (frame[d] - means[g, d]) ** 2
        # Eq. 25, or eq. 24 in an utterance's first frame.
        room[0, m] = log_weights[g] + dependence * foreseen if has_past else scale * log_weights[g]
        room[1, m] = room[0, m] + scale * seen
        top_prior, top_joint = max(top_prior, room[0, m]), max(top_joint, room[1, m])
    norm = mass = np.float32(0)
    for m in range(size):
        room[1, m] = np.exp(max(room[1, m] - top_joint, np.float32(-40)))
        norm += np.exp(max(room[0, m] - top_prior, np.float32(-40)))
        mass += room[1, m]
    for d in range(width):
        mean[d] = 0
    for m in range(size):  # eq. 22
        g, share = np.uint64(first[state] + m), room[1, m] / mass
        for d in range(width):
            mean[d] += share * means[g, d]
    return (top_joint - top_prior + np.log(mass / norm)) / scale
