"""A speaker's face: learned from where the picture moves, and found again by its look."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .images import cut, match, middle, shrink, standardised

FACE_SHAPE = (96, 80)
"""A face window, of the size of Potamianos and Graf's frames. It is scaled to the mouth."""
MOUTH = np.array([63.5, 39.5])
"""Where a face window has the mouth."""
MOUTH_SIDE = 40
"""The side of the mouth's region in a face window."""
INNER = np.s_[..., 12:84, 14:66]
"""From the eyes to the lower lip, around the window's middle: hair and background change."""

_NOSE = np.s_[22:52, 22:58]
"""It neither speaks nor blinks, so it shows how the head moves."""
_TRACKING_REACH = 17
_MOTION_SIDE = 160
_BRIEF = 0.25
"""A pixel's largest changes, this share of them, are left out: they are blinks and flaws."""
_FAINT_EDGE = 8.0
_BLOB_WIDTHS = np.geomspace(1.5, 24, 25)
_SIDE_IN_BLOB_WIDTHS = 3.6
_LOOKS = 5
_COARSE = 2
"""The search for a face looks at `_LOOKS` frames, and at every second pixel of a face window."""


@dataclass(frozen=True)
class Face:
    """The mean face window. A pixel of it is `scale` times the longer side of a frame."""

    template: np.ndarray
    scale: float

    def _step(self, frames: np.ndarray) -> float:
        return self.scale * max(frames.shape[1:])

    def find(self, frames: np.ndarray) -> np.ndarray:
        """The middle of the face in a clip. The best of a few frames decides."""
        step = _COARSE * self._step(frames)
        looks = frames[np.linspace(0, len(frames) - 1, _LOOKS).astype(int)]
        template = shrink(self.template[None][INNER], _COARSE)[0]
        # The margin lets a window overhang the frame, as it does around a closely framed face.
        size = np.array(frames.shape[1:]) / step + np.array(template.shape) / 2
        height, width = np.maximum(size, template.shape).astype(int)
        scenes = cut(looks, middle(frames), (height, width), step)
        places, scores = match(scenes, template)
        return middle(frames) + step * (places[scores.argmax()] - middle(scenes))

    def track(self, frames: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """The middle of the face in each frame, near `centre` and to a fraction of a pixel."""
        step, nose = self._step(frames), self.template[_NOSE]
        offset = np.array([part.start for part in _NOSE]) + middle(nose) - middle(self.template)
        height, width = np.array(nose.shape) + 2 * _TRACKING_REACH
        scenes = cut(frames, centre + step * offset, (height, width), step)
        return centre + step * (match(scenes, nose)[0] - middle(scenes))

    def windows(self, frames: np.ndarray, centres: np.ndarray) -> np.ndarray:
        return cut(frames, centres, FACE_SHAPE, self._step(frames))

    def likeness(self, windows: np.ndarray) -> np.ndarray:
        """Each window's correlation with the mean face."""
        return standardised(windows[INNER]) @ standardised(self.template[None][INNER])[0]


def _lasting_motion(frames: np.ndarray, still: np.ndarray) -> np.ndarray:
    """Each pixel's usual change, less where a sharp edge lets a slight nod explain it."""
    from scipy.ndimage import gaussian_filter, gaussian_gradient_magnitude

    changes = np.sort(np.abs(np.diff(frames, axis=0)), axis=0)
    usual = changes[: int(np.ceil((1 - _BRIEF) * len(changes)))].mean(axis=0)
    return usual / (gaussian_filter(gaussian_gradient_magnitude(still, 0.7), 1) + _FAINT_EDGE)


def _strongest_blob(motion: np.ndarray) -> tuple[np.ndarray, float]:
    """The place and width of the strongest blob that is twice as wide as high."""
    from scipy.ndimage import gaussian_filter

    blurred = np.array([gaussian_filter(motion, (width / 2, width)) for width in _BLOB_WIDTHS])
    blobs = blurred[:-4] - blurred[4:]  # differences of Gaussians favour no size
    size, *place = np.unravel_index(blobs.argmax(), blobs.shape)
    return np.array(place), float(_BLOB_WIDTHS[size])


def learn_face(clips: Iterable[np.ndarray]) -> Face:
    """From some clips of one speaker at one distance. A minority of them may be flawed.

    In one clip the eyes may move more than the mouth, so the clips are laid over each other first.
    """
    stills, small_stills = [], []
    motions: list[np.ndarray] = []
    for frames in (clip for clip in clips if len(clip) > 1):
        stills.append(np.median(frames[:: len(frames) // 9 + 1], axis=0, keepdims=True))
        step = max(frames.shape[1:]) / _MOTION_SIDE
        if not motions:
            shape = shrink(stills[0], step)[0].shape
        small_stills.append(cut(stills[-1], middle(frames), shape, step)[0])
        motions.append(_lasting_motion(cut(frames, middle(frames), shape, step), small_stills[-1]))
    if not np.any(motions):
        raise ValueError("nothing moves in the videos, so the mouth cannot be found")
    small = np.array(small_stills)
    typical = np.median(standardised(small) @ standardised(small).T, axis=1).argmax()
    centre, _ = _strongest_blob(np.median(motions, axis=0))
    size = np.array(shape) / 2
    for _ in range(3):  # first by the whole head, then by the inner face above the mouth
        pattern = cut(small[[typical]], centre, (round(size[0]), round(size[1])), 1)[0]
        places, _ = match(small, pattern)
        place, width = _strongest_blob(np.median(cut(np.array(motions), places, shape, 1), axis=0))
        step = _SIDE_IN_BLOB_WIDTHS * width / MOUTH_SIDE
        middles = places + place - middle(small) + step * ((np.array(FACE_SHAPE) - 1) / 2 - MOUTH)
        centre, size = middles[typical], step * np.array(np.empty(FACE_SHAPE)[INNER].shape)
        size = np.minimum(size, shape)
    windows = []
    for still, place in zip(stills, middles, strict=True):
        enlarged = max(still.shape[1:]) / _MOTION_SIDE
        centre = middle(still) + enlarged * (place - middle(small))
        windows.append(cut(still, centre, FACE_SHAPE, enlarged * step)[0])
    return Face(np.median(windows, axis=0), step / _MOTION_SIDE)
