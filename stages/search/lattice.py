"""State-level lattices: best path, posteriors, and acoustic rescoring without a new search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..graph.expansion import ragged_indices
from ..hmm.emission import Occupancy, Scorer, is_framewise
from ..reprs import ShortRepr
from . import lattice_kernels as kernels
from .lattice_kernels import SOURCE, STATE, TARGET, WORD

EMISSION, TRANSITIONS, LANGUAGE = range(3)
"""The columns of `Lattice.scores`."""
_BLOCK_FRAMES = 48
_MIN_POSTERIOR = 1e-4


@dataclass(frozen=True)
class Lattice(ShortRepr):
    """A state-level lattice from node 0 to the last node, in which an arc is a stay in one state.

    All arcs into a node precede those out of it. The lattice is not word-aligned: a word's label
    lies somewhere on its path, and not at the word's own time.
    """

    arcs: np.ndarray
    """(arcs, 4) int32: source, target, state and word. The last two are negative if absent."""
    scores: np.ndarray
    """(arcs, 3) log scores: acoustic, transition, and unscaled LM and lexicon."""
    times: np.ndarray
    """(nodes,) the number of frames before each node."""

    @property
    def durations(self) -> np.ndarray:
        """The (arcs,) number of frames of each arc."""
        return self.times[self.arcs[:, TARGET]] - self.times[self.arcs[:, SOURCE]]

    def weights(self, lm_scale: float = 1.0, insertion_penalty: float = 0.0) -> np.ndarray:
        """Return the (arcs,) total score of each arc, under this LM scale and insertion penalty."""
        has_word = self.arcs[:, WORD] >= 0
        return self.scores @ np.array([1, 1, lm_scale], float) + insertion_penalty * has_word

    def best_path(self, weights: np.ndarray) -> np.ndarray:
        """Return the arcs of the best path under these weights, in order."""
        return kernels.best_path(self.arcs, weights, len(self.times))

    def words(self, arcs: np.ndarray) -> np.ndarray:
        """Return the word labels on these arcs."""
        words = self.arcs[arcs, WORD]
        return words[words >= 0]

    def posteriors(
        self, weights: np.ndarray, without: Sequence[int] | None = None
    ) -> tuple[float, np.ndarray]:
        """Run forward-backward, and return the log of the sum over paths and the arc posteriors.

        Paths whose words are exactly `without` are excluded.
        """
        excluded, excluding = np.array(without or (), np.int32), without is not None
        return kernels.forward_backward(self.arcs, weights, len(self.times), excluded, excluding)

    def arc_sums(self, table: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return, for each arc, the sum of `table[frame, columns[state]]` over its frames."""
        table = np.ascontiguousarray(table, np.float32)
        return kernels.arc_sums(self.arcs, self.times, table, columns.astype(np.int64))

    @property
    def path_states(self) -> np.ndarray:
        """The (frames,) states of a lattice that has only one path."""
        return np.repeat(self.arcs[:, STATE], self.durations).astype(np.int64)

    def covers(self, states: np.ndarray) -> np.ndarray:
        """Return, for each frame, whether some path is in the given state."""
        return kernels.covered_frames(self.arcs, self.times, states)

    def check(self, frames: np.ndarray) -> None:
        """Raise unless the lattice has as many frames as these."""
        if len(frames) != self.times[-1]:
            raise ValueError(f"the lattice has {self.times[-1]} frames, not {len(frames)}")

    def rescored(self, emission: Scorer, frames: np.ndarray) -> "Lattice":
        """Return the lattice with acoustic scores from another emission model, or other frames.

        A `framewise` scorer is given blocks of frames, and any other the whole utterance.
        """
        self.check(frames)
        size = _BLOCK_FRAMES if is_framewise(emission) else max(len(frames), 1)
        needed = kernels.states_by_block(self.arcs, self.times, size)
        used = needed.any(axis=0)
        columns: np.ndarray = np.cumsum(used) - used
        table = np.empty((len(frames), used.sum()), np.float32)
        for block, states in enumerate(map(np.flatnonzero, needed)):
            rows = slice(block * size, (block + 1) * size)
            table[rows, columns[states]] = emission.log_likelihoods(frames[rows], states)
        scores = self.scores.copy()
        scores[:, EMISSION] = self.arc_sums(table, columns)
        return replace(self, scores=scores)

    def occupancy(self, posteriors: np.ndarray) -> Occupancy:
        """Convert arc posteriors to state occupancies by frame. Tiny posteriors are dropped."""
        kept = np.flatnonzero(posteriors > _MIN_POSTERIOR)
        which, within = ragged_indices(self.durations[kept])
        arcs = kept[which]
        frames = self.times[self.arcs[arcs, SOURCE]] + within
        states = self.arcs[arcs, STATE].astype(np.int64)
        return merge_occupancies(Occupancy(frames, states, posteriors[arcs]))

    def occupancy_difference(
        self, posteriors: np.ndarray, reference: np.ndarray, threshold: float
    ) -> Occupancy:
        """Return the lattice's occupancy less the reference's, where over `threshold` in size.

        Frames where the lattice lacks the reference state are dropped, as by Kaldi's
        `--drop-frames`. Most are of OOV words, and training on them would favour the garbage unit,
        which no decoding graph has.
        """
        numerator = Occupancy.of_path(reference, -1)
        difference = merge_occupancies(self.occupancy(posteriors), numerator)
        kept = self.covers(reference)[difference.frames] & (np.abs(difference.weights) > threshold)
        return Occupancy(*(column[kept] for column in difference))


def merge_occupancies(*parts: Occupancy) -> Occupancy:
    """Sum occupancies into one entry for each frame and state, so that opposite weights cancel."""
    frames, states, weights = map(np.concatenate, zip(*parts, strict=True))
    cells, which = np.unique(frames.astype(np.int64) << 32 | states, return_inverse=True)
    return Occupancy(cells >> 32, cells & 0xFFFFFFFF, np.bincount(which, weights, len(cells)))
