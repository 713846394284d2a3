"""Removes additive noise from cepstra with an SLDM of clean speech (Droppo and Acero)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...fixed_arrays import FixedArray
from ...lanes import LANES
from ...reprs import ShortRepr
from ...validation import MAX_SIZE, Rules, is_array
from .kernels import Regimes, Transform, enhance_frames
from .model import Sldm

_NOISE_VARIANCE_FLOOR = 1e-3
"""In squared log power. Digital silence has no variance at all."""
_UNUSED_LANE_LOG_PRIOR = -1e30


@dataclass(frozen=True)
class Enhancer(ShortRepr):
    """The step that estimates clean static cepstra from noisy ones. `enhance` has the settings.

    `cosines` is the front end's (channels, cepstra) DCT matrix, with orthogonal columns.
    """

    sldm: Sldm
    cosines: np.ndarray
    noise_frames: int = 10
    iterations: int = 3
    linearization_start: float = 0.3

    reads = "frames"  # and not samples: see `features.frame_step_rules`

    def __post_init__(self) -> None:
        if self.noise_frames < 1 or self.iterations < 1:
            raise ValueError("noise_frames and iterations must each be at least 1")
        if not 0 <= (start := self.linearization_start) <= 1:
            raise ValueError(f"linearization_start must be from 0 to 1, not {start}")
        if self.cosines.shape[1] != len(self.sldm.start_mean):
            raise ValueError(
                f"the features have {self.cosines.shape[1]} dimensions and the SLDM "
                f"{len(self.sldm.start_mean)}: train it on the same static cepstra"
            )

    @cached_property
    def _scale(self) -> np.ndarray:
        """Dividing cepstra by this makes the transform orthonormal."""
        return np.linalg.norm(self.cosines.astype(float), axis=0)

    @cached_property
    def _regimes(self) -> Regimes:
        sldm, scale = self.sldm, self._scale
        log_priors = _in_lanes(np.log(sldm.priors))
        log_priors.reshape(-1)[len(sldm.priors) :] = _UNUSED_LANE_LOG_PRIOR
        parts = (
            _in_lanes((sldm.matrices * scale / scale[:, None]).transpose(0, 2, 1)),
            _in_lanes(sldm.offsets / scale),
            _in_lanes(sldm.covariances / np.outer(scale, scale)),
            log_priors,
        )
        return Regimes(*(FixedArray(part, in_lanes=True) for part in parts))

    @cached_property
    def _transform(self) -> Transform:
        return make_transform(self.cosines / self._scale)

    @property
    def operations(self) -> int:
        """The multiply-adds per frame in the filter's matrix products, factors and solves."""
        channels, size = self.cosines.shape
        linearizing = size * channels * (2 + size / 2) + size**3 * (1 + 1 / 2 + 1 / 6)
        return round(len(self.sldm.priors) * (2.5 * size**3 + self.iterations * linearizing))

    @property
    def parameter_count(self) -> int:
        """The number of values in the SLDM's matrices, offsets, covariances and priors."""
        sldm = self.sldm
        return sum(map(np.size, (sldm.matrices, sldm.offsets, sldm.covariances, sldm.priors)))

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        if not len(frames):
            return frames
        sldm, scale, edge = self.sldm, self._scale, self.noise_frames
        result = np.ascontiguousarray(frames / scale, np.float32)
        noise = np.concatenate([result[:edge], result[edge:][-edge:]])
        moments = np.empty((len(scale) + 3, len(scale)), np.float32)
        moments[:-3], moments[-3] = (
            sldm.start_covariance / scale / scale[:, None],
            sldm.start_mean / scale,
        )
        moments[-2], moments[-1] = (
            noise.mean(axis=0),
            np.maximum(noise.var(axis=0), _NOISE_VARIANCE_FLOOR),
        )
        enhance_frames(
            result,
            FixedArray(moments),
            *self._transform,
            *self._regimes,
            self.iterations,
            float(self.linearization_start),
            make_scratch(-(-len(sldm.priors) // LANES), len(scale)),
        )
        return result * scale.astype(np.float32)

    def validation_rules(self) -> Rules:
        yield is_array(self.cosines, (None, None)), "a cosine transform"
        yield max(self.iterations, *self.cosines.shape) <= MAX_SIZE, "usable iterations and sizes"


def _in_lanes(values: np.ndarray) -> np.ndarray:
    """(regimes, ...) as (blocks, ..., lanes). Unused lanes repeat the first regimes."""
    blocks = -(-len(values) // LANES)
    return np.moveaxis(np.resize(values, (blocks, LANES, *values.shape[1:])), 1, -1).copy()


def make_scratch(blocks: int, size: int) -> FixedArray:
    """Allocate the filter's working arrays, for so many blocks of regimes and cepstra."""
    return FixedArray.zero_lanes(4 + blocks, size + 1, size)


def make_transform(cosines: np.ndarray) -> Transform:
    """Make the filter's tables for a (channels, cepstra) matrix with orthonormal columns.

    The product of two cosines is the mean of two others, so the slope of a DCT needs a sum for each
    order, and that of any other matrix one for each pair of columns.
    """
    channels, size = cosines.shape
    waves = np.cos(np.pi * np.outer(np.arange(channels) + 0.5, np.arange(2 * channels)) / channels)
    orders = np.abs(cosines.T @ waves[:, :channels]).argmax(axis=1)
    heights = (cosines * waves[:, orders]).sum(axis=0) / (waves[:, orders] ** 2).sum(axis=0)
    if np.allclose(cosines, heights * waves[:, orders], rtol=0, atol=1e-6):
        basis, factors = waves[:, : 2 * orders.max() + 1], np.outer(heights, heights) / 2
        pairs = np.dstack([np.abs(orders - orders[:, None]), orders + orders[:, None]])
    else:
        basis = (cosines[:, :, None] * cosines[:, None]).reshape(channels, -1)
        factors, pairs = np.full((size, size), 0.5), np.arange(size**2).reshape(size, size, 1)
    tables = (table.astype(np.float32) for table in (cosines.T, cosines, basis, factors))
    to_channels, to_cepstra, basis_table, factor_table = map(FixedArray, tables)
    pair_table = FixedArray(np.broadcast_to(pairs, (size, size, 2)))
    return Transform(to_channels, to_cepstra, basis_table, pair_table, factor_table)


@uses("each", text=False)
def enhance(
    features: Features,
    sldm: Sldm,
    noise_frames: int = 10,
    iterations: int = 3,
    linearization_start: float = 0.3,
) -> Features:
    """Enhance noisy cepstra, given an SLDM of clean ones from the same front end.

    Each utterance's first and last `noise_frames` frames are taken to be noise alone. The mismatch
    function is linearised `iterations` times for each frame and regime, first at a point
    `linearization_start` of the way from the predicted frame to the observed one. At 0, the
    Jacobian vanishes for a prediction far below the noise, and whole words are taken for noise.
    """
    last_step = features.front_end.steps[-1] if features.front_end else None
    cosines = getattr(last_step, "cosines", None)
    is_power = getattr(last_step, "power", False) and getattr(last_step, "energy", None) == "c0"
    if cosines is None or not is_power:
        raise ValueError(
            "enhancement needs static cepstra straight from mfcc or etsi, with power=true and "
            "energy=c0: subtract means and add deltas after it"
        )
    enhancer = Enhancer(sldm, cosines, noise_frames, iterations, linearization_start)
    return features.transformed(enhancer)
