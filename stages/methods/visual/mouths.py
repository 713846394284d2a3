"""Extracts the mouth region from every video frame (Potamianos and Graf, section 5)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...corpora.corpus import Corpus, Recording
from ...corpora.errors import first_few
from ...corpora.grouping import group_by
from ...corpora.media.video import VideoClip, read_video, require_video
from ...corpora.splits import assign_splits
from ...reprs import ShortRepr
from .face import MOUTH, MOUTH_SIDE, Face, learn_face
from .images import crop, equalize

Finder = Literal["tracking", "threshold"]

REGION_SIDE = 16
_TEMPLATE_CLIPS = 24
_MIN_CORRELATION = 0.5
"""A frame that correlates less with the speaker's template is garbled, or shows no face."""
_LOWER_FACE = np.s_[50:84, 14:66]
_DARK_FRACTION = 0.15
"""The fraction of an equalised face under the threshold: the best of five on GRID's dev set."""


@dataclass(frozen=True)
class MouthVideo(ShortRepr):
    """One utterance's usable frames of the mouth.

    `times` are in seconds. `regions` holds each finder's (frames, 16, 16) uint8 images.
    """

    times: np.ndarray
    regions: dict[str, np.ndarray]


@dataclass(frozen=True)
class Mouths(ShortRepr):
    """The mouth videos of a corpus, by utterance id.

    `steps` holds a picture of each processing step on one frame, for a figure.
    """

    videos: dict[str, MouthVideo]
    steps: dict[str, np.ndarray]
    notes: tuple[str, ...]


def _dark(equalized: np.ndarray) -> np.ndarray:
    return equalized < 255 * _DARK_FRACTION


def threshold_centers(equalized: np.ndarray) -> np.ndarray:
    """Return the centroid of each equalised face's dark pixels below the nose."""
    rows, columns = _LOWER_FACE
    dark = _dark(equalized[:, rows, columns]) + np.float32(1e-6)  # none dark: the middle
    sums = dark.sum(axis=2) @ np.r_[rows], dark.sum(axis=1) @ np.r_[columns]
    return np.column_stack(sums) / dark.sum(axis=(1, 2))[:, None]


def _regions(equalized: np.ndarray, centers: np.ndarray) -> np.ndarray:
    regions = crop(equalized, centers, (REGION_SIDE, REGION_SIDE), MOUTH_SIDE / REGION_SIDE)
    return (regions + 0.5).astype(np.uint8)


def crop_mouth(clip: VideoClip, face: Face, finders: Sequence[Finder]) -> MouthVideo:
    """Crop the mouth from each usable frame of a clip, with each of `finders`.

    `tracking` follows the nose, and takes the mouth's position from the template. `threshold` is
    the paper's method: in a fixed window on the face, it centres on the dark pixels.
    """
    center = face.find(clip.frames)
    tracked = face.windows(clip.frames, face.track(clip.frames, center))
    good = (face.correlation(tracked) >= _MIN_CORRELATION) & ~clip.corrupt
    regions = {}
    if "tracking" in finders:
        regions["tracking"] = _regions(equalize(tracked), MOUTH)[good]
    if "threshold" in finders:
        equalized = equalize(face.windows(clip.frames, center))
        regions["threshold"] = _regions(equalized, threshold_centers(equalized))[good]
    return MouthVideo(clip.times[good], regions)


def _illustrate(clip: VideoClip, face: Face, video: MouthVideo) -> dict[str, np.ndarray]:
    """Potamianos and Graf, figure 1, on the frame in which the mouth is least typical."""
    regions = next(iter(video.regions.values())).astype(np.float32)
    chosen = int(np.abs(regions - np.median(regions, axis=0)).sum(axis=(1, 2)).argmax())
    frame = clip.frames[clip.times == video.times[chosen]]
    equalized = equalize(face.windows(frame, face.find(clip.frames)))
    row, column = np.rint(threshold_centers(equalized)[0]).astype(int)
    rows, columns = np.ogrid[: equalized.shape[1], : equalized.shape[2]]
    distance = np.maximum(np.abs(rows - row), np.abs(columns - column))
    marked = np.where((distance == MOUTH_SIDE // 2) | (distance <= 1), 255, 0.75 * equalized[0])
    return {
        "frame": frame[0],
        "equalised": equalized[0],
        "thresholded": 255.0 * ~_dark(equalized[0]),
        "centre": marked,
        **{finder: crops[chosen] for finder, crops in video.regions.items()},
    }


def _read_clip(recording: Recording) -> VideoClip:
    assert recording.video is not None
    return read_video(recording.video, recording.start, recording.end)


def _speaker_face(recordings: Sequence[Recording]) -> Face:
    """From the speaker's training videos, if there are any. It needs no transcript."""
    pool = [r for r in recordings if r.utterance.split == "train"] or recordings
    indices = np.unique(np.linspace(0, len(pool) - 1, _TEMPLATE_CLIPS).astype(int))
    try:
        return learn_face(_read_clip(pool[index]).frames for index in indices)
    except ValueError as error:
        raise ValueError(f"speaker '{pool[0].utterance.speaker}': {error}") from error


def find_mouths(corpus: Corpus, finders: Sequence[Finder] = ("tracking",)) -> Mouths:
    """Extract the mouth region from every video of a corpus, reading each once.

    Faulty frames are left out, and the notes name their utterances.
    """
    if not finders or not set(finders) <= {"tracking", "threshold"}:
        raise ValueError(f"finders must list tracking, threshold or both, not {finders!r}")
    require_video(corpus)
    by_id = sorted(assign_splits(corpus).recordings, key=lambda r: r.utterance.id)
    videos, faults = {}, defaultdict(list)
    steps: dict[str, np.ndarray] = {}
    for recordings in group_by(by_id, lambda r: r.utterance.speaker).values():
        face = _speaker_face(recordings)
        for recording in recordings:
            clip, name = _read_clip(recording), recording.utterance.id
            videos[name] = video = crop_mouth(clip, face, finders)
            corrupt = int(clip.corrupt.sum())
            for fault, count in (
                ("are garbled or show no face", len(clip.times) - len(video.times) - corrupt),
                ("are corrupt", corrupt),
                ("are missing", clip.missing),
            ):
                if count:
                    faults[fault].append(f"{name} ({count})")
            if not steps and len(video.times):
                steps = _illustrate(clip, face, video)
    if not steps:
        raise ValueError(f"no frame in the videos of {corpus.name} shows a face")
    notes = tuple(
        f"Frames that {fault} are bridged in {len(names)} of {len(videos)} videos of "
        f"{corpus.name}: {first_few(names, 30)}."
        for fault, names in faults.items()
    )
    return Mouths(videos, steps, notes)
