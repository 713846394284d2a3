"""Filterbank analysis: framing, FFT and filters in one kernel, with a frame in each SIMD lane."""

from typing import Any

import numpy as np

from .. import lanes
from ..compiled import inlined, kernel
from ..lanes import LANES, aligned_zeros
from .framing import Framing, log_energies


class Filterbank:
    """Applies (bins, channels) `filters` to each frame's magnitude or `power` spectrum.

    The FFT has 2 * (bins - 1) points: a power of two, and no fewer than a frame has samples.
    """

    def __init__(self, framing: Framing, filters: np.ndarray, power: bool) -> None:
        half = len(filters) - 1
        if half < 1 or half & (half - 1) or 2 * half < framing.length:
            raise ValueError(f"{len(filters)} bins do not fit frames of {framing.length} samples")
        self._framing, self._power = framing, bool(power)
        self._filters = np.ascontiguousarray(filters.T, np.float32)
        used = self._filters != 0
        self._bands = np.column_stack(
            [used.argmax(axis=1), half + 1 - used[:, ::-1].argmax(axis=1)]
        )
        angles = np.pi * np.arange(half + 1) / half
        self._twiddles = np.column_stack([np.cos(angles), -np.sin(angles)]).astype(np.float32)
        bit_reversed = np.zeros(1, np.uint64)
        while len(bit_reversed) < half:
            bit_reversed = np.concatenate([2 * bit_reversed, 2 * bit_reversed + 1])
        self._places = np.column_stack([2 * bit_reversed, 2 * bit_reversed + 1]).ravel()

    def __call__(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the (frames, channels) outputs, and the log energies before pre-emphasis."""
        length, shift, size = self._framing.length, self._framing.shift, len(self._places)
        count = max((len(samples) - length) // shift + 1, 0)
        padded = np.zeros(len(samples) + LANES * (shift + 1), np.float32)  # to whole tiles
        padded[: len(samples)] = samples
        result = np.empty((count, len(self._filters) + 1), np.float32)
        framing = self._framing.window, shift, np.float32(self._framing.preemphasis)
        fft, filters = (self._places, self._twiddles), (self._filters, self._bands, self._power)
        work = aligned_zeros(size), aligned_zeros(max(size // 2 + 1, LANES) + 1)
        arguments: list[Any] = [*framing, *fft, *filters, *work, result]
        _analyze(padded, *arguments)
        return result[:, :-1], log_energies(result[:, -1])


@inlined
def _fft(points: np.ndarray, twiddles: np.ndarray) -> None:
    """A radix-2 FFT in place, of (real, imaginary) pairs of rows in bit-reversed order."""
    z, size, span = lanes.as_lanes(points), len(points), 2
    while span < size:
        for offset in range(0, span, 2):
            turn = offset * (size // 2 // span)
            cos, sin = twiddles[turn, 0], twiddles[turn, 1]
            for i in range(offset, size, 2 * span):
                a, b, one = np.uint64(i), np.uint64(i + span), np.uint64(1)
                real, imag = z[b] * cos - z[b + one] * sin, z[b] * sin + z[b + one] * cos
                z[a], z[b] = z[a] + real, z[a] - real
                z[a + one], z[b + one] = z[a + one] + imag, z[a + one] - imag
        span *= 2


@kernel
def _analyze(
    samples: np.ndarray,
    window: np.ndarray,
    shift: int,
    preemphasis: np.float32,
    places: np.ndarray,
    twiddles: np.ndarray,
    filters: np.ndarray,
    bands: np.ndarray,
    power: bool,
    points: np.ndarray,
    scratch: np.ndarray,
    result: np.ndarray,
) -> None:
    """Fill each row of `result` with a frame's channels, and then its sum of squared samples.

    Even and odd samples are the real and imaginary parts of an FFT of half the size, whose input
    has sample n at `places[n]`.
    """
    z, rows = lanes.as_lanes(points), lanes.as_lanes(scratch)
    size, last = len(points), len(scratch) - 1
    for start in range(0, len(result), LANES):
        energy = previous = lanes.broadcast(0.0)
        for n in range(len(window)):
            if n % LANES == 0:
                lanes.transpose(samples, start * shift + n, shift, scratch, 0, LANES)
            x = rows[np.uint64(n % LANES)]
            z[places[n]] = (x - (previous if n else x) * preemphasis) * window[n]
            energy, previous = energy + x * x, x
        for n in range(len(window), size):
            z[places[n]] = lanes.broadcast(0.0)
        _fft(points, twiddles)
        for k in range(size // 2 + 1):
            a, b = (2 * k) & (size - 1), (-2 * k) & (size - 1)  # bins k and -k
            odd_real, odd_imag = z[a + 1] + z[b + 1], z[b] - z[a]
            real = z[a] + z[b] + odd_real * twiddles[k, 0] - odd_imag * twiddles[k, 1]
            imag = z[a + 1] - z[b + 1] + odd_real * twiddles[k, 1] + odd_imag * twiddles[k, 0]
            squared = (real * real + imag * imag) * 0.25
            rows[k] = squared if power else lanes.sqrt(squared)
        for channel in range(len(filters) + 1):
            total = energy
            if channel < len(filters):
                total = lanes.broadcast(0.0)
                for j in range(np.uint64(bands[channel, 0]), np.uint64(bands[channel, 1])):
                    total += rows[j] * filters[channel, j]
            rows[last] = total
            for i in range(min(LANES, len(result) - start)):
                result[np.uint64(start + i), channel] = scratch[last, i]
