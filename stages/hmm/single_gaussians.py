"""One Gaussian for each state, over the frame or over the state's own linear projections of it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..lanes import LANES, aligned_zeros
from . import single_gaussian_kernels as kernels
from .emission import Differentiable, Occupancy, checked_frames
from .gmm import GaussianMixtures

_KINDS = ("means", "variances", "filters")
_MAX_SHRINKAGE = 1e-30
"""Of a variance without a floor, within one copy. It keeps the scales finite in float32."""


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
        self._gmm, self._projections, self._count = gmm, projections, count
        (taps, rows, starts, _, power), statics = projections, dimensions - len(projections.rows)
        self._columns, self._layout = statics + len(power), (statics, starts, taps.shape[2])
        self._scales = scales = np.sqrt(0.5 / gmm.variances)
        self._peaks = np.log(np.maximum(gmm.weights, 1e-300)) + np.log(scales / np.sqrt(np.pi)).sum(
            1
        )
        offsets, factors = (-scales * gmm.means)[..., None], scales[..., None]
        static = np.dstack([offsets[:, :statics], factors[:, :statics]])
        projected = np.dstack([offsets[:, statics:], factors[:, statics:] * taps[:, rows]])
        parts = self._peaks[:, None], static.reshape(count, -1), projected.reshape(count, -1)
        self._table = _in_lanes(np.hstack(parts))

    def _checked(self, frames: np.ndarray) -> np.ndarray:
        """Read-only frames are copied, or the kernels would be compiled again for them."""
        frames = checked_frames(frames, self._columns)
        return frames if frames.flags.writeable else frames.copy()

    def log_likelihoods(self, frames: np.ndarray, states: np.ndarray | None = None) -> np.ndarray:
        frames, table, count = self._checked(frames), self._table, self._count
        if states is not None and len(states) < count:
            table, count = _in_lanes(table[states // LANES, :, states % LANES]), len(states)
        scores = np.empty(len(frames) * count + LANES, np.float32)
        kernels.score(frames, table, count, *self._layout, scores)
        return scores[:-LANES].reshape(len(frames), count)

    def step(self, frames: np.ndarray, occupancy: Occupancy, rates: Mapping[str, float]) -> None:
        """Take a GPD step on the `means`, the `variances`, and the taps as `filters`."""
        means, variances, taps = (float(rates.get(kind, 0)) for kind in _KINDS)
        frames, (sums, dimensions, own_taps, peaks, scratch, tile) = (
            self._checked(frames),
            self._work,
        )
        if min(frames.shape) < LANES:
            frames = np.pad(frames, [(0, max(LANES - size, 0)) for size in frames.shape])
        kernels.accumulate(frames, *occupancy, self._table, *self._layout, taps > 0, sums, tile)
        model = dimensions, own_taps, peaks
        maps = *self._projections[1:], self._layout[2]
        arguments: list[Any] = [*model, scratch, *maps, means, variances, taps]
        kernels.step(self._table, sums, *arguments)

    @cached_property
    def _work(self) -> tuple[np.ndarray, ...]:
        """The sums, the parameters in float32, and the scratch arrays of the kernels."""
        gmm, taps = self._gmm, self._projections.taps.reshape(self._count, -1)
        dimensions = np.zeros((*gmm.means.shape, 4))
        floor = np.maximum(gmm.variance_floor, _MAX_SHRINKAGE * gmm.variances)
        dimensions[..., kernels.MEAN], dimensions[..., kernels.FIRST_SCALE] = (
            gmm.means,
            self._scales,
        )
        dimensions[..., kernels.MAX_GROWTH] = 0.5 * np.log(gmm.variances / floor)
        sums = aligned_zeros(len(self._table), self._table.shape[1] + len(self._projections.rows))
        scratch, tile = (
            aligned_zeros(2 * taps.shape[1]),
            aligned_zeros(max(self._columns, LANES) + 1),
        )
        return sums, _in_lanes(dimensions), _in_lanes(taps), _in_lanes(self._peaks), scratch, tile

    def _by_state(self, blocks: np.ndarray) -> np.ndarray:
        rows = np.moveaxis(blocks, -1, 1).reshape(len(blocks) * LANES, *blocks.shape[1:-1])
        return rows[: self._count].astype(np.float64, order="C")

    @property
    def taps(self) -> np.ndarray:
        """The projections' taps after the steps so far."""
        first = self._projections.taps
        return _moved(first, self._by_state(self._work[2]).reshape(first.shape))

    @property
    def gmm(self) -> GaussianMixtures:
        """The Gaussians after the steps so far."""
        gmm, dimensions = self._gmm, self._by_state(self._work[1])
        growth = dimensions[..., kernels.GROWTH]
        floored = np.maximum(gmm.variances * np.exp(-2 * growth), gmm.variance_floor)
        means = _moved(gmm.means, dimensions[..., kernels.MEAN])
        return replace(gmm, means=means, variances=np.where(growth == 0, gmm.variances, floored))

    @property
    def emission(self) -> Differentiable:
        """The model after the steps so far."""
        return self.gmm


def _moved(first: np.ndarray, now: np.ndarray) -> np.ndarray:
    """Add what a float32 copy has moved, so that a parameter without steps stays as it was."""
    return first + (now - first.astype(np.float32))


def _in_lanes(values: np.ndarray) -> np.ndarray:
    """Turn (states, ...) into (blocks, ..., lanes) float32. Spare lanes repeat some states."""
    blocks = aligned_zeros(-(-len(values) // LANES), *values.shape[1:])
    states = np.arange(len(blocks) * LANES).reshape(-1, LANES)
    blocks[:] = values.take(states, axis=0, mode="wrap").transpose(0, *range(2, blocks.ndim), 1)
    return blocks
