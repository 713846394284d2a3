"""One Gaussian for each state, over the frame or over the state's own linear projections of it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..lanes import LANES, aligned_zeros
from . import single_gaussian_kernels as kernels
from .emission import Differentiable, Occupancy, checked_frames
from .gmm import GaussianMixtures

_KINDS = ("means", "variances", "filters")


class Projections(NamedTuple):
    """The linear maps that give the last dimensions of each state's Gaussian: its outputs.

    The frame's first columns are the other dimensions, and the rest are the maps' inputs. In state
    s, output i is `taps[s, rows[i]]` times the inputs from number `starts[i]` on. GPD steps are
    taken in `basis`, a block of taps at a time, and divided by `power`: the (inputs,) mean squares
    in that basis. The indices are int64, and the rest float64.
    """

    taps: np.ndarray
    rows: np.ndarray
    starts: np.ndarray
    basis: np.ndarray
    power: np.ndarray


class SingleGaussians:
    """A mutable copy of GMMs that have one Gaussian each. It is a `Descent`."""

    framewise = True

    def __init__(self, gmm: GaussianMixtures, projections: Projections | None = None) -> None:
        count, dimensions = gmm.means.shape
        if count != gmm.state_count:
            raise ValueError(f"{gmm.state_count} states have {count} Gaussians, not one each")
        if projections is None:
            none = np.zeros(0, np.int64)
            projections = Projections(np.zeros((count, 0, 1)), none, none, np.eye(1), np.zeros(0))
        self._gmm, self._has_new_variances = gmm, False
        self.taps = np.array(projections.taps, np.float64, order="C")
        self._projections = (self.taps, *(np.array(a, order="C") for a in projections[1:]))
        self._means = np.array(gmm.means, np.float64, order="C")
        self._log_variances = np.log(gmm.variances, dtype=np.float64, order="C")
        log_weights = np.log(np.maximum(gmm.weights, 1e-300), dtype=np.float64)
        with np.errstate(divide="ignore"):
            log_floor = np.log(np.full(dimensions, gmm.variance_floor, np.float64))
        self._gaussians = self._means, self._log_variances, log_weights, log_floor
        outputs, statics = len(projections.rows), dimensions - len(projections.rows)
        self._columns = statics + len(projections.power)
        self._layout = statics, self._projections[2], self.taps.shape[2]
        self._table_rows = 1 + 2 * statics + outputs * (1 + self.taps.shape[2])
        self._table = aligned_zeros(-(-count // LANES), self._table_rows)
        kernels.fill_table(self._table, np.arange(count), self._gaussians, self._projections)

    def _checked(self, frames: np.ndarray) -> np.ndarray:
        """Read-only frames are copied, or the kernels would be compiled again for them."""
        frames = checked_frames(frames, self._columns)
        return frames if frames.flags.writeable else frames.copy()

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        frames, table, count = self._checked(frames), self._table, len(self._means)
        if states is not None and len(states) < count:
            count, selected = len(states), table[states // LANES, :, states % LANES]
            table, columns = aligned_zeros(-(-count // LANES), self._table_rows), np.arange(count)
            table[columns // LANES, :, columns % LANES] = selected
        scores = np.empty(len(frames) * count + LANES, np.float32)
        kernels.score(frames, table, count, *self._layout, scores)
        return scores[:-LANES].reshape(len(frames), count)

    def step(self, frames: np.ndarray, occupancy: Occupancy, rates: Mapping[str, float]) -> None:
        """Take a GPD step on the `means`, the `variances`, and the taps as `filters`."""
        means, variances, taps = (float(rates.get(kind, 0)) for kind in _KINDS)
        self._has_new_variances |= variances > 0
        frames, (sums, block, *work) = self._checked(frames), self._work
        if min(frames.shape) < LANES:
            frames = np.pad(frames, [(0, max(LANES - size, 0)) for size in frames.shape])
        kernels.accumulate(frames, *occupancy, self._table, *self._layout, taps > 0, sums, block)
        model = self._gaussians, self._projections
        count = kernels.step(sums, *model, means, variances, taps, *work)
        kernels.fill_table(self._table, work[0][:count], *model)

    @cached_property
    def _work(self) -> tuple[np.ndarray, ...]:
        """The sums, and the scratch arrays of `accumulate` and `step`."""
        count, taps = len(self._means), self.taps.shape[1:]
        sums = np.zeros((count, self._table_rows + len(self._projections[1]) + 1))
        block = aligned_zeros(max(self._columns, LANES) + 1)
        return sums, block, np.empty(count, np.int64), np.zeros(taps), np.zeros(taps)

    @property
    def gmm(self) -> GaussianMixtures:
        """The Gaussians after the steps so far."""
        variances = self._gmm.variances
        if self._has_new_variances:
            variances = np.maximum(np.exp(self._log_variances), self._gmm.variance_floor)
        return replace(self._gmm, means=self._means.copy(), variances=variances)

    @property
    def emission(self) -> Differentiable:
        """The model after the steps so far."""
        return self.gmm
