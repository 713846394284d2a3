"""The paths that came close to the best, state by state, to be weighed again without a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..graph.expansion import ragged_indices
from ..hmm.emission import Emission, Occupancy
from . import lattice_kernels
from .lattice_kernels import SOURCE, STATE, TARGET, WORD

EMISSION, TRANSITIONS, LANGUAGE = range(3)
_BLOCK_FRAMES = 48
_LEAST_WEIGHT = 1e-4


@dataclass(frozen=True)
class Lattice:
    """Steps from node 0 to the last node. All steps into a node precede those out of it.

    A word stands somewhere on its path, and not at its own time.
    """

    arcs: np.ndarray
    """(steps, 4) int32: source, target, state and word. The last two are negative if absent."""
    scores: np.ndarray
    """(steps, 3) logarithms: of the emissions, the transitions, and the unscaled language."""
    times: np.ndarray
    """(nodes,) the frames before each."""

    @property
    def durations(self) -> np.ndarray:
        return self.times[self.arcs[:, TARGET]] - self.times[self.arcs[:, SOURCE]]

    def weights(self, lm_scale: float = 1.0, insertion_penalty: float = 0.0) -> np.ndarray:
        """(steps,) what each adds to a path's score."""
        return self.scores @ np.array([1, 1, lm_scale], float) + insertion_penalty * (
            self.arcs[:, WORD] >= 0
        )

    def best_path(self, weights: np.ndarray) -> np.ndarray:
        """The steps of the best path, in order."""
        return lattice_kernels.best_path(self.arcs, weights, len(self.times))

    def words(self, arcs: np.ndarray) -> np.ndarray:
        words = self.arcs[arcs, WORD]
        return words[words >= 0]

    def posteriors(
        self, weights: np.ndarray, without: Sequence[int] | None = None
    ) -> tuple[float, np.ndarray]:
        """The log of the sum over all paths but those with the words `without`, and step shares."""
        avoided = np.array(without or (), np.int32)
        return lattice_kernels.forward_backward(
            self.arcs, weights, len(self.times), avoided, without is not None
        )

    def arc_sums(self, table: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(steps,) the sum of `table[frame, columns[state]]` over each step's frames."""
        table = np.ascontiguousarray(table, np.float32)
        return lattice_kernels.arc_sums(self.arcs, self.times, table, columns.astype(np.int64))

    @property
    def path_states(self) -> np.ndarray:
        """(frames,) of a lattice with one path."""
        return np.repeat(self.arcs[:, STATE], self.durations).astype(np.int64)

    def covers(self, states: np.ndarray) -> np.ndarray:
        """(frames,) whether some path is in each frame's given state."""
        return lattice_kernels.covered_frames(self.arcs, self.times, states)

    def check(self, frames: np.ndarray) -> None:
        if len(frames) != self.times[-1]:
            raise ValueError(f"the lattice has {self.times[-1]} frames, not {len(frames)}")

    def rescored(self, emission: Emission, frames: np.ndarray) -> "Lattice":
        """With another density, or other frames."""
        self.check(frames)
        present = lattice_kernels.states_by_block(self.arcs, self.times, _BLOCK_FRAMES)
        used = present.any(axis=0)
        columns: np.ndarray = np.cumsum(used) - used
        table = np.empty((len(frames), used.sum()), np.float32)
        for block, own in enumerate(present):
            part, states = (
                slice(block * _BLOCK_FRAMES, (block + 1) * _BLOCK_FRAMES),
                own.nonzero()[0],
            )
            table[part, columns[states]] = emission.log_likelihoods(frames[part], states)
        scores = self.scores.copy()
        scores[:, EMISSION] = self.arc_sums(table, columns)
        return replace(self, scores=scores)

    def occupancy(self, posteriors: np.ndarray) -> Occupancy:
        """Of the steps with these shares. Tiny ones are dropped."""
        kept = np.flatnonzero(posteriors > _LEAST_WEIGHT)
        which, within = ragged_indices(self.durations[kept])
        arcs = kept[which]
        frames = self.times[self.arcs[arcs, SOURCE]] + within
        return merge_occupancies(
            Occupancy(frames, self.arcs[arcs, STATE].astype(np.int64), posteriors[arcs])
        )

    def occupancy_difference(
        self, posteriors: np.ndarray, reference: np.ndarray, threshold: float
    ) -> Occupancy:
        """Their occupancy less that of the `correct` states, where the two differ by over `least`.

        Frames where the lattice lacks the correct state teach nothing. Most are of unknown words,
        and training on them would favour the garbage unit, which no search has.
        """
        difference = merge_occupancies(self.occupancy(posteriors), Occupancy.of_path(reference, -1))
        kept = self.covers(reference)[difference.frames] & (np.abs(difference.weights) > threshold)
        return Occupancy(*(column[kept] for column in difference))


def merge_occupancies(*parts: Occupancy) -> Occupancy:
    """One entry for each frame and state, so that opposite weights cancel."""
    frames, states, weights = map(np.concatenate, zip(*parts, strict=True))
    cells, which = np.unique(frames.astype(np.int64) << 32 | states, return_inverse=True)
    return Occupancy(cells >> 32, cells & 0xFFFFFFFF, np.bincount(which, weights, len(cells)))
