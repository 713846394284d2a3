"""The paths that came close to the best, state by state, to be weighed again without a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..graph.expansion import spread_out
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

    steps: np.ndarray
    """(steps, 4) int32: source, target, state and word. The last two are negative if absent."""
    scores: np.ndarray
    """(steps, 3) logarithms: of the emissions, the transitions, and the unscaled language."""
    times: np.ndarray
    """(nodes,) the frames before each."""

    @property
    def durations(self) -> np.ndarray:
        return self.times[self.steps[:, TARGET]] - self.times[self.steps[:, SOURCE]]

    def weights(self, scale: float = 1.0, penalty: float = 0.0) -> np.ndarray:
        """(steps,) what each adds to a path's score."""
        return self.scores @ np.array([1, 1, scale], float) + penalty * (self.steps[:, WORD] >= 0)

    def best(self, weights: np.ndarray) -> np.ndarray:
        """The steps of the best path, in order."""
        return lattice_kernels.best_steps(self.steps, weights, len(self.times))

    def words(self, steps: np.ndarray) -> np.ndarray:
        words = self.steps[steps, WORD]
        return words[words >= 0]

    def posteriors(
        self, weights: np.ndarray, without: Sequence[int] | None = None
    ) -> tuple[float, np.ndarray]:
        """The log of the sum over all paths but those with the words `without`, and step shares."""
        avoided = np.array(without or (), np.int32)
        return lattice_kernels.posteriors(
            self.steps, weights, len(self.times), avoided, without is not None
        )

    def summed(self, table: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(steps,) the sum of `table[frame, columns[state]]` over each step's frames."""
        table = np.ascontiguousarray(table, np.float32)
        return lattice_kernels.summed(self.steps, self.times, table, columns.astype(np.int64))

    @property
    def path_states(self) -> np.ndarray:
        """(frames,) of a lattice with one path."""
        return np.repeat(self.steps[:, STATE], self.durations).astype(np.int64)

    def covers(self, states: np.ndarray) -> np.ndarray:
        """(frames,) whether some path is in each frame's given state."""
        return lattice_kernels.covers(self.steps, self.times, states)

    def check(self, frames: np.ndarray) -> None:
        if len(frames) != self.times[-1]:
            raise ValueError(f"the lattice has {self.times[-1]} frames, not {len(frames)}")

    def rescored(self, emission: Emission, frames: np.ndarray) -> "Lattice":
        """With another density, or other frames."""
        self.check(frames)
        present = lattice_kernels.present(self.steps, self.times, _BLOCK_FRAMES)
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
        scores[:, EMISSION] = self.summed(table, columns)
        return replace(self, scores=scores)

    def occupancy(self, shares: np.ndarray) -> Occupancy:
        """Of the steps with these shares. Tiny ones are dropped."""
        kept = np.flatnonzero(shares > _LEAST_WEIGHT)
        which, within = spread_out(self.durations[kept])
        steps = kept[which]
        frames = self.times[self.steps[steps, SOURCE]] + within
        return merged(Occupancy(frames, self.steps[steps, STATE].astype(np.int64), shares[steps]))

    def excess(self, shares: np.ndarray, correct: np.ndarray, least: float) -> Occupancy:
        """Their occupancy less that of the `correct` states, where the two differ by over `least`.

        Frames where the lattice lacks the correct state teach nothing. Most are of unknown words,
        and training on them would favour the garbage unit, which no search has.
        """
        difference = merged(self.occupancy(shares), Occupancy.of_path(correct, -1))
        kept = self.covers(correct)[difference.frames] & (np.abs(difference.weights) > least)
        return Occupancy(*(column[kept] for column in difference))


def merged(*parts: Occupancy) -> Occupancy:
    """One entry for each frame and state, so that opposite weights cancel."""
    frames, states, weights = map(np.concatenate, zip(*parts, strict=True))
    cells, which = np.unique(frames.astype(np.int64) << 32 | states, return_inverse=True)
    return Occupancy(cells >> 32, cells & 0xFFFFFFFF, np.bincount(which, weights, len(cells)))
