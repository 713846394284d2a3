"""Operations on stacks of grey images, (images, height, width). Positions are (row, column)."""

import numpy as np

from ... import lanes
from ...compiled import kernel
from ...lanes import LANES, aligned_zeros

_CHUNK_PIXELS = 1 << 16
"""Images are resampled a few at a time, so that they stay in the processor's cache."""


def crop(
    images: np.ndarray, centers: np.ndarray, shape: tuple[int, int], step: float
) -> np.ndarray:
    """Crop float32 windows of `shape`, sampled every `step` pixels without aliasing.

    `centers` is one position, or one for each image, and may lie between pixels.
    """
    centers = np.atleast_2d(centers).astype(float)
    rows, down, top, bottom = _taps(centers[:, 0], shape[0], step, images.shape[1])
    columns, across, left, right = _taps(centers[:, 1], shape[1], step, images.shape[2])
    count, width = max(len(images), len(centers)), -(-(right - left) // LANES) * LANES
    windows = np.empty((count, rows.shape[1], columns.shape[1]), np.float32)
    size = min(max(_CHUNK_PIXELS // ((bottom - top) * width), 1), count)
    pixels, tile = np.zeros((size, bottom - top, width), np.float32), aligned_zeros(LANES)
    halfway = np.empty((size, width, rows.shape[1]), np.float32)
    for start in range(0, count, size):
        chunk, used = slice(start, start + size), min(size, count - start)
        own = chunk if len(centers) > 1 else slice(1)
        source = images[chunk] if len(images) > 1 else images
        pixels[:used, :, : right - left] = source[:, top:bottom, left:right]
        _filter_rows(pixels, rows[own], down[own], tile, halfway[:used])
        _filter_rows(halfway, columns[own], across[own], tile, windows[chunk])
    return np.ascontiguousarray(windows[:, : shape[0], : shape[1]])


def _taps(
    centers: np.ndarray, count: int, step: float, length: int
) -> tuple[np.ndarray, np.ndarray, int, int]:
    """Triangular filters: each sample's first pixel, and the weights from there on.

    The last sample repeats to fill a whole vector. Pixels count from the first that any filter
    reads, which is returned with the end of those.
    """
    width = max(step, 1.0)
    span = min(int(np.ceil(2 * width)), length)
    samples = np.minimum(np.arange(-(-count // LANES) * LANES), count - 1) - (count - 1) / 2
    positions = np.clip(centers[:, None] + step * samples, 0, length - 1)  # border pixels repeat
    first = np.clip(np.floor(positions - width).astype(np.int64) + 1, 0, length - span)
    distances = (positions - first).astype(np.float32)[:, None] - np.arange(span, dtype="f4")[
        :, None
    ]
    taps = np.maximum(np.float32(width) - np.abs(distances), 0)
    start, end = int(first.min()), int(first.max()) + span
    return first - start, taps / taps.sum(axis=1, keepdims=True), start, end


@kernel
def _filter_rows(
    images: np.ndarray, first: np.ndarray, taps: np.ndarray, tile: np.ndarray, result: np.ndarray
) -> None:
    """Make each column of `result` a weighted sum of an image's rows.

    `first` is (1 or images, sums), and `taps` is (1 or images, rows in a sum, sums).
    """
    (_, height, width), count = images.shape, first.shape[1]
    for n in range(len(result)):
        own = min(n, len(first) - 1)
        for i in range(0, count, LANES):
            for j in range(0, width, LANES):
                for row in range(np.uint64(i), np.uint64(i + LANES)):
                    start, total = (n * height + first[own, row]) * width + j, lanes.broadcast(0.0)
                    for k in range(taps.shape[1]):
                        total += taps[own, k, row] * lanes.load(images, start + k * width)
                    lanes.store(tile, (np.int64(row) - i) * LANES, total)
                lanes.transpose(tile, 0, LANES, result, (n * width + j) * count + i, count)


def midpoint(images: np.ndarray) -> np.ndarray:
    """Return the position of an image's centre."""
    return (np.array(images.shape[-2:]) - 1) / 2


def downsample(images: np.ndarray, step: float) -> np.ndarray:
    """Resample whole images every `step` pixels, about their centre."""
    height, width = (max(round(side / step), 1) for side in images.shape[1:])
    return crop(images, midpoint(images), (height, width), step)


def equalize(images: np.ndarray) -> np.ndarray:
    """Equalise histograms: each pixel becomes its rank in its image, scaled from 0 to 255."""
    levels = (images + 0.5).astype(np.uint8, order="C").reshape(len(images), -1)
    result = np.empty(levels.shape, np.float32)
    _ranks(levels, np.empty((4, 256), np.int32), np.empty(256, np.float32), result)
    return result.reshape(images.shape)


@kernel
def _ranks(levels: np.ndarray, counts: np.ndarray, ranks: np.ndarray, result: np.ndarray) -> None:
    size = levels.shape[1]
    for n in range(len(levels)):
        for level in range(256):
            counts[0, level] = counts[1, level] = counts[2, level] = counts[3, level] = 0
        for i in range(size):  # neighbours are alike, and would wait for each other in one table
            counts[i & 3, levels[n, i]] += 1
        below = 0
        for level in range(256):
            count = counts[0, level] + counts[1, level] + counts[2, level] + counts[3, level]
            ranks[level], below = (below + count / 2) * (255 / size), below + count
        for i in range(size):
            result[n, i] = ranks[levels[n, i]]


def unit_rows(images: np.ndarray) -> np.ndarray:
    """Flatten each image to a row of mean 0 and norm 1, so that dot products are correlations."""
    rows = images.reshape(len(images), -1)
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows /= np.maximum(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1e-3)[:, None]
    return rows


def match_template(images: np.ndarray, template: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find a template in each image by normalised cross-correlation.

    Returns the best position of the template's centre, and the correlation there.
    """
    from scipy import fft

    (height, width), shape = template.shape, images.shape[1:]
    images = images - images.mean(axis=(1, 2), keepdims=True)
    down, across = _box_filter(shape[0], height), _box_filter(shape[1], width).T.copy()
    size = fft.next_fast_len(shape[0]), fft.next_fast_len(shape[1])
    spectra = fft.rfft2(images, size)
    spectra *= fft.rfft2(unit_rows(template[None]).reshape(height, width), size).conj()
    spectra = fft.ifft(spectra, axis=1, overwrite_x=True)[:, : len(down)]
    products = fft.irfft(spectra, size[1])[:, :, : across.shape[1]]
    sums = down @ images @ across
    scatter = down @ np.square(images, out=images) @ across - sums**2 / template.size
    scores = products / np.sqrt(np.maximum(scatter, template.size))  # a flat area matches nothing
    rows, columns = np.unravel_index(scores.reshape(len(images), -1).argmax(1), scores.shape[1:])
    index = np.arange(len(images))
    y = _subpixel_peak(scores[index, :, columns], rows)
    x = _subpixel_peak(scores[index, rows], columns)
    return np.column_stack([y, x]) + midpoint(template), scores[index, rows, columns]


def _box_filter(length: int, size: int) -> np.ndarray:
    """Row i sums the `size` pixels from i on."""
    offsets = np.arange(length) - np.arange(length - size + 1)[:, None]
    return ((offsets >= 0) & (offsets < size)).astype(np.float32)


def _subpixel_peak(curves: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Each curve's maximum, from a parabola through its `best` sample and the two beside it."""
    index, last = np.arange(len(curves)), curves.shape[1] - 1
    before, at, after = (curves[index, np.clip(best + side, 0, last)] for side in (-1, 0, 1))
    offset = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-9)
    return best + np.where((best > 0) & (best < last), offset, 0)
