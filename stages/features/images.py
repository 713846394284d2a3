"""Operations on stacks of grey images, (images, height, width). Places are (row, column)."""

import numpy as np


def _taps(centres: np.ndarray, count: int, step: float, length: int) -> tuple[np.ndarray, slice]:
    """(centres, count, used pixels) triangular filters, and the pixels that they use."""
    places = centres[:, None] + step * (np.arange(count) - (count - 1) / 2)
    places = np.clip(places, 0, length - 1).astype(np.float32)  # the border repeats
    width = np.float32(max(step, 1))
    used = slice(max(int(places.min() - width), 0), min(int(places.max() + width) + 1, length))
    distance = np.abs(places[..., None] - np.arange(used.start, used.stop, dtype=np.float32))
    taps = np.maximum(width - distance, 0)
    return taps / taps.sum(axis=2, keepdims=True), used


def cut(images: np.ndarray, centres: np.ndarray, shape: tuple[int, int], step: float) -> np.ndarray:
    """Float32 windows of `shape`, sampled every `step` pixels without aliasing.

    `centres` is one place, or one for each image, and may lie between pixels.
    """
    centres = np.atleast_2d(centres)
    down, rows = _taps(centres[:, 0], shape[0], step, images.shape[1])
    across, columns = _taps(centres[:, 1], shape[1], step, images.shape[2])
    part = images[:, rows, columns].astype(np.float32)
    return down @ part @ np.ascontiguousarray(across.transpose(0, 2, 1))


def middle(images: np.ndarray) -> np.ndarray:
    return (np.array(images.shape[-2:]) - 1) / 2


def shrink(images: np.ndarray, step: float) -> np.ndarray:
    """The whole images, sampled every `step` pixels around their middle."""
    height, width = (max(round(side / step), 1) for side in images.shape[1:])
    return cut(images, middle(images), (height, width), step)


def equalise(images: np.ndarray) -> np.ndarray:
    """Histogram equalisation: each pixel becomes its rank in its image, from 0 to 255."""
    result = np.empty(images.shape, np.float32)
    for levels, equalised in zip((images + 0.5).astype(np.uint8), result, strict=True):
        counts = np.bincount(levels.ravel(), minlength=256)
        ranks = (np.cumsum(counts) - counts / 2) * (255 / levels.size)
        equalised[:] = ranks.take(levels)
    return result


def standardised(images: np.ndarray) -> np.ndarray:
    """Each image as a row with mean 0 and length 1, so that dot products are correlations."""
    rows = images.reshape(len(images), -1)
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-3)


def match(images: np.ndarray, template: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where in each image the template's middle fits best, and the correlation there."""
    from scipy import fft

    (height, width), shape = template.shape, images.shape[1:]
    images = images - images.mean(axis=(1, 2), keepdims=True)
    spectrum = fft.rfft2(standardised(template[None]).reshape(height, width), shape)
    products = fft.irfft2(fft.rfft2(images) * spectrum.conj(), shape)
    down, across = _boxes(shape[0], height), _boxes(shape[1], width).T
    scatter = down @ images**2 @ across - (down @ images @ across) ** 2 / template.size
    scores = products[:, : len(down), : across.shape[1]]
    scores = scores / np.sqrt(np.maximum(scatter, template.size))  # a flat area matches nothing
    rows, columns = np.unravel_index(scores.reshape(len(images), -1).argmax(1), scores.shape[1:])
    each = np.arange(len(images))
    places = [_peak(scores[each, :, columns], rows), _peak(scores[each, rows], columns)]
    return np.column_stack(places) + middle(template), scores[each, rows, columns]


def _boxes(length: int, size: int) -> np.ndarray:
    """Row i sums the `size` pixels from i on."""
    offsets = np.arange(length) - np.arange(length - size + 1)[:, None]
    return ((offsets >= 0) & (offsets < size)).astype(np.float32)


def _peak(curves: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Each curve's maximum, from a parabola through its `best` sample and the two beside it."""
    each, last = np.arange(len(curves)), curves.shape[1] - 1
    before, at, after = (curves[each, np.clip(best + side, 0, last)] for side in (-1, 0, 1))
    offset = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-9)
    return best + np.where((best > 0) & (best < last), offset, 0)
