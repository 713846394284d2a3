"""Face detection and tracking, with a template that is learned from motion in the video."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...reprs import ShortRepr
from .images import crop, downsample, match_template, midpoint, unit_rows

FACE_SHAPE = (96, 80)
"""The shape of a face window, as in Potamianos and Graf. It is scaled to the mouth's size."""
MOUTH = np.array([63.5, 39.5])
"""The position of the mouth in a face window."""
MOUTH_SIDE = 40
"""The side of the mouth's region in a face window."""
INNER = np.s_[..., 12:84, 14:66]
"""The inner face, from the eyes to the lower lip, without the varying hair and background."""

_NOSE = np.s_[22:52, 22:58]
"""The nose moves only with the head, so it is what is tracked."""
_TRACKING_RADIUS = 17
_MOTION_SIDE = 160
_OUTLIER_FRACTION = 0.25
"""This fraction of a pixel's largest changes is left out, as blinks and video faults."""
_EDGE_FLOOR = 8.0
_BLOB_WIDTHS = np.geomspace(1.5, 24, 25)
_SIDE_IN_BLOB_WIDTHS = 3.6
_SEARCH_FRAMES = 5
_SEARCH_STRIDE = 2
"""The search for a face uses `_SEARCH_FRAMES` frames, and every second pixel of a window."""


@dataclass(frozen=True)
class Face(ShortRepr):
    """A speaker's face template: the typical face window.

    One of its pixels spans `scale` times the longer side of a frame.
    """

    template: np.ndarray
    scale: float

    def _step(self, frames: np.ndarray) -> float:
        return self.scale * max(frames.shape[1:])

    def find(self, frames: np.ndarray) -> np.ndarray:
        """Find the centre of the face in a clip, from the best match in a few frames."""
        step = _SEARCH_STRIDE * self._step(frames)
        samples = frames[np.linspace(0, len(frames) - 1, _SEARCH_FRAMES).astype(int)]
        template = downsample(self.template[None][INNER], _SEARCH_STRIDE)[0]
        # The margin lets a window overhang the frame, as it does around a closely framed face.
        size = np.array(frames.shape[1:]) / step + np.array(template.shape) / 2
        height, width = np.maximum(size, template.shape).astype(int)
        areas = crop(samples, midpoint(frames), (height, width), step)
        positions, scores = match_template(areas, template)
        return midpoint(frames) + step * (positions[scores.argmax()] - midpoint(areas))

    def track(self, frames: np.ndarray, center: np.ndarray) -> np.ndarray:
        """Find the centre of the face in each frame, near `center` and to a fraction of a pixel."""
        step, nose = self._step(frames), self.template[_NOSE]
        offset = np.array([part.start for part in _NOSE]) + midpoint(nose) - midpoint(self.template)
        height, width = np.array(nose.shape) + 2 * _TRACKING_RADIUS
        areas = crop(frames, center + step * offset, (height, width), step)
        return center + step * (match_template(areas, nose)[0] - midpoint(areas))

    def windows(self, frames: np.ndarray, centers: np.ndarray) -> np.ndarray:
        """Crop the face window at each of `centers`."""
        return crop(frames, centers, FACE_SHAPE, self._step(frames))

    def correlation(self, windows: np.ndarray) -> np.ndarray:
        """Return each window's correlation with the template, over the inner face."""
        return unit_rows(windows[INNER]) @ unit_rows(self.template[None][INNER])[0]


def _motion_map(frames: np.ndarray, still: np.ndarray) -> np.ndarray:
    """Each pixel's typical change, discounted where a slight nod of a sharp edge explains it."""
    from scipy.ndimage import gaussian_filter, gaussian_gradient_magnitude

    changes = np.sort(np.abs(np.diff(frames, axis=0)), axis=0)
    typical = changes[: int(np.ceil((1 - _OUTLIER_FRACTION) * len(changes)))].mean(axis=0)
    return typical / (gaussian_filter(gaussian_gradient_magnitude(still, 0.7), 1) + _EDGE_FLOOR)


def _strongest_blob(motion: np.ndarray) -> tuple[np.ndarray, float]:
    """The position and width of the strongest blob that is twice as wide as high."""
    from scipy.ndimage import gaussian_filter

    blurred = np.array([gaussian_filter(motion, (width / 2, width)) for width in _BLOB_WIDTHS])
    blobs = blurred[:-4] - blurred[4:]  # differences of Gaussians favour no size
    size, *position = np.unravel_index(blobs.argmax(), blobs.shape)
    return np.array(position), float(_BLOB_WIDTHS[size])


def learn_face(clips: Iterable[np.ndarray]) -> Face:
    """Learn a face template from clips of one speaker at one distance from the camera.

    A minority of the clips may be faulty. In one clip the eyes may move more than the mouth, so the
    clips are aligned with each other first.
    """
    stills, small_stills = [], []
    motions: list[np.ndarray] = []
    for frames in (clip for clip in clips if len(clip) > 1):
        stills.append(np.median(frames[:: len(frames) // 9 + 1], axis=0, keepdims=True))
        step = max(frames.shape[1:]) / _MOTION_SIDE
        if not motions:
            shape = downsample(stills[0], step)[0].shape
        small_stills.append(crop(stills[-1], midpoint(frames), shape, step)[0])
        motions.append(_motion_map(crop(frames, midpoint(frames), shape, step), small_stills[-1]))
    if not np.any(motions):
        raise ValueError("nothing moves in the videos, so the mouth cannot be found")
    small = np.array(small_stills)
    typical = np.median(unit_rows(small) @ unit_rows(small).T, axis=1).argmax()
    center, _ = _strongest_blob(np.median(motions, axis=0))
    size = np.array(shape) / 2
    for _ in range(3):  # first by the whole head, then by the inner face above the mouth
        pattern = crop(small[[typical]], center, (round(size[0]), round(size[1])), 1)[0]
        positions, _ = match_template(small, pattern)
        aligned = crop(np.array(motions), positions, shape, 1)
        position, width = _strongest_blob(np.median(aligned, axis=0))
        step = _SIDE_IN_BLOB_WIDTHS * width / MOUTH_SIDE
        offset = step * ((np.array(FACE_SHAPE) - 1) / 2 - MOUTH)
        centers = positions + position - midpoint(small) + offset
        center, size = centers[typical], step * np.array(np.empty(FACE_SHAPE)[INNER].shape)
        size = np.minimum(size, shape)
    windows = []
    for still, position in zip(stills, centers, strict=True):
        zoom = max(still.shape[1:]) / _MOTION_SIDE
        center = midpoint(still) + zoom * (position - midpoint(small))
        windows.append(crop(still, center, FACE_SHAPE, zoom * step)[0])
    return Face(np.median(windows, axis=0), step / _MOTION_SIDE)
