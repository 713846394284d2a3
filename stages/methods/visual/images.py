"""Operations on stacks of grey images, (images, height, width). Positions are (row, column)."""

import numpy as np

from ...compiled import inlined, kernel


def crop(
    images: np.ndarray, centers: np.ndarray, shape: tuple[int, int], step: float
) -> np.ndarray:
    """Crop float32 windows of `shape`, sampled every `step` pixels without aliasing.

    `centers` is one position, or one for each image, and may lie between pixels.
    """
    count = max(len(images), len(np.atleast_2d(centers)))
    windows = np.empty((count, *shape), np.float32)
    images = np.ascontiguousarray(images, np.uint8 if images.dtype == np.uint8 else np.float32)
    _resample(windows, images, np.broadcast_to(centers, (count, 2)).astype(float), float(step))
    return windows


@inlined
def _taps(center: float, count: int, step: float, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Triangular filters: each sample's first pixel, and the weights from there on."""
    width = max(step, 1.0)
    span = min(int(np.ceil(2 * width)), length)
    first, taps = np.empty(count, np.int64), np.empty((count, span), np.float32)
    for i in range(count):
        # The border pixels repeat.
        position = min(max(center + step * (i - (count - 1) / 2), 0), length - 1)
        first[i], total = min(max(int(np.floor(position - width)) + 1, 0), length - span), 0.0
        for k in range(span):
            taps[i, k] = max(width - abs(position - first[i] - k), 0)
            total += taps[i, k]
        for k in range(span):
            taps[i, k] /= total
    return first, taps


@kernel
def _resample(windows: np.ndarray, images: np.ndarray, centers: np.ndarray, step: float) -> None:
    _, height, width = windows.shape
    for n in range(len(windows)):
        image = images[min(n, len(images) - 1)]
        rows, down = _taps(centers[n, 0], height, step, image.shape[0])
        columns, across = _taps(centers[n, 1], width, step, image.shape[1])
        left, used = columns[0], columns[-1] + across.shape[1] - columns[0]
        # Both passes add whole rows, which vectorises; the second works on the transpose.
        line = np.empty(max(used, height), np.float32)
        transposed = np.empty((used, height), np.float32)
        for i in range(height):
            line[:] = 0
            for k in range(down.shape[1]):
                pixels, tap = image[rows[i] + k, left:], down[i, k]
                for j in range(used):
                    line[j] += tap * np.float32(pixels[j])
            for j in range(used):
                transposed[j, i] = line[j]
        for j in range(width):
            line[:] = 0
            for k in range(across.shape[1]):
                values, tap = transposed[columns[j] - left + k], across[j, k]
                for i in range(height):
                    line[i] += tap * values[i]
            for i in range(height):
                windows[n, i, j] = line[i]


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
    return _ranks(levels).reshape(images.shape)


@kernel
def _ranks(levels: np.ndarray) -> np.ndarray:
    result, size = np.empty(levels.shape, np.float32), levels.shape[1]
    for n in range(len(levels)):
        counts = np.zeros(256, np.int64)
        for i in range(size):
            counts[levels[n, i]] += 1
        ranks = ((np.cumsum(counts) - counts / 2) * (255 / size)).astype(np.float32)
        for i in range(size):
            result[n, i] = ranks[levels[n, i]]
    return result


def unit_rows(images: np.ndarray) -> np.ndarray:
    """Flatten each image to a row of mean 0 and norm 1, so that dot products are correlations."""
    rows = images.reshape(len(images), -1)
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-3)


def match_template(images: np.ndarray, template: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find a template in each image by normalised cross-correlation.

    Returns the best position of the template's centre, and the correlation there.
    """
    from scipy import fft

    (height, width), shape = template.shape, images.shape[1:]
    images = images - images.mean(axis=(1, 2), keepdims=True)
    spectrum = fft.rfft2(unit_rows(template[None]).reshape(height, width), shape)
    products = fft.irfft2(fft.rfft2(images) * spectrum.conj(), shape)
    down, across = _box_filter(shape[0], height), _box_filter(shape[1], width).T
    scatter = down @ images**2 @ across - (down @ images @ across) ** 2 / template.size
    scores = products[:, : len(down), : across.shape[1]]
    scores = scores / np.sqrt(np.maximum(scatter, template.size))  # a flat area matches nothing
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
